import { corePlugin, createRegistry, decodeState, encodeState, SeededRandom, Type } from "@tsad/core";
import { conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { bruteForce, latticeStream } from "./brute-force.support.js";
import {
  createPlan,
  DistanceOutlier,
  defineAlgorithm,
  definePartitioner,
  detectOutliers,
  formatRadius,
  formatResult,
  Merger,
  Partition,
  parseJsonPoint,
  parsePoints,
  proudPlugin,
  Router,
  toBlock,
} from "./index.js";

const { points } = latticeStream(3);
const query = { W: 20, S: 5, R: 1, k: 4 };
const expected = bruteForce(points, query);
const throughJson = (value) => decodeState(JSON.parse(JSON.stringify(encodeState(value))));
const at = (...times) => times.map((time, id) => ({ id, time, values: [0] }));

testConformance(
  conformanceChecks(proudPlugin, createRegistry(corePlugin, proudPlugin), { DistanceOutlier: { config: { W: 200 } } }),
);

test("DistanceOutlier flags a row just when the window that it ends does", () => {
  const rows = points.map(({ values }, id) => ({ id, values }));
  const { labels } = DistanceOutlier(query).process(rows.map(({ values }) => values));
  const verdicts = rows.map((_, row) => {
    const window = rows.slice(Math.max(0, (Math.floor(row / 5) + 1) * 5 - 20), row + 1);
    const [first] = bruteForce(
      window.map((point) => ({ ...point, time: 0 })),
      { ...query, W: 1, S: 1 },
    );
    return row < query.k ? -2 : Number(first.ids.includes(row));
  });
  expect([...labels]).toEqual(verdicts);
  expect(new Set(verdicts).size).toBe(3);
});

test("threads give the same results, and an early exit frees them", async () => {
  for (const config of [{}, { algorithm: "advanced", partitions: 5 }, { algorithm: "pmcod", partitioning: "tree" }]) {
    expect(await detectOutliers(points, { ...query, ...config, nJobs: 2 }).toArray()).toEqual(expected);
  }
  for await (const result of detectOutliers(points, { ...query, nJobs: 2 })) {
    expect(result).toEqual(expected[0]);
    break;
  }
});

test.each(["cells", "naive", "slicing"])(
  "%s: stages that speak JSON, restart at every step and hear everything twice",
  (algorithm) => {
    const plan = createPlan(
      JSON.parse(JSON.stringify(createPlan({ ...query, algorithm, partitions: 3, treeInit: 30 }).config)),
    );
    const random = new SeededRandom(1);
    let [router, merger] = [new Router(plan), new Merger(plan)];
    const partitions = [0, 1, 2].map(() => new Partition(plan));
    const results = [];
    for (let start = 0; start <= points.length; start += 10) {
      if (start === 80) router.redeal(2);
      const messages = [
        ...(start < points.length ? router.push(toBlock(points.slice(start, start + 10))) : router.advance(Infinity)),
      ];
      const reports = messages.map((message) => partitions[message.partition].handle(throughJson(message)));
      for (const message of messages) expect(partitions[message.partition].handle(message)).toBeUndefined();
      for (const report of random.shuffle([...reports, ...reports]))
        results.push(...merger.add(JSON.parse(JSON.stringify(report))));
      [router, merger] = [
        new Router(plan, { state: throughJson(router.save()) }),
        new Merger(plan, throughJson(merger.save())),
      ];
      for (const [i, partition] of partitions.entries())
        partitions[i] = new Partition(plan, throughJson(partition.save()));
    }
    expect(results).toEqual(expected);
  },
);

test("a snapshot resumes anywhere, also with another algorithm", async () => {
  for (const stop of [0, 1, 77, points.length]) {
    const first = detectOutliers(points.slice(0, stop), query, { drain: false });
    expect(() => first.snapshot()).toThrow("only when the source has ended");
    const before = await first.toArray();
    const resume = JSON.parse(JSON.stringify(first.snapshot()));
    const rest = detectOutliers(
      points.slice(stop),
      { ...query, algorithm: "naive", partitions: 2, nJobs: 1 },
      { resume },
    );
    expect([...before, ...(await rest.toArray())]).toEqual(expected);
    expect(() => detectOutliers([], { ...query, S: 10 }, { resume })).toThrow("slides of 5");
  }
});

test("points within the lateness count; later ones and incomplete ones are dropped and counted", async () => {
  const stream = [...at(1, 14, 9, 20, 9, 10), { id: 6, time: 21, values: [Number.NaN] }];
  const run = detectOutliers(stream, { W: 10, S: 10, R: 1, k: 9 });
  expect(await run.map(({ end, ids }) => [end, ids]).toArray()).toEqual([
    [10, [0, 2]],
    [20, [1, 5]],
    [30, [3]],
  ]);
  expect(run.tallies).toEqual({ points: 7, late: 1, missing: 1 });
});

test("a result does not wait for the next point, and a pause of years costs nothing", async () => {
  let resolve = (_count) => {};
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  async function* live() {
    yield* at(0, 1e12);
    await promise;
  }
  const ends = [];
  await detectOutliers(live(), { W: 2, S: 1, R: 1, k: 1 })
    .filter(({ count }) => count > 0)
    .writeTo(({ end }) => resolve(ends.push(end)));
  expect(ends).toEqual([1, 2, 1e12 + 1, 1e12 + 2]);
});

test("algorithms and partitioners come from plugins", async () => {
  const base = { description: "A test.", options: Type.Object({}) };
  const bySign = definePartitioner({
    ...{ ...base, type: "by_sign" },
    create: () => ({
      partitions: 2,
      fit: () => (row, _id, targets) => targets.push(Number(row[0] > 0), Number(row[0] <= 0)),
    }),
  });
  const newest = defineAlgorithm({
    ...{ ...base, type: "newest" },
    create: () => ({
      spaces: ["single"],
      partitioning: "any",
      start: () => ({ step: ({ ids, owned }, due) => due.map(() => [...ids.filter((_, i) => owned[i])]) }),
    }),
  });
  const registry = createRegistry(corePlugin, proudPlugin, [bySign, newest]);
  for (const nJobs of [1, 2]) {
    const config = { ...query, partitioning: "by_sign", nJobs };
    expect(await detectOutliers(points, config, { registry }).toArray()).toEqual(expected);
  }
  const run = detectOutliers(
    at(1, 2, 7),
    { ...query, W: 5, algorithm: "newest", partitions: 2, nJobs: 2 },
    { registry },
  );
  expect(await run.map(({ ids }) => ids).toArray()).toEqual([[0, 1], [2]]);
});

test.each([
  [{ W: 12 }, "W (12) must be a multiple of S (5)"],
  [{ algorithm: "pmcod", space: "rk" }, "pmcod is for the space single, not rk"],
  [{ algorithm: "amcod", W: [20, 40] }, "amcod is for the space rk, not rkws"],
  [{ algorithm: "naive", partitioning: "grid" }, "naive needs the partitioning replication, not grid"],
  [{ algorithm: "pmcood" }, 'Did you mean "pmcod"'],
  [{ distance: "jaccard" }, "cells needs the Euclidean distance"],
  [{ R: -1 }, "$.R: expected a number at least 0"],
])("%j is refused", (config, message) => {
  expect(() => createPlan({ ...query, ...config })).toThrow(message);
});

test("text is read in any pieces, and a malformed line is named after the results before it", async () => {
  const lines = [];
  const run = detectOutliers(parsePoints(["0&1,", "2\r", "\n\n1&1,2\r5&0,", "0\n6&0,x\n"]), { W: 2, S: 2, R: 1, k: 1 });
  await expect(run.writeTo((result) => lines.push(formatResult(result)))).rejects.toThrow('Line 5, "6&0,x", has "x"');
  expect(lines).toEqual(["2;(2,2,1.0,1);0"]);
  const problems = {
    "0,1": 'has no "&"',
    "a&1": "whole number",
    "0&": 'has ""',
    "0&1\n1&1,2": "has 2 values",
    "0&1e999": "where a number",
  };
  for (const [text, message] of Object.entries(problems)) {
    await expect(detectOutliers(parsePoints(text), query).toArray()).rejects.toThrow(message);
  }
  expect([0, 0.45, 2, 1e-4, 1.5e7].map(formatRadius)).toEqual(["0.0", "0.45", "2.0", "1.0E-4", "1.5E7"]);
  expect(parseJsonPoint('{"id":"7","timestamp":"1612345678901","value":[0.04,84.87]}')).toEqual({
    id: 7,
    time: 1612345678901,
    values: [0.04, 84.87],
  });
  expect(() => parseJsonPoint('{"id":1}')).toThrow("is not a point");
});
