import { testConformance } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import {
  columnOf,
  corePlugin,
  createRegistry,
  defineBatchDetector,
  defineStreamingDetector,
  mean,
  rowOf,
  Type,
} from "./index.js";
import { checksOfSpec, conformanceChecks } from "./testing/index.js";

const Centroid = defineBatchDetector({
  type: "Centroid",
  description: "Distance from the mean row.",
  tags: ["multivariate", "shift-invariant"],
  options: Type.Object({}),
  fit: (data) => ({ model: around(Array.from({ length: data.width }, (_, j) => mean(columnOf(data, j)))) }),
  restore: (centre) => around(centre),
});

function around(centre) {
  const distance = (row) => Math.hypot(...row.map((value, j) => value - centre[j]));
  return {
    score: (data) => Float64Array.from({ length: data.rows }, (_, i) => distance(rowOf(data, i))),
    save: () => centre,
  };
}

const registry = createRegistry(corePlugin, [Centroid]);

testConformance(conformanceChecks([...corePlugin, Centroid], registry));

const compositions = {
  "streaming chain": {
    type: "Chain",
    config: { transforms: ["StandardScaler", { type: "Shingle", config: { size: 2 } }] },
  },
  "batch chain": { type: "Chain", config: { transforms: ["MinMaxScaler"], detector: "Centroid" } },
  "batch chain with context": { type: "Chain", config: { transforms: ["Shingle"], detector: "Centroid" } },
  "scaled ensemble": { type: "Ensemble", config: { aggregation: "AverageScore", scale: "standard" } },
  "mixed ensemble": {
    type: "Ensemble",
    config: { detectors: ["Centroid", "ZScore"], aggregation: "MaxScore", scale: "threshold" },
  },
  "alarm and moving threshold": {
    type: "ZScore",
    config: { threshold: "QuantileThreshold", alarm: { coolDown: 5, hysteresis: 0.3 } },
  },
  "exact MAD": {
    type: "RobustZScore",
    config: { madTracker: { type: "MadTracker", config: { exact: true, windowSize: 300 } } },
  },
};
for (const [name, spec] of Object.entries(compositions))
  describe(name, () => testConformance(checksOfSpec(spec, registry)));

describe("the kit catches a broken detector", () => {
  const faults = {
    "higher is more anomalous": (seen) => ({ score: (row) => (seen.length ? -Math.abs(row[0]) : Number.NaN) }),
    "not ready is not normal": () => ({ score: (row) => Math.abs(row[0]) }),
    "scoring changes nothing": (seen) => ({ score: (row) => seen.push(row[0]) }),
    "exact arithmetic": () => ({}),
    deterministic: () => ({ score: () => Math.random() }),
    resumable: (seen) => ({ score: () => seen.length, save: () => [] }),
    bounded: () => ({}),
    explainable: () => ({ explain: () => [1, 0, 0] }),
  };
  test.each(Object.keys(faults))("%s", async (promise) => {
    const Broken = defineStreamingDetector({
      type: "Broken",
      description: "Breaks a promise.",
      tags: ["multivariate", "shift-invariant"],
      options: Type.Object({}),
      create: (_, { state: seen = [] }) => ({
        score: (row) => (seen.length ? Math.abs(row[0]) : Number.NaN),
        learn: (row) => seen.push(row[0]),
        save: () => seen,
        ...faults[promise](seen),
      }),
    });
    const checks = conformanceChecks([Broken], createRegistry(corePlugin, [Broken]));
    await expect(checks.find(({ name }) => name === `Broken: ${promise}`).run()).rejects.toThrow(
      /score|snapshot|blame/,
    );
  });
});

test("the kit says which promises do not apply", () => {
  const skipped = (type) =>
    checksOfSpec({ type }, registry).flatMap(({ name, skip }) => (skip ? `${name}. ${skip}` : []));
  expect(skipped("Centroid")).toEqual(["Centroid: bounded. Not applicable: it learns no stream."]);
  expect(skipped("Ensemble")).toEqual([expect.stringMatching(/exact arithmetic. Not applicable/)]);
  expect(skipped("ZScore")).toEqual([]);
});

test("the kit catches scores that depend on the threads", async () => {
  const Racy = defineBatchDetector({
    ...Centroid,
    type: "Racy",
    options: Type.Object({ nJobs: Type.Number({ default: -1 }) }),
    fit: (data, { nJobs }) => ({ model: around(new Array(data.width).fill(nJobs * 1e-9)) }),
  });
  const checks = conformanceChecks([Racy], createRegistry(corePlugin, [Racy]));
  await expect(checks.find(({ name }) => name === "Racy: deterministic").run()).rejects.toThrow(/number of threads/);
});

describe.each([1, -1])("a detector of the side %i alone", (side) => {
  const OneSided = defineStreamingDetector({
    type: "OneSided",
    description: "How far a value is past the last one, on one side.",
    tags: ["univariate", "context", "bounded"],
    options: Type.Object({}),
    create: (_, { state: last = [Number.NaN] }) => ({
      score: (row) => Math.max(0, side * (row[0] - last[0])),
      learn: (row) => last.fill(row[0]),
      save: () => last,
    }),
  });
  testConformance(conformanceChecks([OneSided], createRegistry(corePlugin, [OneSided])));
});
