import { readFileSync } from "node:fs";
import {
  corePlugin,
  createRegistry,
  decodeState,
  encodeState,
  fromSnapshot,
  sum,
  Type,
  toMatrix,
  toSnapshot,
} from "@tsad/core";
import { conformanceChecks, waves } from "@tsad/core/testing";
import { expectClose, testConformance } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { defineKernel, fitOneClassSVM, OneClassSVM, restoreOneClassSVM, svmPlugin, toSparse } from "./index.js";

const peers = JSON.parse(readFileSync(new URL("../fixtures/peers.json", import.meta.url), "utf8"));

testConformance(conformanceChecks(svmPlugin, createRegistry(corePlugin, svmPlugin)));

test.each(peers.cases)("$config equals scikit-learn, on dense and on sparse rows", (expected) => {
  const config = { ...expected.config, tol: 1e-8 };
  const sampleWeight = expected.weighted ? peers.weights : undefined;
  const detector = OneClassSVM(config).fit(peers.train, { sampleWeight });
  const sparse = fitOneClassSVM(toSparse(toMatrix(peers.train)), config, sampleWeight);
  // scikit-learn keeps its kernel rows in single precision.
  expectClose(
    detector.trainingScores.map((score) => -score),
    expected.training,
    1e-4,
  );
  for (const model of [detector.model, sparse]) {
    expect([...model.support]).toEqual(expected.support);
    expectClose(model.dualCoef, expected.dualCoef, 1e-3);
    expectClose([model.offset, -model.intercept], [expected.offset, expected.offset], 1e-5);
    expectClose(model.decisionFunction(peers.new), expected.new, 1e-4);
    expectClose(model.decisionFunction(toSparse(toMatrix(peers.new))), expected.new, 1e-4);
    if (expected.coef) expectClose(model.coef, expected.coef, 1e-5);
  }
});

test("the example in scikit-learn's manual", () => {
  const rows = [[0], [0.44], [0.45], [0.46], [1]];
  const { model, training } = OneClassSVM({ gamma: "auto" }).fit(rows);
  expect([...model.predict(rows)]).toEqual([-1, 1, 1, 1, -1]);
  expect([...training.labels]).toEqual([1, 0, 0, 0, 1]);
  expect(Array.from(model.scoreSamples(rows), (value) => Math.floor(value * 1e4))).toEqual([
    17798, 20547, 20556, 20561, 17332,
  ]);
});

test("rows on the boundary are not outside", () => {
  const detector = OneClassSVM({ gamma: 1 / 3, nu: 0.02 }).fit([
    [1, 2, 3],
    [1, 2, 3.1],
    [1, 2, 3.2],
  ]);
  expect([...detector.training.labels]).toEqual([0, 0, 0]);
  expect([...detector.predictNew([[1, 2, 30]]).labels]).toEqual([1]);
});

test("a precomputed and a custom kernel equal the built-in one, and the custom one is saved by name", () => {
  const gaussian = (a, b) => Math.exp(-0.3 * sum(a.map((value, j) => (value - b[j]) ** 2)));
  const Gaussian = defineKernel({
    type: "Gaussian",
    description: "A test.",
    options: Type.Object({}),
    create: () => gaussian,
  });
  const gram = (rows) => rows.map((row) => peers.train.map((other) => gaussian(row, other)));
  const expected = OneClassSVM({ gamma: 0.3 }).fit(peers.train).scoreNew(peers.new);
  expectClose(OneClassSVM({ kernel: "precomputed" }).fit(gram(peers.train)).scoreNew(gram(peers.new)), expected);
  const snapshot = JSON.parse(JSON.stringify(toSnapshot(OneClassSVM({ kernel: Gaussian() }).fit(peers.train))));
  expectClose(fromSnapshot(snapshot, createRegistry(corePlugin, svmPlugin, [Gaussian])).scoreNew(peers.new), expected);
});

test("shrinking and a tiny cache reach the same optimum, which meets the conditions of optimality", () => {
  const data = waves(1500, 5);
  const [plain, ...others] = [{ shrinking: false }, {}, { cacheSize: 0.001 }].map((config) =>
    OneClassSVM({ nu: 0.3, gamma: 1, tol: 1e-6, ...config }).fit(data),
  );
  for (const detector of others) {
    expectClose(detector.trainingScores, plain.trainingScores, 1e-5);
    expectClose(detector.scoreNew(data), detector.trainingScores);
    const { support, dualCoef } = detector.model;
    expect(sum(dualCoef)).toBeCloseTo(450, 8);
    for (const [row, score] of detector.trainingScores.entries()) {
      if (Math.abs(score) > 1e-6) expect(dualCoef[support.indexOf(row)]).toBe(score > 0 ? 1 : undefined);
    }
  }
});

test("a weight counts as copies of its row, also beside a row with a missing value", () => {
  const rows = peers.train.slice(0, 20);
  const config = { gamma: 0.5, tol: 1e-9 };
  const weighted = OneClassSVM(config).fit([[Number.NaN, 0, 0, 0], ...rows], {
    sampleWeight: [9, 3, 0, ...new Array(18).fill(1)],
  });
  const copied = OneClassSVM(config).fit([rows[0], rows[0], rows[0], ...rows.slice(2)]);
  expectClose(weighted.scoreNew(peers.new), copied.scoreNew(peers.new), 1e-7);
});

test("sparse rows may have a billion columns, and their model can be saved", () => {
  const rows = { rows: 3, width: 1e9, indptr: [0, 1, 2, 3], indices: [5, 5, 999_999_999], data: [1, 1, 1] };
  const config = { kernel: "linear", nu: 1 };
  const restored = restoreOneClassSVM(decodeState(encodeState(fitOneClassSVM(rows, config).save())), config);
  expect([...restored.scoreSamples(rows)]).toEqual([2, 2, 1]);
});

test("trouble is named", () => {
  const stopped = OneClassSVM({ maxIter: 2 }).fit(peers.train);
  expect([stopped.model.fitStatus, stopped.notices]).toEqual([
    1,
    [expect.stringMatching(/did not converge in 2 steps/)],
  ]);
  expect(() => stopped.model.coef).toThrow("Only the linear kernel");
  expect(() => OneClassSVM({ kernel: "rfb" })).toThrow(/kernel: expected one of "linear"/);
  expect(() => OneClassSVM({ kernel: "precomputed" }).fit(peers.train)).toThrow("must be square");
  expect(() => OneClassSVM({ kernel: "poly", gamma: 1e200 }).fit(peers.train)).toThrow("not finite");
  expect(() => OneClassSVM().fit([1, 2], { sampleWeight: [1] })).toThrow("1 values for 2 rows");
  expect(() => OneClassSVM().fit([1, 2], { sampleWeight: [0, 0] })).toThrow("No row has any weight");
  expect(() => fitOneClassSVM({ rows: 1, width: 2, indptr: [0, 1], indices: [2], data: [1] })).toThrow("below 2");
});
