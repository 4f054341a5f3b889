import { readFileSync } from "node:fs";
import { hasSharedData, readSharedTable, sharedPath } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { bruteForce, latticeStream } from "./brute-force.support.js";
import { jaccard } from "./distances.js";
import { detectOutliers, parsePoints } from "./index.js";

const BY_VALUE = ["grid", "tree"];
const ALLOWED = {
  single: {
    naive: ["replication"],
    advanced: ["replication"],
    advanced_extended: BY_VALUE,
    slicing: BY_VALUE,
    pmcod: BY_VALUE,
    pmcod_net: BY_VALUE,
  },
  rk: { amcod: BY_VALUE, sop: BY_VALUE, psod: BY_VALUE, pmcsky: BY_VALUE },
  rkws: { sop: BY_VALUE, psod: BY_VALUE, pmcsky: BY_VALUE },
};
const SEEDS = Number(process.env.PROUD_SEEDS ?? 10);

test.each(Object.keys(ALLOWED))(
  "every algorithm and partitioning of the space %s equals brute force",
  async (space) => {
    for (let seed = 0; seed < SEEDS; seed++) {
      const { points, spaces, partitions, treeInit } = latticeStream(seed);
      const expected = JSON.stringify(bruteForce(points, spaces[space]));
      for (const [algorithm, methods] of Object.entries({ ...ALLOWED[space], cells: ["replication", ...BY_VALUE] })) {
        for (const partitioning of methods) {
          const config = { ...spaces[space], space, algorithm, partitioning, partitions, treeInit, nJobs: 1 };
          const actual = JSON.stringify(await detectOutliers(points, config).toArray());
          expect(actual === expected, `seed ${seed}: ${JSON.stringify(config)}`).toBe(true);
        }
      }
    }
  },
);

test("long windows, where trees split and the ring wraps, equal brute force", async () => {
  for (let seed = 0; seed < SEEDS / 5; seed++) {
    const { points, spaces } = latticeStream(seed, 1200);
    const query = { ...spaces.single, W: 120, S: 20, k: 12 };
    const expected = bruteForce(points, query);
    for (const algorithm of ["cells", ...Object.keys(ALLOWED.single)]) {
      expect(await detectOutliers(points, { ...query, algorithm, nJobs: 1 }).toArray()).toEqual(expected);
    }
  }
});

test("a point at exactly R is a neighbour, and the root is taken before comparing", async () => {
  const points = [
    { id: 0, values: [0, 0] },
    { id: 1, values: [0.1, 0.7] },
  ];
  const R = Math.sqrt(0.1 * 0.1 + 0.7 * 0.7);
  const results = await detectOutliers(points, { W: 2, S: 2, k: 1, R: [R, R - Number.EPSILON / 2] }).toArray();
  expect(results.map(({ count }) => count)).toEqual([0, 2]);
});

test("the tree serves another metric", async () => {
  const { points } = latticeStream(1);
  const sets = points.map((point) => ({ ...point, values: [point.id % 3, 3 + (point.id % 4), point.values[0]] }));
  const query = { W: 20, S: 5, R: 0.5, k: 4 };
  for (const algorithm of ["advanced", "slicing", "pmcod", "pmcsky"]) {
    const run = detectOutliers(sets, { ...query, algorithm, distance: "jaccard", partitions: 3, nJobs: 1 });
    expect(await run.toArray()).toEqual(bruteForce(sets, query, jaccard));
  }
  expect(jaccard([1, 2, 2], [2, 3, 4])).toBe(0.75);
});

describe.skipIf(!hasSharedData)("PROUD's samples", () => {
  test.each([
    ["STK", 0.45],
    ["TAO", 1.9],
  ])("%s gives the reference counts", async (name, R) => {
    const { window_end: ends, outliers } = readSharedTable(`proud/${name}/expected_counts.csv`);
    const text = readFileSync(sharedPath("proud", name, "input_20k.txt"), "utf8");
    for (const config of [{}, { partitioning: "tree", partitions: 16 }, { algorithm: "pmcod", partitions: 4 }]) {
      const run = detectOutliers(parsePoints(text), { W: 10_000, S: 500, k: 50, R, nJobs: 1, ...config });
      expect(await run.map(({ end, count }) => `${end},${count}`).toArray()).toEqual(
        ends.map((end, i) => `${end},${outliers[i]}`),
      );
    }
  });
});
