import { hasSharedData, readSharedTable, sharedPath } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";
import { rangesReport } from "./ranges.js";

const FLAGS = { "-c": "classical", "-t": "timeSeries", "-n": "numenta" };
const files = { real: "0\n1\n1\n1\n1\n0\n", pred: "0\r\n1,x\r\n0\r\n1\r\n0\r\n1\r\n", short: "0\n", bad: "0\n2\n" };

test.skipIf(!hasSharedData)("prints what TSAD-Evaluator prints for its 198 calls", async () => {
  const { pair, mode, parameters, precision, recall, f_score } = readSharedTable("ranges/expected.csv");
  expect(pair).toHaveLength(198);
  for (const [i, name] of pair.entries()) {
    const [real, predicted] = ["real", "pred"].map((ending) => sharedPath("ranges", `${name}.${ending}`));
    const report = await rangesReport(real, predicted, parameters[i].split(" ").filter(Boolean), {
      [FLAGS[mode[i]]]: true,
    });
    expect(report).toBe(`Precision = ${precision[i]}\nRecall = ${recall[i]}\nF-Score = ${f_score[i]}`);
  }
});

test("lists the ranges, and takes placeholders and a plugin's function", () => {
  const plugin = `export default [{ type: "udf_gamma", kind: "cardinality", description: "", options: { type: "object", properties: {} }, create: () => () => 5 }];`;
  const cwd = scratch({ ...files, "gamma.mjs": plugin });
  expect(tsad("ranges -v -t real pred 1 0 udf_gamma x x --plugin ./gamma.mjs".split(" "), { cwd }).stdout).toBe(
    "Real Anomalies:\n[1, 4]\nPredicted Anomalies:\n[1, 1]\n[3, 3]\n[5, 5]\nPrecision = 0.666667\nRecall = 0.1\nF-Score = 0.173913\n",
  );
});

test.each([
  ["real", "pred", [], {}, "exactly one"],
  ["real", "short", [], { classical: true }, "6 labels"],
  ["real", "bad", [], { classical: true }, "line 2"],
  ["real", "pred", ["1"], { classical: true }, "all five"],
  ["real", "pred", ["1", "2", "x", "x", "x"], { classical: true }, "alpha"],
  ["real", "pred", ["1", "0", "x", "frnt", "x"], { classical: true }, /front/i],
])("refuses %s %s %j %j", async (real, predicted, parameters, flags, message) => {
  const folder = scratch(files);
  await expect(rangesReport(`${folder}/${real}`, `${folder}/${predicted}`, parameters, flags)).rejects.toThrow(message);
});
