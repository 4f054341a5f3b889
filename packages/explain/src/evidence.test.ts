import { expect, test } from "vitest";
import { normaliser } from "./evidence.js";

test.each([0.001, 0.5, 2.9, 40, 1e5])("the normaliser is the log of a rising factorial, for the shape %d", (shape) => {
  for (const count of [0, 1, 7, 300]) {
    const naive = Array.from({ length: count }, (_, i) => Math.log(shape + i)).reduce((a, b) => a + b, 0);
    expect(normaliser(count, shape)).toBeCloseTo(naive, 4);
  }
});
