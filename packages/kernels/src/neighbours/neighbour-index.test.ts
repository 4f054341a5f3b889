import { createMatrix, rowOf, SeededRandom, Type } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { createMetric, defineDistance, logKernelSums, NeighbourIndex } from "../index.js";

function cloud(rows, width, seed, draw = (random) => random.normal()) {
  const random = new SeededRandom(seed);
  return createMatrix(
    rows,
    width,
    Float64Array.from({ length: rows * width }, (_, i) => draw(random, i)),
  );
}

function naive(data, k, distance, queries, distinct = false) {
  const found = Array.from({ length: (queries ?? data).rows }, (_, query) =>
    Array.from({ length: data.rows }, (_, index) => ({
      index,
      gap: distance(rowOf(queries ?? data, query), rowOf(data, index)),
    }))
      .filter(({ index, gap }) => (queries || index !== query) && (gap > 0 || !distinct))
      .sort((a, b) => a.gap - b.gap)
      .slice(0, k),
  ).flat();
  return { gaps: found.map(({ gap }) => gap), indices: found.map(({ index }) => index) };
}

const SHAPES = {
  normal: (random) => random.normal(),
  "a lattice with ties": (random) => random.integer(3),
  "a large offset": (random) => 2 ** 40 + random.integer(1000),
  "tight clusters far apart": (random, i) => (i % 2000 < 1000 ? 0 : 1e9) + random.integer(64) / 64,
  "one huge value": (random, i) => (i === 50 ? 1e30 : random.normal()),
};

describe.each(["auto", "kd_tree", "ball_tree", "brute"])("%s", (algorithm) => {
  test.each(Object.keys(SHAPES))("equals a sort of all distances on %s", (shape) => {
    for (const [rows, width, k] of [
      [2, 1, 1],
      [9, 2, 8],
      [11, 2, 1],
      [203, 10, 7],
    ]) {
      const [data, queries] = [cloud(rows, width, 1, SHAPES[shape]), cloud(13, width, 2, SHAPES[shape])];
      const index = new NeighbourIndex(data, { algorithm, leafSize: 1 });
      for (const given of [undefined, queries]) {
        const expected = naive(data, k, index.metric.distance, given);
        const { distances, indices } = index.nearest(k, given);
        expectClose(distances, expected.gaps, 1e-12);
        expect([...indices]).toEqual(expected.indices);
      }
    }
  });

  test.each(["manhattan", "chebyshev", "canberra", "hamming", "cosine", "mahalanobis", "minkowski"])("%s", (metric) => {
    const data = cloud(140, 4, 3, (random) => random.integer(9) - 3);
    const index = new NeighbourIndex(data, { algorithm, metric, p: 2.5, leafSize: 8 });
    const queries = cloud(10, 4, 4, (random) => random.integer(9) - 3);
    expectClose(index.nearest(5, queries).distances, naive(data, 5, index.metric.distance, queries).gaps, 1e-12);
  });

  test("passes over duplicates when asked to", () => {
    const data = cloud(150, 2, 5, (random) => random.integer(3));
    const index = new NeighbourIndex(data, { algorithm });
    const expected = naive(data, 2, index.metric.distance, data, true);
    expect([...index.nearest(2, data, { distinct: true }).indices]).toEqual(expected.indices);
  });
});

test("a query far beyond single precision still finds its rows", () => {
  const data = cloud(200, 3, 1);
  const index = new NeighbourIndex(data, { algorithm: "brute" });
  const far = createMatrix(1, 3, Float64Array.of(1e60, -1e60, 0));
  expectClose(index.nearest(2, far).distances, naive(data, 2, index.metric.distance, far).gaps);
});

test("auto keeps the tree only where it prunes", () => {
  const curve = cloud(4000, 20, 1, (_, i) => Math.sin((Math.floor(i / 20) * (1 + (i % 20))) / 5000));
  expect(new NeighbourIndex(curve).algorithm).toBe("kd_tree");
  expect(new NeighbourIndex(cloud(4000, 20, 1)).algorithm).toBe("brute");
});

test("threads do not change the answer", () => {
  const data = cloud(3000, 24, 1);
  for (const algorithm of ["kd_tree", "brute"]) {
    const [one, all] = [1, -1].map((nJobs) => new NeighbourIndex(data, { algorithm, nJobs }).nearest(3));
    expectClose(all.distances, one.distances, 0);
    expectClose(all.indices, one.indices, 0);
  }
});

test("a custom distance uses a ball tree only if it promises the triangle inequality", () => {
  const rooted = (a, b) => Math.sqrt(Math.abs(a[0] - b[0]) + Math.abs(a[1] - b[1]));
  const data = cloud(200, 2, 1);
  for (const triangle of [true, false]) {
    const Rooted = defineDistance({
      type: "Rooted",
      description: "A test.",
      options: Type.Object({}),
      triangle,
      create: () => rooted,
    });
    const index = new NeighbourIndex(data, { metric: { build: () => Rooted() }, leafSize: 8 });
    expect(index.algorithm).toBe(triangle ? "ball_tree" : "brute");
    expect([...index.nearest(4).indices]).toEqual(naive(data, 4, rooted).indices);
  }
});

test("bad requests are refused by name", () => {
  const data = cloud(5, 3, 1);
  expect(() => new NeighbourIndex(data).nearest(5)).toThrow("Cannot find 5 neighbours among 5 rows");
  expect(() => new NeighbourIndex(data, { metric: "dice", algorithm: "kd_tree" })).toThrow("does not allow a kd_tree");
  expect(() => createMetric({ metric: "haversine" }, data)).toThrow("needs 2 columns");
  expect(() => createMetric({ metricParams: { w: [1] } }, data)).toThrow("metricParams.w has 1 values");
  expect(() => new NeighbourIndex(data, {}, { distance: () => Number.NaN }).nearest(1)).toThrow("gave NaN");
});

test.each(["gaussian", "exponential", "tophat", "epanechnikov", "linear", "cosine"])(
  "%s sums equal plain loops",
  (kernel) => {
    const [data, queries] = [cloud(301, 2, 1), cloud(20, 2, 2, (random, i) => random.normal() * (i < 2 ? 100 : 1))];
    for (const metric of ["euclidean", "manhattan"]) {
      const fast = new NeighbourIndex(data, { metric });
      const plain = new NeighbourIndex(data, {}, { distance: fast.metric.distance });
      const [actual, expected] = [fast, plain].map((index) =>
        logKernelSums(index, queries, index.nearest(1, queries).distances, { kernel, bandwidth: 0.4 }),
      );
      expectClose(actual, expected, 1e-11);
    }
  },
);
