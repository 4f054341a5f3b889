import fc from "fast-check";
import { expect, test } from "vitest";
import { isComplete } from "../data/matrix.js";
import { quantiles } from "./quantiles.js";

const value = fc.oneof(fc.integer({ min: 0, max: 3 }), fc.double({ min: -1e300, max: 1e300, noNaN: true }));
const values = fc.array(value, { minLength: 1, maxLength: 2000, size: "max" });

test("several quantiles equal those of the sorted values, which stay as they were", () => {
  const levels = [0.95, 0, 0.5, 0.51, 1];
  const property = fc.property(values, (list) => {
    const [given, sorted] = [Float64Array.from(list), Float64Array.from(list).sort()];
    const expected = levels.map((q) => {
      const position = q * (list.length - 1);
      const below = sorted[Math.floor(position)];
      return below + (sorted[Math.ceil(position)] - below) * (position % 1) + 0;
    });
    expect(quantiles(given, levels).map((found) => found + 0)).toEqual(expected);
    expect([...given]).toEqual(list);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a missing value is seen at any place, and a sum that overflows is none", () => {
  const huge = new Float64Array(11).fill(1e308);
  expect(isComplete(huge)).toBe(true);
  for (const at of huge.keys()) expect(isComplete(huge.map((_, i) => (i === at ? Number.NaN : 1)))).toBe(false);
  expect(isComplete(Float64Array.of(Infinity, 1, 2, 3, 4, Infinity), 1, 5)).toBe(true);
});
