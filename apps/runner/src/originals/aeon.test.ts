import { LOF, Windowed } from "@tsad/batch";
import { argMax, fromSpec } from "@tsad/core";
import { expect, test } from "vitest";
import { registry } from "./originals.support.js";

test("LOF's arguments, around and within Windowed, score each time point", () => {
  const series = Array.from({ length: 300 }, (_, row) => Math.sin(row / 3) + (row === 150 ? 5 : 0));
  const search = {
    n_neighbors: 20,
    algorithm: "auto",
    leaf_size: 30,
    metric: "minkowski",
    p: 2,
    metric_params: null,
    n_jobs: 1,
  };
  const scores = Windowed({ window_size: 10, stride: 1, detector: LOF(search) }).fit(series).trainingScores;
  expect([scores.length, argMax(scores)]).toEqual([300, 150]);
});

test("its window and stride on a bare LOF point to Windowed", () => {
  const config = { n_neighbors: 20, window_size: 10, stride: 1 };
  expect(() => fromSpec({ type: "LOF", config }, registry)).toThrow("Windowed takes it");
});
