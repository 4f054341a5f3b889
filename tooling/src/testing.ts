// Shared by the tests of all packages.
import type { ConformanceCheck } from "@tsad/core/testing";
import { expect, test } from "vitest";

export { hasSharedData, readSharedTable, sharedPath } from "./shared-data.js";

export function testConformance(checks: ConformanceCheck[]): void {
  for (const { name, skip, run } of checks) test(name, (context) => (skip ? context.skip(skip) : run()));
}

/** Compares element by element, relative to the larger of 1 and the expected value. Null stands for NaN. */
export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number | null>, tolerance = 1e-9): void {
  expect(actual.length).toBe(expected.length);
  const wrong = Array.from(expected, (value, index) => ({
    index,
    actual: actual[index],
    expected: value ?? Number.NaN,
  })).filter(
    (pair) =>
      !Object.is(pair.actual, pair.expected) &&
      !(
        Math.abs(pair.actual - pair.expected) <= tolerance * Math.max(1, Math.abs(pair.expected)) &&
        Number.isFinite(pair.expected)
      ),
  );
  expect(wrong.slice(0, 5)).toEqual([]);
}
