import fc from "fast-check";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import {
  fromSnapshot,
  MadTracker,
  MeanTracker,
  MedianTracker,
  QuantileTracker,
  SeededRandom,
  StdevTracker,
  type Tracker,
  toSnapshot,
} from "../index.js";

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const stdev = (values) =>
  Math.sqrt(values.reduce((sum, value) => sum + (value - mean(values)) ** 2, 0) / (values.length - 1));
function quantile(values, q) {
  const sorted = values.toSorted((a, b) => a - b);
  const place = q * (values.length - 1);
  return sorted[Math.floor(place)] + (sorted[Math.ceil(place)] - sorted[Math.floor(place)]) * (place % 1);
}
const mad = (values) =>
  quantile(
    values.map((value) => Math.abs(value - quantile(values, 0.5))),
    0.5,
  );

const track = (tracker, values) =>
  values.map((value) => {
    tracker.push(value);
    return tracker.get();
  });

const value = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.double({ min: -1e3, max: 1e3, noNaN: true }),
  fc.constant(Number.NaN),
);
const stream = fc.array(value, { maxLength: 120, size: "max" });

test.each([
  ["mean", (windowSize) => MeanTracker({ windowSize }), mean],
  ["standard deviation", (windowSize) => StdevTracker({ windowSize }), stdev],
  ["median", (windowSize) => MedianTracker({ windowSize }), (values) => quantile(values, 0.5)],
  ...[0, 0.1, 0.75, 1].map((q) => [
    `quantile ${q}`,
    (windowSize) => QuantileTracker({ windowSize, q }),
    (values) => quantile(values, q),
  ]),
  ["exact MAD", (windowSize) => MadTracker({ windowSize: windowSize || 1000, exact: true }), mad],
])("the %s equals a naive one, also across a snapshot", (_name, create, naive) => {
  const property = fc.property(stream, fc.nat(20), fc.nat(120), (values, window, cut) => {
    const first = create(window);
    const before = track(first, values.slice(0, cut));
    const after = track(fromSnapshot<Tracker>(JSON.parse(JSON.stringify(toSnapshot(first)))), values.slice(cut));
    const windows = values.map((_, i) =>
      values
        .slice(0, i + 1)
        .filter(Number.isFinite)
        .slice(-window),
    );
    expectClose(
      [...before, ...after],
      windows.map((recent) => (recent.length > 0 ? naive(recent) : null)),
      1e-7,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test.each([0, 0.25, 0.5, 0.99, 1])("quantile %d of a long window equals a naive one as its buffers grow", (q) => {
  const random = new SeededRandom(2);
  const values = Array.from({ length: 900 }, (_, i) => Math.round(20 * (Math.sin(i / 90) + random.normal())));
  expectClose(
    track(QuantileTracker({ q, windowSize: 601 }), values),
    values.map((_, i) => quantile(values.slice(Math.max(0, i - 600), i + 1), q)),
    1e-12,
  );
});

test("a missing value takes no place in the window", () => {
  expect(track(MeanTracker({ windowSize: 3 }), [1, Number.NaN, 2, 3, 4]).at(-1)).toBe(3);
});

test("a huge value that has left the window leaves no trace", () => {
  expect(track(StdevTracker({ windowSize: 3 }), [1, 1e15, 2, 1, 2, 3]).at(-1)).toBeCloseTo(1, 12);
});

test("quantiles of the whole stream stay ordered and within the data", () => {
  const [low, high] = [0.01, 0.99].map((q) => track(QuantileTracker({ q, windowSize: 0 }), [5, 0, 0, 0, 0, 0, 0, 0]));
  for (const [i, value] of low.entries())
    expect([0 <= value, value <= high[i], high[i] <= 5]).toEqual([true, true, true]);
});

test("a quantile of a long stream is close in rank and small in memory", () => {
  const random = new SeededRandom(3);
  const values = Array.from({ length: 100_000 }, () => Math.exp(random.normal()));
  const tracker = QuantileTracker({ q: 0.99, windowSize: 0 });
  for (const value of values) tracker.push(value);
  const estimate = tracker.get();
  expect(values.filter((value) => value <= estimate).length / values.length).toBeCloseTo(0.99, 3);
  expect(JSON.stringify(toSnapshot(tracker)).length).toBeLessThan(30_000);
});
