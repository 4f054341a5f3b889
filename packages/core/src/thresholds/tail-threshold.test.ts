import { expect, test } from "vitest";
import { QuantileThreshold, QuantileTracker, quantile, SeededRandom, TailThreshold } from "../index.js";

function cutoffFor(scores) {
  const threshold = TailThreshold();
  threshold.fit(Float64Array.from(scores));
  return threshold.cutoff();
}

const random = new SeededRandom(1);
const exponential = Array.from({ length: 20_000 }, () => -Math.log(1 - random.uniform()));

test("on exponential scores the cutoff leaves the stated risk", () => {
  expect(Math.exp(-cutoffFor(exponential)) / 1e-3).toBeCloseTo(1, 0);
});

test.each([1, 2, 7, 5000])("%i scores give the line through their two quantiles", (count) => {
  const scores = exponential.slice(0, count);
  const [low, top] = [quantile(scores, 0.75), quantile(scores, 0.95)];
  expect(cutoffFor(scores)).toBeCloseTo(top + ((top - low) * Math.log(50)) / Math.log(5), 9);
});

test.each([0.01, 0.04, 0.1, 0.18])("far outliers are found when they are a share of %d", (share) => {
  const cutoff = cutoffFor(exponential.map((score, i) => (i < share * exponential.length ? score + 100 : score)));
  expect(cutoff).toBeGreaterThan(6);
  expect(cutoff).toBeLessThan(100);
});

test("a common second level among equal scores is not flagged", () => {
  expect(cutoffFor(exponential.map((_, i) => Number(i % 10 === 0)))).toBeGreaterThan(1);
});

test("the cutoff stays above its floor, in a fit and in a stream", () => {
  const [fitted, streaming] = [TailThreshold({ floor: 50 }), TailThreshold({ floor: 50, initial: 80 })];
  fitted.fit(Float64Array.from(exponential));
  expect(streaming.cutoff()).toBe(80);
  for (const score of exponential.slice(0, 200)) streaming.learn(score);
  expect([fitted.cutoff(), streaming.cutoff()]).toEqual([50, 50]);
});

test("a quantile threshold is fitted at the level of its tracker", () => {
  const threshold = QuantileThreshold({ quantileTracker: QuantileTracker({ q: 0.5 }) });
  threshold.fit(Float64Array.of(1, 2, 3, 4, 5));
  expect(threshold.cutoff()).toBe(3);
});
