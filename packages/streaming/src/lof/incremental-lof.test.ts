import { corePlugin, createRegistry, fromSnapshot, JUMP_SCORE, SeededRandom, Type, toSnapshot } from "@tsad/core";
import { defineDistance } from "@tsad/kernels";
import fc from "fast-check";
import { expectClose } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { IncrementalLOF, SparseLOF, streamingPlugin } from "../index.js";

const registry = createRegistry(corePlugin, streamingPlugin);
const gaps = (a, b) => Array.from(a, (value, j) => Math.abs(value - b[j]));
const DISTANCES = {
  euclidean: (a, b) => Math.hypot(...gaps(a, b)),
  manhattan: (a, b) => gaps(a, b).reduce((x, y) => x + y),
  chebyshev: (a, b) => Math.max(...gaps(a, b)),
  canberra: (a, b) => gaps(a, b).reduce((sum, gap, j) => sum + (gap && gap / (Math.abs(a[j]) + Math.abs(b[j]))), 0),
};

/** LOF from its definition. Ties go to the earlier row. */
function batchLof(points, k, distance, queries) {
  const ranked = (point, skip) =>
    points
      .map((other, i) => ({ i, d: distance(point, other) }))
      .filter(({ i }) => i !== skip)
      .sort((a, b) => a.d - b.d || a.i - b.i);
  const lists = points.map(ranked);
  const kDistances = lists.map((list) => list[k - 1].d || (list.find(({ d }) => d > 0)?.d ?? 1));
  const reach = (list) => list.slice(0, k).reduce((sum, { i, d }) => sum + Math.max(d, kDistances[i]), 0);
  const factor = (list) => list.slice(0, k).reduce((sum, { i }) => sum + reach(list) / reach(lists[i]), 0) / k;
  return (queries?.map((query) => ranked(query, -1)) ?? lists).map(factor);
}

function modelWith(config, first) {
  const detector = IncrementalLOF({ windowSize: 0, ...config });
  detector.learn(first);
  return detector;
}

test("equals batch LOF after any insertions, batches, moves and deletions, with duplicates", () => {
  const metric = fc.constantFrom("euclidean", "manhattan", "chebyshev");
  const property = (seed, k, width, name) => {
    const random = new SeededRandom(seed);
    const fresh = () => Array.from({ length: width }, () => random.normal() * (random.uniform() < 0.1 ? 20 : 1));
    // Copies come from a few points only, and the others are continuous, so that only copies tie.
    const favourites = [fresh(), fresh()];
    const draw = () => (random.uniform() < 0.15 ? favourites[random.integer(2)] : fresh());
    const stored = new Map([[0, draw()]]);
    const { model } = modelWith({ nNeighbors: k, metric: name }, stored.get(0));
    for (let step = 0; step < 300 || stored.size < k + 4; step++) {
      const id = [...stored.keys()][random.integer(stored.size)];
      const choice = random.uniform();
      const point = draw();
      if (choice < 0.02) {
        const rows = Array.from({ length: 15 }, draw);
        for (const [i, added] of model.insertMany(rows).entries()) stored.set(added, rows[i]);
      } else if (id !== undefined && choice < 0.12) {
        model.update(id, point);
        stored.set(id, point);
      } else if (choice < (step < 200 ? 0.35 : 0.8)) expect(model.remove(id)).toBe(stored.delete(id));
      else stored.set(model.insert(point), point);
    }
    expect([...model.ids()]).toEqual([...stored.keys()]);
    const points = [...stored.values()];
    const queries = [fresh(), fresh(), favourites[0]];
    const scores = [...stored.keys()].map((id) => model.scoreOf(id));
    expectClose(scores, batchLof(points, k, DISTANCES[name]), 1e-8);
    const asNew = queries.map((query) => model.score(Float64Array.from(query)));
    expectClose(asNew, batchLof(points, k, DISTANCES[name], queries), 1e-8);
  };
  const sizes = [fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 5 })];
  fc.assert(fc.property(fc.nat(), ...sizes, metric, property), { seed: 1, numRuns: 40 });
});

test.each(Object.keys(DISTANCES))(
  "a sliding window over a drifting grid full of ties equals batch LOF: %s",
  (metric) => {
    const rows = Array.from({ length: 900 }, (_, i) => [1 + Math.floor(i / 7), 1 + ((i * 3) % 7)]);
    const detector = IncrementalLOF({ nNeighbors: 5, windowSize: 200, metric });
    detector.process(rows);
    const { model } = detector;
    const exact =
      metric === "euclidean" ? (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) : DISTANCES[metric];
    expectClose(
      model.ids().map((id) => model.scoreOf(id)),
      batchLof(rows.slice(-200), 5, exact),
      1e-8,
    );
  },
);

test("gives the known scores of four points, stored and as new rows", () => {
  const rows = [
    [0, 0],
    [0, 1],
    [1, 1],
    [3, 0],
  ];
  const detector = IncrementalLOF({ k: 2, metric: "manhattan" });
  detector.process(rows);
  expectClose(
    [0, 1, 2, 3].map((id) => detector.model.scoreOf(id)),
    [0.875, 4 / 3, 0.875, 2],
  );
  expectClose(
    rows.map((row) => detector.score(row)),
    [0.875, 0.875, 0.875, 1.5],
  );
});

