import { SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { detectPeriods, dominantPeriod } from "./periods.js";

const wave = (i, period) => Math.sin((2 * Math.PI * i) / period);
function series(rows, valueAt, seed = 1) {
  const random = new SeededRandom(seed);
  return Float64Array.from({ length: rows }, (_, i) => valueAt(i, random));
}
const lengths = (values) => detectPeriods(values).map(({ rows }) => rows);

test.each([2, 3, 7, 24, 25, 144, 288, 1440])("finds a period of %i under noise", (period) => {
  const values = series(Math.max(400, 12 * period), (i, random) => wave(i + 0.4, period) + 0.3 * random.normal());
  const found = lengths(values);
  expect(found).toHaveLength(1);
  expect(Math.abs(found[0] - period)).toBeLessThanOrEqual(period / 500);
});

test("finds a day and a week", () => {
  const load = (i, random) => wave(i, 24) + (Math.floor(i / 24) % 7 > 4 ? -1 : 0) + 0.1 * random.normal();
  expect(lengths(series(24 * 7 * 8, load))).toEqual([24, 168]);
  expect(dominantPeriod(series(24 * 7 * 8, load))).toBe(24);
});

test("finds a smooth day beside a job that runs every half hour", () => {
  const load = (i, random) => 3 * wave(i, 1440) + Number(i % 30 < 3) + 0.3 * random.normal();
  expect(lengths(series(1440 * 10, load))).toEqual([30, 1440]);
});

test("is not fooled by a trend, spikes, gaps or an offset", () => {
  const values = series(3000, (i, random) => {
    if (i % 700 > 680) return Number.NaN;
    return 1e9 + (i / 300) ** 2 + wave(i, 50) + (random.uniform() < 0.005 ? 1000 : 0.2 * random.normal());
  });
  expect(lengths(values)).toEqual([50]);
});

test("finds a train of pulses, three clean cycles, and a cycle longer than the excerpt", () => {
  expect(lengths(series(3000, (i) => Number(i % 200 === 7)))).toEqual([200]);
  expect(
    Math.abs(dominantPeriod(series(506, (i, random) => wave(i, 144) + 0.05 * random.normal())) - 144),
  ).toBeLessThan(3);
  expect(dominantPeriod(series(400_000, (i, random) => wave(i, 50_000) + random.normal())) / 50_000).toBeCloseTo(1, 1);
});

test("finds nothing in noise, random walks, lines and constants", () => {
  let found = 0;
  for (let seed = 0; seed < 60; seed++) {
    let level = 0;
    const rows = [100, 1000, 5000][seed % 3];
    found += lengths(series(rows, (_, random) => random.normal(), seed)).length;
    found += lengths(series(rows, (_, random) => (level += random.normal()), seed)).length;
  }
  expect(found).toBeLessThanOrEqual(1);
  for (const valueAt of [() => 7, (i) => 0.1 * i, (i) => Number(i > 300), () => Number.NaN]) {
    expect(lengths(series(1000, valueAt))).toEqual([]);
  }
  expect(lengths([1, 2])).toEqual([]);
});
