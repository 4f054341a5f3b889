import { readFileSync } from "node:fs";
import { rowOf, sliceRows, toMatrix } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { erf, logGamma, NeighbourIndex, studentQuantile } from "./index.js";

const peers = JSON.parse(readFileSync(new URL("../fixtures/peers.json", import.meta.url), "utf8"));

test.each(peers.distances)("$metric equals scipy's", ({ metric, params, rows, distances }) => {
  const data = toMatrix(rows);
  const index = new NeighbourIndex(data, { metric, metricParams: params });
  expectClose(
    rows.map((_, i) => index.metric.distance(rowOf(data, 0), rowOf(data, i))),
    distances,
  );
  expectClose(
    index.nearest(rows.length, sliceRows(data, 0, 1)).distances,
    distances.toSorted((a, b) => a - b),
  );
});

test("special functions equal scipy's", () => {
  for (const [x, expected] of peers.erf) expect(erf(x)).toBeCloseTo(expected, 10);
  for (const [x, expected] of peers.logGamma) expectClose([logGamma(x)], [expected], 1e-10);
  for (const [tail, degrees, expected] of peers.student) expectClose([studentQuantile(tail, degrees)], [expected]);
});
