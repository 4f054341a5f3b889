import { readFileSync } from "node:fs";
import {
  argMax,
  corePlugin,
  createRegistry,
  fromColumns,
  fromSnapshot,
  SeededRandom,
  sliceRows,
  toSnapshot,
} from "@tsad/core";
import { checksOfSpec, waves } from "@tsad/core/testing";
import { matrixProfile } from "@tsad/kernels";
import { expectClose, testConformance } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { MatrixProfile } from "./matrix-profile.js";

const stumpy = JSON.parse(readFileSync(new URL("../../fixtures/matrix-profile.json", import.meta.url), "utf8"));

test.each(stumpy.cases)("matches stumpy with $config, at any offset", ({ config, own, joined }) => {
  for (const offset of [0, 2 ** 40]) {
    const shifted = (values) => values.map((value) => (value ?? Number.NaN) + offset);
    const { model } = MatrixProfile(config).fit(fromColumns([shifted(stumpy.series)]));
    expectClose(model.profile.distances, own, 1e-6);
    expectClose(model.join(shifted(stumpy.other)).distances, joined, 1e-6);
  }
});

test("finds the period, scores every row and lists discords that do not overlap", () => {
  const data = waves(1000, 1);
  data.values.fill(0, 500, 525);
  const detector = MatrixProfile().fit(data);
  const [first, second] = detector.model.discords(2);
  expect(detector.notices[0]).toContain("period of 25");
  expect(detector.trainingScores.every(Number.isFinite)).toBe(true);
  expect(Math.abs(argMax(detector.trainingScores) - 512)).toBeLessThan(13);
  expect(Math.abs(first.start - 500)).toBeLessThan(13);
  expect(Math.abs(second.start - first.start)).toBeGreaterThanOrEqual(25);
});

test("a short series gets both numbers", () => {
  expect(() => MatrixProfile({ m: 40 }).fit(waves(30, 1))).toThrow(/needs 51 rows.* has 30/);
});

test.each([true, false])("the causal form equals the join with earlier windows (normalize: %s)", (normalize) => {
  const random = new SeededRandom(3);
  const values = Float64Array.from({ length: 500 }, () => random.normal()).fill(2, 100, 130);
  values[250] = 1e15;
  const config = { normalize, k: 2 };
  const { scores } = MatrixProfile({ ...config, windowSize: 8, causal: true, history: 60 }).process(
    fromColumns([values]),
  );
  const { distances } = matrixProfile(values, { ...config, window: 8, earlierOnly: true, reach: 62 });
  expectClose(scores.subarray(7), distances, 1e-6);
});

test.each([true, false])("a fitted model follows a stream as it joins a series (normalize: %s)", (normalize) => {
  const [training, stream] = [waves(200, 1), waves(150, 1, 777)];
  training.values.fill(2, 50, 70).fill(Number.NaN, 120, 122);
  stream.values.fill(-1, 30, 45).fill(1e15, 90, 91);
  const detector = MatrixProfile({ normalize, k: 2, windowSize: 8 }).fit(training);
  const first = detector.process(sliceRows(stream, 0, 60)).scores;
  const restored = fromSnapshot(toSnapshot(detector), createRegistry(corePlugin, [MatrixProfile]));
  const [rest, resumed] = [detector, restored].map((each) => each.process(sliceRows(stream, 60)).scores);
  expect(resumed).toEqual(rest);
  expectClose(
    [...first, ...rest],
    [...Array(7).fill(Number.NaN), ...detector.model.join(stream.values).distances],
    1e-6,
  );
});

for (const config of [{}, { causal: true, history: 300 }]) {
  const registry = createRegistry(corePlugin, [MatrixProfile]);
  describe(JSON.stringify(config), () => testConformance(checksOfSpec({ type: "MatrixProfile", config }, registry)));
}
