import { fromSpec, rowOf } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { expect, test } from "vitest";
import { registry } from "./originals.support.js";

const data = waves(300, 1);
const rows = Array.from({ length: data.rows }, (_, row) => [...rowOf(data, row)]);

test.each([
  ["KNNCAD", { probationary_period: 100 }],
  ["xStream", { num_components: 10, n_chains: 10, depth: 10, window_size: 25 }],
  ["ExactStorm", { window_size: 10000, max_radius: 0.1 }],
  ["LocalOutlierProbability", { initial_X: rows.slice(0, 50), num_neighbors: 10, extent: 3 }],
])("%s is fitted row by row, and then scores a far value above a usual one", (type, config) => {
  const detector = fromSpec({ type, config }, registry);
  for (const row of rows) detector.learn(row);
  expect(detector.score([40])).toBeGreaterThan(detector.score(rows[275]));
});
