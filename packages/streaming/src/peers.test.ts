import { readFileSync } from "node:fs";
import { defineStreamingDetector, mean, Type } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { ExactStorm, IncrementalLOF, KNNCAD, LoOP, Normalized, SPOT, SpectralResidual } from "./index.js";

const peers = JSON.parse(readFileSync(new URL("../fixtures/peers.json", import.meta.url), "utf8"));
const { series, table } = peers;

function expectFrom(first, detector, rows, expected, tolerance = 1e-9) {
  expectClose(detector.process(rows).scores.subarray(first), expected.slice(first), tolerance);
}

test("KNNCAD equals PySAD's", () =>
  expectFrom(79, KNNCAD({ probationary_period: 80, holdOff: true }), series, peers.knncad));

test("SpectralResidual equals StreamAD's, at odd and even lengths", () => {
  expectFrom(50, SpectralResidual(), series, peers.spectral);
  const even = SpectralResidual({ window_len: 61, extend_len: 3, ahead_len: 5, mag_num: 3 });
  expectFrom(61, even, series, peers.spectralEven);
});

test("SPOT equals StreamAD's with scipy's tail fit, and finds the same peaks as the unchanged one", () => {
  const detector = SPOT({ prob: 1e-3, window_len: 120, global_memory: false, deviance_ratio: 0.01 });
  const capped = detector.process(series).scores.map((score) => Math.min(score, 1));
  expectClose(capped, peers.spot, 1e-3);
  expect([...capped].map((score) => score > 0)).toEqual(peers.spotUnchanged.map((score) => score > 0));
  for (const spike of [260, 400]) expect([capped[spike], peers.spotUnchanged[spike]]).toEqual([1, 1]);
});

test("ExactStorm equals PySAD's, with a given and a calibrated radius", () => {
  expectFrom(2, ExactStorm({ window_size: 60, max_radius: 1.5, calibrationSize: 2 }), table, peers.storm);
  const calibrated = ExactStorm({ window_size: 120, calibration_size: 50, outlier_fraction: 0.05 });
  expectFrom(50, calibrated, table, peers.stormCalibrated);
});

test("LoOP equals PySAD's", () => {
  expectFrom(0, LoOP({ initial_X: table.slice(0, 80), num_neighbors: 7, extent: 2 }), table.slice(80), peers.loop);
});

test("IncrementalLOF equals River's over a sliding window", () => {
  expectFrom(7, IncrementalLOF({ n_neighbors: 5, windowSize: 60 }), table, peers.lof, 1e-8);
});

test.each([
  [true, "normalizedGlobal"],
  [false, "normalizedWindow"],
])("Normalized with isGlobal %s equals StreamAD's above the mean, and is 0 below it", (isGlobal, name) => {
  const Identity = defineStreamingDetector({
    type: "Identity",
    description: "The value itself.",
    tags: ["univariate"],
    options: Type.Object({}),
    create: () => ({ score: (row) => row[0], learn() {}, save: () => null }),
  });
  const expected = peers[name].map((score, row) => {
    const earlier = series.slice(isGlobal ? 0 : Math.max(0, row - 49), row);
    return series[row] < mean(earlier) ? 0 : score;
  });
  expect(expected.filter((score) => score > 0 && score < 1).length).toBeGreaterThan(0);
  expectFrom(50, Normalized({ detector: Identity(), sigma: 1, isGlobal, windowLen: 50 }), series, expected);
});
