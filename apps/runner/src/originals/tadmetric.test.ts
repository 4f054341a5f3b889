import {
  detectionDelay,
  evaluate,
  evaluator,
  eventWise,
  mergeIntervals,
  metricsPlugin,
  pointWise,
} from "@tsad/metrics";
import { expect, test } from "vitest";
import { warnings } from "./originals.support.js";

const LABELS = [0, 1, 1, 1, 0, 0, 1, 0];
const SCORES = [0.1, 0.9, 0.2, 0.25, 0.6, 0.1, 0.4, 0.1];
const figures = (precision, recall) => ({
  precision: expect.closeTo(precision),
  recall: expect.closeTo(recall),
  f1: expect.closeTo((2 * precision * recall) / (precision + recall)),
});

test("the evaluator takes thr and k, by hand", () => {
  const seen = warnings();
  const e = evaluator(LABELS, SCORES);
  expect(e.pointWise({ thr: 0.5 })).toEqual(figures(1 / 2, 1 / 4));
  // A third of the first event is flagged, which is under the default of half.
  expect(e.pointAdjusted({ thr: 0.3 })).toEqual(figures(2 / 3, 2 / 4));
  expect(e.pointAdjusted({ thr: 0.3, k: 30 })).toEqual(figures(4 / 5, 1));
  expect(e.composite({ thr: 0.5 })).toEqual(figures(1 / 2, 1 / 2));
  expect(e.pointWise({ thr: 2, zero_division: 1 }).precision).toBe(1);
  expect(evaluate(LABELS, SCORES, { thr: 0.5 }).pointRecall).toBe(1 / 4);
  expect(seen).toEqual([]);
});

test("with no thr it takes the best one", () => {
  const e = evaluator(LABELS, SCORES);
  expect(e.pointAdjusted({ k: 30 })).toEqual(figures(4 / 5, 1));
  expect(e.composite()).toEqual(figures(4 / 5, 1));
  expect(e.best({ metric: "composite" })).toEqual({ ...figures(4 / 5, 1), threshold: 0.2 });
});

test("the functions take their arguments in snake_case", () => {
  const nothing = [0, 0];
  expect(pointWise(nothing, nothing, { zero_division: 1 }).precision).toBe(1);
  expect(detectionDelay(nothing, nothing, { zero_division: 1 }).missedRate).toBe(1);
  expect(eventWise([1, 1, 1], [1, 0, 0], { match: "iou", iou_threshold: 0.5 }).recall).toBe(0);
  expect(
    mergeIntervals(
      [
        [0, 2],
        [2, 4],
      ],
      { merge_adjacent: false },
    ),
  ).toHaveLength(2);
});

test("a misspelt threshold is reported", () => {
  const seen = warnings();
  evaluator(LABELS, SCORES).pointWise({ treshold: 0.5 });
  expect(seen).toEqual([expect.stringContaining('"treshold", and ignores it. Did you mean "threshold"?')]);
});

test("the metrics can be listed", () => {
  expect(metricsPlugin.map(({ type }) => type)).toEqual(
    expect.arrayContaining(["PointWise", "PointAdjusted", "Composite"]),
  );
});
