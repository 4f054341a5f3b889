import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { argMax, corePlugin, createRegistry, fromSnapshot, mean, rowOf, sliceRows, toSnapshot } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { expectClose } from "tsad-tooling/testing";
import { expect, onTestFinished, test } from "vitest";
import { deepGpuPlugin, LSTMAD, toSageMakerCsv } from "../index.js";

const small = { contextLength: 10, hiddenSize: 8, epochs: 4, sequenceStride: 2, shards: 2 };
const train = waves(400, 2);
const next = waves(120, 2, 400);

function scratchFile(name) {
  const folder = mkdtempSync(join(tmpdir(), "tsad-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

test("learns a wave down to its noise, and ranks a spike first", () => {
  const detector = LSTMAD({ ...small, epochs: 20, lr: 0.02 }).fit(train);
  const spiked = { ...next, values: next.values.with(2 * 100, 4) };
  const { scores, extras, labels } = detector.predictNew(spiked);
  const errors = extras.predicted_x1.slice(10, 100).map((value, i) => (value - rowOf(next, 10 + i)[1]) ** 2);
  expect(Math.sqrt(mean(errors))).toBeLessThan(0.26);
  expect([argMax(scores), labels[100]]).toEqual([100, 1]);
});

test("the log-likelihood is that of the Gaussian of the held-out errors", () => {
  const series = waves(300, 1).values.map((value) => 50 * value);
  const { extras } = LSTMAD(small).fit(series).training;
  const errors = series.map((value, i) => value - extras.predicted_x0[i]).subarray(240);
  const spread = mean(errors.map((error) => (error - mean(errors)) ** 2));
  const expected = errors.map((error) => -(Math.log(2 * Math.PI * spread) + (error - mean(errors)) ** 2 / spread) / 2);
  expectClose(extras.log_likelihood.subarray(240), expected, 1e-5);
  expect(toSageMakerCsv({ extras }).split("\n").slice(9, 11)).toEqual([
    ",",
    `${extras.log_likelihood[10]},${extras.predicted_x0[10]}`,
  ]);
});

test.each([
  {},
  { predictionLength: 3 },
  { predictionLength: 15 },
  { contextHop: 1 },
  { contextLength: 9, predictionLength: 2 },
])("a stream, resumed halfway, scores as the whole series does: %j", (config) => {
  const detector = LSTMAD({ ...small, epochs: 1, ...config }).fit(train);
  const first = detector.process(sliceRows(next, 0, 47)).scores;
  const copy = fromSnapshot(
    JSON.parse(JSON.stringify(toSnapshot(detector))),
    createRegistry(corePlugin, deepGpuPlugin),
  );
  expect([...first, ...copy.process(sliceRows(next, 47)).scores]).toEqual([...detector.scoreNew(next)]);
});

test("training that is cut off goes on from its checkpoint to the same weights, on any number of threads", () => {
  const config = { ...small, dropout: 0.2, patience: 3, checkpoint: scratchFile("run.safetensors") };
  const progress = (done) => {
    if (done === 0.5) throw new Error("killed");
  };
  expect(() => LSTMAD(config).fit(train, { progress })).toThrow("killed");
  const resumed = LSTMAD(config).fit(train);
  expect(resumed.notices[0]).toMatch(/goes on from epoch 2/);
  expect(resumed.model.save()).toEqual(
    LSTMAD({ ...config, checkpoint: undefined, nJobs: 1 })
      .fit(train)
      .model.save(),
  );
  expect(() => LSTMAD(config).fit(next)).toThrow(/other data or another network/);
});

test("a diverging loss is an error, and the last good checkpoint stays", () => {
  const checkpoint = scratchFile("run.safetensors");
  LSTMAD({ ...small, epochs: 2, checkpoint }).fit(train);
  const good = readFileSync(checkpoint);
  expect(() => LSTMAD({ ...small, lr: 1e6, checkpoint }).fit(train)).toThrow(
    /diverged in epoch 3.*still holds epoch 2/,
  );
  expect(readFileSync(checkpoint).equals(good)).toBe(true);
  writeFileSync(checkpoint, good.subarray(0, 3000));
  expect(() => LSTMAD({ ...small, checkpoint }).fit(train)).toThrow(/not a whole safetensors file/);
});

test("a validation file is measured each epoch, and stops training early", () => {
  const validation = scratchFile("valid.csv");
  writeFileSync(
    validation,
    ["x1,x0", ...Array.from({ length: 120 }, (_, i) => [...rowOf(next, i)].reverse())].join("\n"),
  );
  const { history } = LSTMAD({ ...small, validation, epochs: 200, patience: 2, lr: 0.05 }).fit(train).model;
  const errors = history.map(({ validMse }) => validMse);
  expect(errors.indexOf(Math.min(...errors))).toBe(history.length - 3);
  expect(Math.min(...errors)).toBeLessThan(0.2);
  writeFileSync(validation, "1,2,3\n4,5,6");
  expect(() => LSTMAD({ ...small, validation }).fit(train)).toThrow(/valid.csv: Wrong width: expected 2 values, got 3/);
});

test("a constant column and a repeated one give sound scores", () => {
  const rows = Array.from({ length: 200 }, (_, i) => [train.values[2 * i], train.values[2 * i], 5]);
  const { scores } = LSTMAD(small)
    .fit(rows)
    .predictNew(rows.with(100, [rows[100][0], rows[100][0], 6]));
  expect([scores.subarray(10).every(Number.isFinite), argMax(scores)]).toEqual([true, 100]);
});

test("too few rows, and a GPU that is not there, are clear errors", async () => {
  expect(() => LSTMAD({ contextLength: 100 }).fit(waves(50, 1))).toThrow(/at least 127 complete rows.*but has 50/);
  expect(() => LSTMAD({ device: "gpu" }).fit(train)).toThrow(/Use fitAsync/);
  await expect(LSTMAD({ device: "gpu", adapters: ["nonesuch"] }).fitAsync(train)).rejects.toThrow(/set device to cpu/);
});

test("a constant series has no events", () => {
  expect(LSTMAD(small).fit(new Float64Array(600).fill(7)).training.labels).not.toContain(1);
});

test("a value outside its band is flagged, in a batch and in a stream", () => {
  const detector = LSTMAD(small).fit(waves(400, 2));
  const next = waves(100, 2, 400);
  next.values[2 * 60 + 1] += 20;
  for (const { labels, expected, lower, upper } of [detector.predictNew(next), detector.process(next)]) {
    expect(upper[1][60]).toBeLessThan(next.values[2 * 60 + 1]);
    expect(upper[1][60] - expected[1][60]).toBeCloseTo(expected[1][60] - lower[1][60]);
    expect(labels[60]).toBe(1);
  }
});
