import { rowOf, sliceRows } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { expect, test } from "vitest";
import { StreamingLODA } from "../index.js";

test("a lone cut, which has no partner in the kernel, scores as a plain histogram does", () => {
  const data = waves(60, 1);
  const detector = StreamingLODA({ nRandomCuts: 1, nBins: 1, windowLen: 50, memory: 1 });
  detector.process(sliceRows(data, 0, 50));
  const inside = rowOf(data, 7);
  // All rows so far share the one bin, and each of the three counts starts at 1.
  for (let seen = 50; seen < 55; seen++) {
    expect(detector.step(inside).score).toBeCloseTo(Math.log((seen + 3) / (seen + 1)), 12);
  }
});
