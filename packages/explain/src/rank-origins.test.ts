import { fromColumns, SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { rankOrigins } from "./index.js";

/** 300 rows of each: a level, its noise, and a step from some row on. */
function metrics(shapes, seed = 1) {
  const random = new SeededRandom(seed);
  const columns = Object.values(shapes).map(([level, noise, step = 0, from = 200]) =>
    Array.from({ length: 300 }, (_, row) => level + noise * random.normal() + (row >= from ? step : 0)),
  );
  return { ...fromColumns(columns), names: Object.keys(shapes) };
}

const order = (data, at = 200) => rankOrigins(data, { at }).series.map(({ name }) => name);

test("of departures at one time, the largest is first", () => {
  expect(order(metrics({ calm: [10, 1], small: [10, 1, 8], large: [10, 1, 40] }))).toEqual(["large", "small", "calm"]);
});

test.each([185, 200, 212])("an earlier departure beats a larger, later one, with the time given as %i", (at) => {
  const { series } = rankOrigins(metrics({ effect: [10, 1, 40, 210], cause: [10, 1, 15] }), { at });
  expect(series.map(({ name, onset }) => [name, onset])).toEqual([
    ["cause", expect.closeTo(200, -0.5)],
    ["effect", expect.closeTo(210, -0.5)],
  ]);
});

test("a constant, a missing column and a slight step in a steady gauge do not win", () => {
  const data = metrics({ constant: [5, 0], missing: [Number.NaN, 0], memory: [4e8, 0, 8192], cpu: [10, 1, 12] });
  const { series } = rankOrigins(data, { at: 200 });
  expect(series.filter(({ onset }) => onset !== null).map(({ name }) => name)).toEqual(["cpu"]);
  expect(series.every(({ score }) => Number.isFinite(score))).toBe(true);
});

test("errors that were always 0 can be the origin", () => {
  expect(order(metrics({ latency: [10, 1, 9], errors: [0, 0, 3] }))[0]).toBe("errors");
});

test("calm series are mostly said to be calm", () => {
  const findings = Array.from({ length: 40 }, (_, seed) =>
    rankOrigins(metrics({ a: [10, 1], b: [0, 3], c: [1e6, 10] }, seed), { at: 200 }),
  );
  expect(findings.filter(({ finding }) => finding === "nothing").length).toBeGreaterThanOrEqual(38);
});

test("a time outside the rows is an error", () => {
  expect(() => order(metrics({ a: [1, 1] }), 400)).toThrow(/outside the data/);
});
