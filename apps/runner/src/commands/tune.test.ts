import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { waitUntil } from "tsad-tooling/machine";
import { LAUNCHER } from "tsad-tooling/paths";
import { expect, test } from "vitest";
import { example, scratch, tsad } from "../command.support.js";

const data = example("data/web-server.csv");
const usual = {
  detector: "ZScore",
  data,
  space: { windowSize: { low: 5, high: 500, log: true } },
  targets: ["auc_pr"],
  trials: 4,
  jobs: 1,
};
const folderWith = (config, files = {}) =>
  scratch({ "search.json": JSON.stringify({ ...usual, ...config }), ...files });
const tune = (cwd, ...flags) => tsad(["tune", "search.json", ...flags], { cwd });

test("survives a kill, and ends with a spec for -d, a report and a figure on unseen rows", async () => {
  const cwd = folderWith({ trials: 100_000 });
  const journal = join(cwd, "search-study/study.jsonl");
  const child = spawn(process.execPath, [LAUNCHER, "tune", "search.json"], { cwd, stdio: "ignore" });
  await waitUntil("two trials", () => readFileSync(journal, "utf8").split("complete").length > 2);
  child.kill("SIGKILL");
  await once(child, "exit");
  const before = readFileSync(journal, "utf8")
    .split("\n")
    .slice(1, -1)
    .map((line) => JSON.parse(line));
  const count = before.at(-1).number + 3;
  const { best, trials, unseen, specFile, reportFile } = JSON.parse(
    tune(cwd, "--trials", String(count), "--json").stdout,
  );
  expect(trials.map(({ state }) => state)).toEqual(Array(count).fill("complete"));
  expect(trials[0]).toEqual(before[1]);
  expect(best.values.aucPr).toBe(Math.max(...trials.map(({ values }) => values[0])));
  expect(readFileSync(reportFile, "utf8")).toContain("<svg");
  const rows = tsad(["detect", data, "-d", specFile, "--out", "-"], { cwd }).stdout.trimEnd().split("\n");
  const tail = [rows[0], ...rows.slice(1 + Math.floor(0.7 * (rows.length - 1)))].join("\n");
  const evaluated = tsad(["evaluate", "tail.csv", "--json"], { cwd: scratch({ "tail.csv": tail }) });
  expect(evaluated.stdout).toContain(String(unseen.aucPr).slice(0, 8));
});

test("a trial that throws, ends its thread or hangs fails alone", () => {
  const plugin = `
    import { defineStreamingDetector, Type } from "@tsad/core";
    const faults = { none() {}, throws() { throw new Error("broken"); }, exits() { process.exit(3); }, hangs() { for (;;); } };
    export default [defineStreamingDetector({
      type: "Moody", description: "Fails on request.", tags: ["multivariate"],
      options: Type.Object({ fault: Type.String({ default: "none" }) }),
      create: ({ fault }) => ({ score: (row) => row[2], learn: faults[fault], save: () => null }),
    })];`;
  const space = { fault: ["throws", "exits", "hangs", "none"] };
  const cwd = folderWith(
    { plugins: ["./moody.mjs"], detector: "Moody", space, sampler: "grid", jobs: 2, timeout: 6 },
    { "moody.mjs": plugin },
  );
  const { trials } = JSON.parse(tune(cwd, "--json").stdout);
  expect(Object.fromEntries(trials.map(({ params, error, state }) => [params.fault, error ?? state]))).toEqual({
    ...{ none: "complete", throws: "broken" },
    ...{ exits: "its thread ended with status 3.", hangs: "it took over 6 s." },
  });
});

test("tunes a training figure with no labels, and prunes by epoch", () => {
  const wave = (rows) => Array.from({ length: rows }, (_, i) => Math.sin(i / 3).toFixed(3));
  const detector = {
    type: "LSTMAD",
    config: { contextLength: 6, hiddenSize: 4, numLayers: 1, epochs: 4, validation: wave(40).map((value) => [+value]) },
  };
  const pruner = { type: "median", config: { nStartupTrials: 1 } };
  const config = {
    detector,
    data: "wave.csv",
    space: { lr: [0.05, 1e-6] },
    sampler: "grid",
    pruner,
    targets: ["valid_mse"],
  };
  const { trials, unseen, untuned } = JSON.parse(
    tune(folderWith(config, { "wave.csv": wave(300).join("\n") }), "--json").stdout,
  );
  expect(trials.map(({ state, reports }) => [state, reports.length])).toEqual([
    ["complete", 4],
    ["pruned", 1],
  ]);
  expect(unseen.validMse).toBeLessThan(untuned.validMse);
});

test.each([
  [{ space: { windowSize: { low: 9, high: 2 } } }, /space.windowSize: low, 9, is above high/],
  [{ targets: ["vusPer"] }, /Did you mean "vusPr"/],
  [{ holdout: 0.001 }, /No row is labelled anomalous/],
])("%j is refused before any trial", (config, message) => {
  const cwd = folderWith(config);
  const { status, stderr } = tune(cwd);
  expect([status, existsSync(join(cwd, "search-study"))]).toEqual([2, false]);
  expect(stderr).toMatch(message);
});
