import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hasSharedData, sharedPath } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const at = (row) => new Date(row * 60_000).toISOString().slice(0, 19).replace("T", " ");
const csv = (rows, valueAt) =>
  `timestamp,value\n${Array.from({ length: rows }, (_, row) => `${at(row)},${valueAt(row)}\n`).join("")}`;
const checkout = {
  "data/a/spike.csv": csv(100, (row) => (row === 60 ? 50 : row % 2)),
  "data/a/short.csv": csv(3, () => 1),
  "labels/combined_windows.json": JSON.stringify({ "a/spike.csv": [[`${at(60)}.000000`, at(69)]], "a/short.csv": [] }),
};

test.skipIf(!hasSharedData).each(["ARTime", "knncad", "twitterADVec"])("gives the published totals of %s", (name) => {
  const published = JSON.parse(readFileSync(sharedPath("nab/final_results.json"), "utf8"))[name];
  const scores = JSON.parse(
    tsad(["nab", sharedPath("nab"), "--results", sharedPath("nab/results", name), "--json"]).stdout,
  );
  for (const profile of Object.keys(published)) expect(scores[profile]).toBeCloseTo(published[profile], 2);
});

test("runs a detector, writes NAB's layout and scores that again", () => {
  const cwd = scratch(checkout);
  const run = tsad("nab . -d ZScore --set warmUp=10 --out results --name z --json".split(" "), { cwd });
  expect(JSON.parse(run.stdout)).toEqual({ standard: 100, reward_low_FP_rate: 100, reward_low_FN_rate: 100 });
  expect(run.stderr).toContain("a/short.csv counts as having no alarms");
  expect(readFileSync(join(cwd, "results/z/a/z_spike.csv"), "utf8")).toMatch(
    /^timestamp,value,anomaly_score,label\n1970-01-01 00:00:00,0,0,0\n/,
  );
  expect(tsad("nab . --results results/z --json".split(" "), { cwd }).stdout).toBe(run.stdout);
});

test("writes each profile's table, and adds to the final results", () => {
  const scores = `timestamp,anomaly_score\n${Array.from({ length: 100 }, (_, row) => `${at(row)},${Number(row % 30 === 0 && row < 90)}\n`).join("")}`;
  const cwd = scratch({
    ...checkout,
    "mine/a/spike.csv": scores,
    "mine/a/short.csv": `timestamp,anomaly_score\n${at(0)},0\n`,
    "out/final_results.json": '{"other": {}}',
  });
  expect(tsad("nab . --results mine --out out".split(" "), { cwd }).status).toBe(0);
  // Row 0 is in the probation of 15 rows, row 30 is a false alarm, and row 60 opens the window of ten.
  expect(readFileSync(join(cwd, "out/mine/mine_standard_scores.csv"), "utf8").replace(/0\.8[89]\d*/g, "0.89")).toBe(
    "Detector,Profile,File,Threshold,Score,TP,TN,FP,FN,Total_Count\nmine,standard,a/spike.csv,1,0.89,1,74,1,9,100\nmine,standard,a/short.csv,1,0,0,1,0,0,1\nTotals,,,,0.89,1,75,1,9,101\n",
  );
  expect(JSON.parse(readFileSync(join(cwd, "out/final_results.json"), "utf8"))).toMatchObject({
    other: {},
    mine: { standard: expect.closeTo(94.5, 9) },
  });
});

test("names a missing result and a broken file", () => {
  const cwd = scratch({ ...checkout, "data/a/short.csv": "timestamp,other\n1970-01-01 00:00:00,1\n" });
  expect(tsad("nab . --results data".split(" "), { cwd }).status).toBe(2);
  expect(tsad("nab . -d ZScore".split(" "), { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("short.csv"),
  });
});
