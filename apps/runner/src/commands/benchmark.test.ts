import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const series = (spike, label) =>
  `value,label\n${Array.from({ length: 200 }, (_, row) => `${row === spike ? 50 : row % 2},${Number(row === label)}\n`).join("")}`;
const corpus = { "found/a.csv": series(150, 150), "missed/b.csv": series(150, 120), "healthy.csv": "value\n1\n2\n" };

test("compares detectors, pools their counts, and agrees across threads", () => {
  const cwd = scratch(corpus);
  const run = (jobs) => tsad(`benchmark . -d ZScore -d IQR --fit-rows 100 --json --jobs ${jobs}`.split(" "), { cwd });
  const [one, two] = [run(1), run(2)];
  const [zScore, iqr] = JSON.parse(two.stdout);
  expect(zScore).toMatchObject({ detector: "ZScore", series: 2, eventF1: 0.5, pooledF1: 0.5, falseAlarmRate: 1 / 198 });
  expect(iqr.families.found.aucPr).toBe(1);
  expect(two.stderr).toContain("Skipped healthy.csv");
  expect(one.stdout.replace(/"seconds".*/g, "")).toBe(two.stdout.replace(/"seconds".*/g, ""));
});

test("an index picks the files and gives their families and windows", () => {
  const cwd = scratch({ ...corpus, "index.csv": "file,family,vus_window\nfound/a.csv,spikes,6\n" });
  const [{ files }] = JSON.parse(tsad("benchmark . -d ZScore --json".split(" "), { cwd }).stdout);
  expect(files).toMatchObject([{ file: "found/a.csv", family: "spikes", window: 6 }]);
});

test("series lead with VUS-PR and tables with AUC-PR, each beside a random score", () => {
  const rows = Array.from({ length: 200 }, (_, row) => `${(row * row * 7) % 211},${row ** 3 % 199},${Number(row < 9)}`);
  const printed = (files) => tsad(["benchmark", scratch(files), "-d", "ZScore"]).stdout;
  expect(printed(corpus)).toMatch(/series +VUS-PR.*\nZScore.*\nrandom score +2 /);
  expect(printed({ "table.csv": `a,b,label\n${rows.join("\n")}\n` })).toMatch(/series +AUC-PR +AUC-ROC +pooled F1/);
});

test("a folder with no labels is refused", () => {
  expect(tsad(["benchmark", scratch({ "a.csv": "value\n1\n" }), "-d", "ZScore"]).status).toBe(2);
});
