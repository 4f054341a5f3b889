import { detectOutliers } from "@tsad/proud";
import { expect, test } from "vitest";

const POINTS = Array.from({ length: 400 }, (_, i) => ({ id: 25 * i, values: [i === 210 ? 9 : (i % 4) / 10] }));

test.each([
  ["Naive", "single", "replication"],
  ["Advanced", "single", "replication"],
  ["AdvancedExtended", "single", "grid"],
  ["Slicing", "single", "tree"],
  ["PMCod", "single", "tree"],
  ["PMCodNet", "single", "grid"],
  ["AMCod", "rk", "grid"],
  ["Sop", "rkws", "grid"],
  ["PSod", "rkws", "tree"],
  ["PMCSky", "rk", "grid"],
])("%s answers the documented query in the space %s, by %s", async (algorithm, space, partitioning) => {
  const query = space === "single" ? { k: 50, R: 0.45 } : { k: [50], R: [0.45] };
  const results = await detectOutliers(POINTS, {
    ...query,
    W: 10_000,
    S: 500,
    algorithm,
    space,
    partitioning,
  }).toArray();
  expect([...results.find(({ end }) => end === 10_000).ids]).toEqual([25 * 210]);
});
