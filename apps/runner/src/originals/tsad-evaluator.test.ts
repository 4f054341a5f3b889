import { join } from "node:path";
import { RangeBased, rangeBased } from "@tsad/metrics";
import { expect, test } from "vitest";
import { scratch } from "../command.support.js";
import { rangesReport } from "../commands/ranges.js";

// One real range of four rows. Its first and third are flagged, and one row outside it.
const REAL = [0, 1, 1, 1, 1, 0];
const PREDICTED = [0, 1, 0, 1, 0, 1];

test.each([
  ["classical", "1 0 one flat flat", 0.5, 4 / 7],
  ["classical", "1 1 x x x", 0.5, 4 / 7],
  ["timeSeries", "", 0.5, 4 / 7],
  ["timeSeries", "1 0 reciprocal flat front", 0.3, 12 / 29],
  ["numenta", "1 0 one flat front", 0.6, 12 / 19],
  ["numenta", "0.5 0 one flat front", 0.6, 15 / 23],
  ["numenta", "2 0 one flat front", 0.6, 30 / 49],
])("the documented call %s %s, by hand", async (mode, parameters, recall, fScore) => {
  const folder = scratch({ real: REAL.join("\n"), pred: PREDICTED.join("\n") });
  const report = await rangesReport(join(folder, "real"), join(folder, "pred"), parameters.match(/\S+/g) ?? [], {
    [mode]: true,
  });
  expect(report.match(/[\d.]+/g).map(Number)).toEqual([2 / 3, recall, fScore].map((value) => expect.closeTo(value, 5)));
});

test("its parameters can be pasted into the function and the part, with a function of one's own", () => {
  const pasted = { alpha_r: 0.5, gamma: () => 4, delta_r: (position) => position };
  const recall = 0.5 + (0.5 * 0.4) / 4;
  expect(rangeBased(REAL, PREDICTED, pasted).recall).toBeCloseTo(recall);
  expect(RangeBased(pasted).measure({ labels: REAL, predictions: PREDICTED }).recall).toBeCloseTo(recall);
});
