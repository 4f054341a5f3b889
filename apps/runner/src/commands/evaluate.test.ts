import { expect, test } from "vitest";
import { tsad } from "../command.support.js";

const evaluate = (input, ...flags) => tsad(["evaluate", "-", ...flags], { input });

test("reads the output of detect, and ranks an unscored row last", () => {
  const { stdout, stderr } = evaluate("label,anomaly_score,is_anomaly\n1,,\n0,1,0\n1,3,1\n0,2,1\n", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ aucRoc: 0.5, aucPr: 0.75, pointPrecision: 0.5, pointRecall: 0.5 });
  expect(stderr).toContain("1 of 4 rows have no score");
});

test("an undefined figure says so, beside that of a random score", () => {
  const input = "y,s\n0,1\n0,2\n0,3\n";
  expect(JSON.parse(evaluate(input, "--label", "y", "--score", "s", "--json").stdout)).toMatchObject({
    aucRoc: null,
    vusPr: null,
  });
  expect(evaluate(input, "--label", "y", "--score", "s").stdout).toMatch(/random score\naucRoc +undefined +undefined/);
});

test("--key keeps the events of interleaved series apart", () => {
  // Host a has one event of three rows, of which the first is flagged.
  const rows = [0, 1, 1, 1, 0].map((label, step) => `a,${label},${Number(step === 1)}\nb,0,0\n`);
  const input = `host,label,score\n${rows.join("")}`;
  const recall = (...flags) => JSON.parse(evaluate(input, "--threshold", "1", "--json", ...flags).stdout).eventRecall;
  expect([recall("--key", "host"), recall("--no-key")]).toEqual([1, 1 / 3]);
});

test("a label other than 0 and 1 is named", () => {
  expect(evaluate("label,score\n0,1\n2,2\n")).toMatchObject({ status: 2, stderr: expect.stringContaining("row 2") });
});