test("duplicates keep scores finite and in order", () => {
  const detector = IncrementalLOF({ k: 2 });
  expect(detector.score([1, 1])).toBeNaN();
  detector.process([
    [1, 1],
    [1, 1],
  ]);
  expect(detector.score([9, 9])).toBeNaN();
  detector.learn([1, 1]);
  expect([detector.score([1, 1]), detector.score([9, 9])]).toEqual([1, JUMP_SCORE]);
  const line = IncrementalLOF({ k: 3 });
  line.process([0, 0, 0, 0, 1, 2, 3, 4, 5, 100]);
  const scores = [...line.model.ids()].map((id) => line.model.scoreOf(id));
  expect(scores.slice(0, 4)).toEqual([1, 1, 1, 1]);
  expect(scores.indexOf(Math.max(...scores))).toBe(9);
});

test("ignoreKthSamePoint stores k − 1 copies", () => {
  const { model } = modelWith({ k: 3, ignore_kth_same_point: true }, [1]);
  expect([model.insert([1]), model.insert([1]), model.insert([2]), model.size]).toEqual([1, undefined, 2, 3]);
});

test("a bad row or id is refused and changes nothing", () => {
  const detector = modelWith({}, [1, 2]);
  const before = JSON.stringify(toSnapshot(detector));
  expect(() => detector.model.insert([1])).toThrow(/Wrong width/);
  expect(() => detector.model.update(0, [1, Number.NaN])).toThrow(/missing value/);
  expect(() =>
    detector.model.insertMany([
      [1, 2],
      [3, null],
    ]),
  ).toThrow(/missing value/);
  expect(() => detector.model.scoreOf(5)).toThrow(/no point with id 5/);
  expect(JSON.stringify(toSnapshot(detector))).toBe(before);
  expect(() => IncrementalLOF({ metric: "mahalanobis" })).toThrow(/metricParams/);
});

test("a custom distance is used and survives a snapshot", () => {
  const FirstOnly = defineDistance({
    type: "FirstOnly",
    description: "Ignores all but the first column.",
    options: Type.Object({}),
    create: () => (a, b) => Math.abs(a[0] - b[0]),
  });
  const detector = IncrementalLOF({ k: 2, distance_func: FirstOnly() });
  detector.process([
    [0, 5],
    [1, 50],
    [3, -7],
    [7, 1],
  ]);
  const copy = fromSnapshot(toSnapshot(detector), createRegistry(corePlugin, streamingPlugin, [FirstOnly]));
  expectClose([copy.score([20, 999])], batchLof([[0], [1], [3], [7]], 2, DISTANCES.manhattan, [[20]]));
});

describe("SparseLOF", () => {
  const random = new SeededRandom(2);
  const points = Array.from({ length: 60 }, () => [5 + random.normal(), 5 + random.normal(), random.integer(2)]);
  const named = (point) => point.map((value, j) => [`f${j}`, value]);
  const filled = (config) => {
    const store = SparseLOF({ nNeighbors: 4, ...config });
    for (const [i, point] of points.entries()) store.set(`r${i}`, named(point));
    return store;
  };

  test("exact methods equal batch LOF", () => {
    const cosine = (a, b) =>
      1 - a.reduce((sum, value, j) => sum + value * b[j], 0) / Math.hypot(...a) / Math.hypot(...b);
    for (const [method, distance] of Object.entries({ euclidean: DISTANCES.euclidean, cosine })) {
      const store = filled({ method });
      expectClose(
        store.ids().map((id) => store.scoreOf(id)),
        batchLof(points, 4, distance),
        1e-7,
      );
    }
  });

  test.each(["lsh", "euclid_lsh", "minhash"])("%s ranks a stranger above every row, and resumes", (method) => {
    const store = filled({ method, hashNum: 512, keepVectors: false });
    const stranger = Object.entries({ f0: -30, other: 40 });
    expect(store.score(stranger)).toBeGreaterThan(Math.max(...store.ids().map((id) => store.scoreOf(id))));
    const copy = fromSnapshot(JSON.parse(JSON.stringify(toSnapshot(store))), registry);
    expect(copy.score(stranger)).toBe(store.score(stranger));
    expect(() => store.merge("r0", stranger)).toThrow(/keepVectors/);
  });

  test("merge replaces only the given features", () => {
    const [merged, replaced] = [filled({}), filled({})];
    merged.merge("r0", [["f1", 9]]);
    replaced.set("r0", named([points[0][0], 9, points[0][2]]));
    expect(merged.scoreOf("r0")).toBe(replaced.scoreOf("r0"));
  });

  test("unlearners keep the size and spare sticky rows", () => {
    const store = SparseLOF({ maxSize: 3 });
    for (const [i, id] of ["a", "b", "c", "b", "d"].entries()) store.set(id, [["x", i]], id === "a");
    expect(store.ids()).toEqual(["a", "b", "d"]);
    expect(filled({ maxSize: 10, unlearner: "random" }).size).toBe(10);
    const full = SparseLOF({ maxSize: 1 });
    expect([full.set("a", [["x", 1]], true), full.set("b", [["x", 2]])]).toEqual([true, false]);
  });
});
