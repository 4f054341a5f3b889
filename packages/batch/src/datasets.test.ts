import { columnOf, mean, sum, variance } from "@tsad/core";
import { expect, test } from "vitest";
import { makeBlobs, pendigitsOutliers, wdbcOutliers } from "./index.js";

const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");

test("blobs have the size, the centres and the share of outliers asked for", () => {
  const { data, labels } = makeBlobs();
  expect([data.rows, data.width, sum(labels)]).toEqual([500, 25, 10]);
  const ordered = makeBlobs({
    centers: [[3], [-3]],
    clusterStd: [0.1, 2],
    nSamples: 4000,
    contamination: 0.5,
    shuffle: false,
  });
  const column = columnOf(ordered.data, 0);
  expect(mean(column.subarray(0, 1000))).toBeCloseTo(3, 1);
  expect(variance(column.subarray(1000, 2000))).toBeCloseTo(4, 0);
  expect(ordered.labels.indexOf(1)).toBe(2000);
  expect(() => makeBlobs({ contamination: 2 })).toThrow("contamination must be");
});

test("the recipes keep 10 of 212 malignant cases and 20 of 1,144 fours", () => {
  const wdbc = wdbcOutliers(lines(569, (i) => `${i},${i < 212 ? "M" : "B"}${`,${i}`.repeat(30)}`));
  expect([wdbc.data.rows, wdbc.data.width, sum(wdbc.labels)]).toEqual([367, 30, 10]);
  expect(Array.from(columnOf(wdbc.data, 0), (value) => Number(value < 212))).toEqual([...wdbc.labels]);
  const digits = pendigitsOutliers(lines(10_992, (i) => `${" 47,".repeat(16)} ${i < 1144 ? 4 : 8}`));
  expect([digits.data.rows, digits.data.width, sum(digits.labels)]).toEqual([9868, 16, 20]);
  expect(() => wdbcOutliers("1,M,2")).toThrow("Line 1 is not a row of wdbc.data");
});
