import { fromSpec, SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { registry } from "./originals.support.js";

const random = new SeededRandom(2);
const change = (row) => ({ 1200: 9, 2400: -9 })[row] ?? 0;
const series = (period) =>
  Array.from(
    { length: 3600 },
    (_, row) => 5 * Math.sin((2 * Math.PI * row) / period) + random.normal() / 3 + change(row),
  );
const timed = series(288).map((value, row) => ({
  timestamp: new Date(row * 300_000).toISOString().replace("T", " ").slice(0, 21),
  value,
}));

test.each([
  ["AnomalyDetectionTs", {}, timed],
  ["AnomalyDetectionVec", { period: 900 }, series(900)],
])("%s with the arguments of its NAB run finds a spike and a dip", (type, own, rows) => {
  const config = { ...own, max_anoms: 0.0008, direction: "both", plot: false };
  const { labels } = fromSpec({ type, config }, registry).fit(rows).training;
  expect([...labels.keys()].filter((row) => labels[row] === 1)).toEqual([1200, 2400]);
});
