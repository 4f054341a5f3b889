import { fromSpec, toSpec } from "@tsad/core";
import { expect, test } from "vitest";
import { withEdits } from "../spec-edits.js";
import { registry } from "./originals.support.js";

function set(type, ...settings) {
  const notices = [];
  const edits = settings.map(([path, value]) => ({ path, value }));
  const spec = withEdits(type, edits, registry, (message) => notices.push(message));
  return { config: toSpec(fromSpec(spec, registry)).config, notices };
}

test("SpotDetector's early window_len is the moving mean, in a spec and in either order of --set", () => {
  const early = { backMeanLen: 10, windowLen: 150 };
  const pasted = { window_len: 10, init_len: 150 };
  expect(toSpec(fromSpec({ type: "SpotDetector", config: pasted }, registry)).config).toMatchObject(early);
  for (const settings of [Object.entries(pasted), Object.entries(pasted).reverse()])
    expect(set("SpotDetector", ...settings)).toMatchObject({ config: early, notices: [] });
});

test("alone, window_len has its later meaning", () => {
  expect(set("SpotDetector", ["window_len", 100]).config).toMatchObject({ backMeanLen: 20, windowLen: 100 });
});

test("a setting that another name undoes is reported", () => {
  const { config, notices } = set("HSTreeDetector", ["tree_num", 5], ["n_trees", 7]);
  expect([config.nTrees, notices]).toEqual([7, [expect.stringContaining("--set tree_num has no effect")]]);
});

test("settings that lead into one another are not", () => {
  expect(set("Ensemble", ["detectors", ["ZScore"]], ["detectors.0.windowSize", 9]).notices).toEqual([]);
});

test("is_global counts the whole stream", () => {
  const score = (config) => {
    const detector = fromSpec({ type: "ZScoreDetector", config }, registry);
    detector.process([10, 1, 2, 3]);
    return detector.score(8);
  };
  expect(score({ window_len: 3 })).toBeCloseTo(6, 12);
  expect(score({ window_len: 3, is_global: true })).toBeCloseTo(4 / Math.sqrt(50 / 3), 12);
});
