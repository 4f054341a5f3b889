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

test("a label other than 0 and 1 is named", () => {
  expect(evaluate("label,score\n0,1\n2,2\n")).toMatchObject({ status: 2, stderr: expect.stringContaining("row 2") });
});
