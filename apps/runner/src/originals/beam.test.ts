import { AllVote, AnyVote, Ensemble, MadTracker, MajorityVote, MedianTracker } from "@tsad/core";
import { expect, test } from "vitest";

test.each([
  ["MajorityVote", MajorityVote, [0, 1, 1, 0, 1], 1],
  ["AllVote", AllVote, [1, 1, 1], 1],
  ["AllVote", AllVote, [1, 0, 1], 0],
  ["AnyVote", AnyVote, [0, 0, 1], 1],
  ["AnyVote", AnyVote, [0, 0, 0], 0],
])("%s gives its documented verdict", (_, vote, labels, expected) => {
  expect(vote().apply(labels.map((label) => ({ label }))).label).toBe(expected);
});

test("an ensemble gives its vote in the aggregation's label codes too", () => {
  const values = [1, 2, 1.5, 1.2, 90];
  const ensemble = () =>
    Ensemble({ aggregation_strategy: AllVote({ normal_label: 1, outlier_label: -1, missing_label: 9 }) });
  const stepped = ensemble();
  expect(values.map((value) => stepped.step(value).extras.label_code)).toEqual([9, 9, 1, 1, -1]);
  const { labels, extras } = ensemble().process(values);
  expect([[...labels], [...extras.label_code].slice(2)]).toEqual([
    [-2, -2, 0, 0, 1],
    [1, 1, -1],
  ]);
});

test("MadTracker measures each value from the median that it has just moved", () => {
  const tracker = MadTracker({ median_tracker: MedianTracker(), diff_median_tracker: MedianTracker() });
  // The medians are 1, 2 and 3, and so the differences 0, 1 and 7.
  for (const value of [1, 3, 10]) tracker.push(value);
  expect([tracker.getMedian(), tracker.get()]).toEqual([3, 1]);
});
