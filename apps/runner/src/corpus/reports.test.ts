import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const ROWS = "v,score,label\n5,0.1,0\n7,0.4,0\n6,0.35,1\n30,0.8,1\n";

test.each([
  [
    ["evaluate", "corpus/a.csv"],
    ['"name":"v"', "area 0.75", "<td>aucRoc</td>"],
  ],
  [
    ["benchmark", "corpus", "-d", "ZScore", "-d", "IQR"],
    ["AUC-PR by file", "<th>random score</th>", "<td>a.csv</td>", "<th>IQR</th>"],
  ],
  [
    ["detect", "corpus/a.csv", "-d", "ZScore"],
    ["data-jump", "ROC curve"],
  ],
])("%j writes a report", (args, parts) => {
  const cwd = scratch({ "corpus/a.csv": ROWS });
  expect(tsad([...args, "--report", "r.html"], { cwd }).status).toBe(0);
  const html = readFileSync(join(cwd, "r.html"), "utf8");
  expect(parts.filter((part) => !html.includes(part))).toEqual([]);
});
