import { readFileSync } from "node:fs";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { stl } from "./stl.js";

const peer = JSON.parse(readFileSync(new URL("../../fixtures/stl.json", import.meta.url), "utf8"));
const shape = [3, 0, -1, -2, 4, -4];
const clean = Array.from({ length: 120 }, (_, row) => 1e9 + shape[row % 6]);

test.each(peer.cases)("equals statsmodels with $options", ({ options, seasonal, trend }) => {
  const parts = stl(peer.series, options);
  expectClose(parts.seasonal, seasonal, 1e-8);
  expectClose(parts.trend, trend, 1e-8);
});

test("a spike ends in the remainder, also far from zero", () => {
  const { seasonal, remainder } = stl(clean.with(50, clean[50] + 100), { period: 6 });
  expectClose(seasonal.subarray(0, 6), shape, 1e-6);
  expectClose(
    remainder,
    clean.map((_, row) => (row === 50 ? 100 : 0)),
    1e-6,
  );
});

test("the parts run through a long gap, and past a phase that never has a value", () => {
  const { seasonal, trend } = stl(
    clean.map((value, row) => (row > 40 && row < 75 ? Number.NaN : value)),
    { period: 6 },
  );
  expectClose(
    seasonal.map((value, row) => value + trend[row] - 1e9),
    clean.map((value) => value - 1e9),
    1e-6,
  );
  const { remainder } = stl(
    clean.map((value, row) => (row % 6 === 2 ? Number.NaN : value)),
    { period: 6 },
  );
  expectClose(
    remainder,
    clean.map((_, row) => (row % 6 === 2 ? null : 0)),
    1e-2,
  );
});

test("bad options are named", () => {
  expect(() => stl(clean, { period: 61 })).toThrow("has 120 rows, but two periods of 61 take 122");
  expect(() => stl(clean, { period: 1.5 })).toThrow("period must be");
  expect(() => stl(clean, { period: 6, trendJump: 0 })).toThrow("trendJump must be");
});
