// The comparisons with PyTorch, which run on the CPU in the unit tests and on WebGPU in the integration tests.
import { readFileSync } from "node:fs";
import { createRegistry, resolveOptions } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { complete } from "./engine/session.js";
import { readWeights, writeWeights } from "./engine/weights.js";
import { lstmAdOptions } from "./lstm-ad/options.js";
import { planTraining } from "./lstm-ad/training.js";
import { sprtOptions } from "./sprt/options.js";
import { planSprt } from "./sprt/training.js";

export const pytorch = JSON.parse(readFileSync(new URL("../fixtures/pytorch.json", import.meta.url), "utf8"));

const TOLERANCE = 2e-5;

export const toWeights = (lists) =>
  Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, Float32Array.from(list)]));

function expectWeights(actual, expected) {
  expect(Object.keys(actual).sort()).toEqual(Object.keys(expected).sort());
  for (const name in expected) expectClose(actual[name], expected[name], TOLERANCE);
}

export function tandemCase({ options, width, frames, labels }) {
  const filled = (value) => new Float64Array(width).fill(value);
  return {
    options: resolveOptions(sprtOptions, { ...options, batchSize: 5 }, createRegistry()),
    scaling: { centres: filled(0), spreads: filled(1), limits: filled(100) },
    sequences: {
      steps: 6,
      features: Array.from({ length: width }, (_, j) => `x${j}`),
      classes: ["a", "b", "c"],
      labels: Int32Array.from(labels),
      frames: (index) => Float64Array.from(frames.slice(index * 6 * width, (index + 1) * 6 * width)),
    },
  };
}

export async function withSession(device, plan, weights, body) {
  const session = await device.load(plan);
  try {
    writeWeights(session, plan, weights);
    return await body(session);
  } finally {
    session.close();
  }
}

export async function gradientsOf(session, plan, program, runs) {
  session.runBatch(program, runs);
  await session.sumGradients();
  return complete(readWeights(session, plan, ({ gradient }) => gradient));
}

export function testParity(openDevice) {
  const { forecaster } = pytorch;
  const values = Float32Array.from(forecaster.series);
  const series = { rows: 30, width: 3, values, inputs: values };
  const options = resolveOptions(lstmAdOptions, forecaster.options, createRegistry());

  test("the forecaster's outputs, losses and gradients equal PyTorch's", async () => {
    const device = await openDevice();
    const { plan, learning, scoring } = planTraining(options, 3, 12, device);
    await withSession(device, plan, toWeights(forecaster.weights), async (session) => {
      const forecasts = await complete(scoring.forecast(session, series));
      expectClose(forecasts.values.subarray(8 * 3), forecaster.forecasts, TOLERANCE);
      const runs = learning.stage(session, series, forecaster.starts);
      expectWeights(await gradientsOf(session, plan, learning.program, runs), forecaster.gradients);
      expectClose((await session.read(learning.errors)).subarray(0, 2), forecaster.losses, TOLERANCE);
    });
  });

  test("three steps of AdamW with clipping equal PyTorch's", async () => {
    const device = await openDevice();
    const { plan, learning, adam } = planTraining(options, 3, 11, device);
    await withSession(device, plan, toWeights(forecaster.weights), async (session) => {
      const runs = learning.stage(session, series, forecaster.starts);
      for (let step = 0; step < 3; step++) await complete(adam.step(session, learning.program, runs, options.lr));
      expectWeights(await complete(readWeights(session, plan)), forecaster.afterThreeSteps);
    });
  });

  test.each(Object.keys(pytorch.tandem))("%s: evidence, losses and gradients equal PyTorch's", async (name) => {
    const expected = pytorch.tandem[name];
    const { options, sequences, scaling } = tandemCase(expected);
    const device = await openDevice();
    const { plan, learning, scoring } = planSprt(options, { train: sequences, validation: sequences }, device);
    await withSession(device, plan, toWeights(expected.weights), async (session) => {
      expectClose(await complete(scoring.evidence(session, sequences, scaling)), expected.evidence, TOLERANCE);
      const runs = learning.stage(session, sequences, [0, 1, 2, 3, 4], scaling);
      expectWeights(await gradientsOf(session, plan, learning.program, runs), expected.gradients);
      const losses = await session.read(learning.losses);
      expectClose([losses[0], losses[8]], expected.losses, TOLERANCE);
    });
  });
}
