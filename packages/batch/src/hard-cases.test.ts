import {
  argMax,
  columnOf,
  corePlugin,
  createMatrix,
  createRegistry,
  fromSnapshot,
  rowOf,
  SeededRandom,
  sliceRows,
  Type,
  toMatrix,
  toSnapshot,
} from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { defineDistance } from "@tsad/kernels";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import {
  batchPlugin,
  ECOD,
  FastABOD,
  GMM,
  HBOS,
  IsolationForest,
  KDE,
  KNN,
  LODA,
  LOF,
  MiniBatchKMeans,
  makeBlobs,
  OneTimeSampling,
  PCA,
  SparseStructureLearning,
} from "./index.js";

const TABLE_DETECTORS = [
  LOF,
  KNN,
  FastABOD,
  OneTimeSampling,
  KDE,
  MiniBatchKMeans,
  IsolationForest,
  PCA,
  GMM,
  SparseStructureLearning,
  HBOS,
  LODA,
  ECOD,
];
const each = TABLE_DETECTORS.map((part) => [part.type, part]);
const blobs = makeBlobs({ nSamples: 600, nFeatures: 6, centers: 2, seed: 3 });

test("LOF: duplicates score alike and do not outrank the outlier", () => {
  const scores = LOF({ k: 3 }).fit([0, 0, 0, 0, 1, 2, 3, 4, 5, 100]).trainingScores;
  expect([argMax(scores), new Set(scores.subarray(0, 4)).size, scores.every(Number.isFinite)]).toEqual([9, 1, true]);
});

test("LOF: training rows and new rows have their own scores", () => {
  const rows = [
    [0, 0],
    [0, 1],
    [1, 1],
    [3, 0],
  ];
  const detector = LOF({ k: 2, metric: "manhattan" }).fit(rows);
  expectClose(detector.trainingScores, [0.875, 4 / 3, 0.875, 2]);
  expectClose(detector.scoreNew(rows), [0.875, 0.875, 0.875, 1.5]);
});

test("LOF: k above the row count is lowered with a notice", () => {
  const detector = LOF().fit([43.3, 62.9, 55.2, 48.6, 67.1, 421.5]);
  expect(detector.trainingScores[5]).toBeCloseTo(36.377551, 6);
  expect(detector.notices).toEqual(["nNeighbors (k) is 20, but there are only 6 rows. Using 2."]);
  expect(() => LOF().fit([1])).toThrow("needs at least 2 rows, but has 1");
});

test("equal scores get equal labels", () => {
  const rows = [...new Array(37).fill(1), ...new Array(13).fill(-1)];
  const { labels } = LOF({ k: 13, contamination: 0.2 }).fit(rows).training;
  expect([new Set(labels.subarray(0, 37)).size, new Set(labels.subarray(37)).size]).toEqual([1, 1]);
});

test.each([100, 1])("an isolation forest on %i equal rows scores 0.5", (count) => {
  const detector = IsolationForest().fit(new Array(count).fill([1, 2]));
  expect(new Set([...detector.trainingScores, ...detector.scoreNew([[5, 5]])])).toEqual(new Set([0.5]));
});

test.each(each)("%s: equal rows flag nothing, and few rows give finite scores or a message", (_, part) => {
  expect(new Set(part({ contamination: 0.2 }).fit(new Array(50).fill([3, 4])).training.labels)).toEqual(new Set([0]));
  for (const rows of [1, 2, 3, 4]) {
    try {
      const detector = part().fit(waves(rows, 3));
      expect([...detector.trainingScores, ...detector.scoreNew([[9, 9, 9]])].every(Number.isFinite)).toBe(true);
    } catch (error) {
      expect(error.message).toMatch(/needs at least \d rows/);
    }
  }
});

test.each(each)("%s: finds the blobs' outliers beside a constant and a copied column", (_, part) => {
  const rows = Array.from({ length: 600 }, (_, i) => [...rowOf(blobs.data, i), 7, blobs.data.values[6 * i]]);
  const scores = part().fit(rows).trainingScores;
  const top = [...scores.keys()].sort((a, b) => scores[b] - scores[a]).slice(0, 30);
  expect(top.filter((row) => blobs.labels[row]).length).toBeGreaterThanOrEqual(9);
});

test.each(each)("%s: threads do not change the scores", (_, part) => {
  const { data } = makeBlobs({
    nSamples: [KDE, FastABOD, LODA, LOF, KNN].includes(part) ? 2000 : 30_000,
    nFeatures: 16,
  });
  const [one, all] = [1, -1].map((nJobs) => part({ nJobs }).fit(data).trainingScores);
  expect(all.every((score, row) => score === one[row])).toBe(true);
});

test.each(each.filter(([type]) => type !== "ECOD"))(
  "%s: one absurd value is flagged, or refused as an overflow",
  (_, part) => {
    const { values, ...shape } = waves(200, 3);
    expect(part().fit({ ...shape, values: values.with(301, 1e15) }).training.labels[100]).toBe(1);
    try {
      const { scores, labels } = part().fit({ ...shape, values: values.with(301, 1e300) }).training;
      expect([scores.every(Number.isFinite), labels[100]]).toEqual([true, 1]);
    } catch (error) {
      expect(error.message).toMatch(/overflows. Scale the columns/);
    }
  },
);

test("kenchi's example flags the last row", () => {
  const rows = [0, 1, 2, 3, 4, 5, 6, 7, 8, 1000].map((x, i) => [x, [0, 1, 0, -1][i % 4]]);
  const configs = [
    [GMM],
    [HBOS],
    [KDE, { bandwidth: 1 }],
    [SparseStructureLearning],
    [LOF, { k: 3 }],
    [KNN, { k: 3 }],
    [IsolationForest],
    [FastABOD, { k: 3 }],
  ];
  for (const [part, config] of configs) {
    expect([...part({ contamination: 0.1, ...config }).fit(rows).training.labels]).toEqual([
      0, 0, 0, 0, 0, 0, 0, 0, 0, 1,
    ]);
  }
});

test("a singular covariance and a solver that stops early are reported", () => {
  const collinear = Array.from({ length: 50 }, (_, i) => [i, 2 * i, 5]);
  expect(GMM({ regCovar: 0 }).fit(collinear).notices[0]).toMatch(/singular/);
  expect(SparseStructureLearning({ alpha: 0 }).fit(collinear).notices[0]).toMatch(/singular/);
  expect(GMM({ nComponents: 3, maxIter: 1 }).fit(blobs.data).notices[0]).toMatch(/did not converge in 1 rounds/);
  expect(SparseStructureLearning({ maxIter: 1, tol: 0 }).fit(blobs.data).notices[0]).toMatch(/did not converge/);
  expect(() => PCA({ nComponents: 7 }).fit(blobs.data)).toThrow("at most 6");
  expect(() => KNN().fit([1, 2, 3], { sampleWeight: [1, 1, 1] })).toThrow("takes no sampleWeight");
});

test("GMM: every start finds the two blobs, and a warm start goes on from the last fit", () => {
  const { data } = makeBlobs({
    centers: [
      [-5, 0],
      [5, 0],
    ],
    contamination: 0,
  });
  for (const initParams of ["kmeans", "k-means++", "random_from_data", "random"]) {
    const { components } = GMM({
      nComponents: 2,
      initParams,
      nInit: 3,
      tol: 1e-9,
      maxIter: 300,
      covarianceType: "spherical",
    }).fit(data).model;
    expectClose(
      components.map(({ mean }) => mean[0]).sort((a, b) => a - b),
      [-5, 5],
      0.05,
    );
  }
  const config = { nComponents: 2, initParams: "random", tol: 0 };
  const twice = GMM({ ...config, maxIter: 2, warmStart: true })
    .fit(data)
    .fit(data);
  expectClose(twice.trainingScores, GMM({ ...config, maxIter: 4 }).fit(data).trainingScores);
});

test("PCA of a table wider than long leaves the variance that it did not keep", () => {
  const data = waves(12, 40);
  const [exact, iterated] = ["full", "arpack"].map((svdSolver) => PCA({ nComponents: 3, svdSolver }).fit(data));
  expectClose(iterated.trainingScores, exact.trainingScores, 1e-7);
  expectClose([exact.scoreSummary.mean * 12], [exact.model.noiseVariance * 9 * 11]);
});

test("beyond the training range HBOS keeps rising, and ECOD stays at its frozen tail", () => {
  const [near, far] = HBOS().fit([1, 2, 2, 3]).scoreNew([4, 400]);
  expect(far).toBeGreaterThan(near);
  expectClose(ECOD().fit([1, 2, 2, 3]).scoreNew([-9, 1, 2, 2.5, 9]), [8, 4, 4 / 3, 4, 8].map(Math.log));
});

test("LODA equals a plain loop over its projections and histograms, and blames the right column", () => {
  const detector = LODA({ nEstimators: 40, q: 0.05 }).fit(blobs.data);
  const projections = detector.model.projections();
  const costs = (row) =>
    Array.from({ length: 40 }, (_, m) => {
      const value = rowOf(projections, m).reduce((sum, weight, j) => sum + weight * row[j], 0);
      const { edges, densities } = detector.model.histogram(m);
      return -Math.log(densities[edges.subarray(0, -1).findLastIndex((edge) => edge <= value)]);
    });
  const rows = [...blobs.labels.keys()].filter((row) => !blobs.labels[row]).slice(0, 5);
  expectClose(
    rows.map((row) => detector.trainingScores[row]),
    rows.map((row) => costs(rowOf(blobs.data, row)).reduce((a, b) => a + b) / 40),
  );
  expect(detector.training.labels.filter((label) => label === 1)).toHaveLength(30);
  expect(argMax(detector.model.scoreFeatures(toMatrix([rowOf(blobs.data, rows[0]).with(4, 99)])).values)).toBe(4);
});

test("the forest's kernel equals a plain walk of its trees", () => {
  const { model, trainingScores } = IsolationForest({
    nEstimators: 7,
    maxSamples: 0.1,
    maxFeatures: 2,
    bootstrap: true,
  }).fit(blobs.data);
  const walk = (row, node) =>
    model.lefts[node] === node
      ? model.lengths[node]
      : walk(row, model.lefts[node] + Number(row[model.columns[node]] > model.cuts[node]));
  const expected = Array.from(
    { length: 600 },
    (_, i) => 2 ** -([...model.roots].reduce((sum, root) => sum + walk(rowOf(blobs.data, i), root), 0) / 7),
  );
  expectClose(trainingScores, expected, 1e-12);
  expect([model.maxSamples, model.samplesOf(0).length]).toEqual([60, 60]);
});

test.each(["gaussian", "exponential", "cosine", "linear"])(
  "the %s density integrates to 1, and stays finite out of reach",
  (kernel) => {
    const detector = KDE({ kernel, bandwidth: 0.5 }).fit([
      [0, 0],
      [0.3, 0],
    ]);
    const grid = createMatrix(
      160_000,
      2,
      Float64Array.from({ length: 320_000 }, (_, i) => ((i % 2 ? i >> 1 : Math.floor(i / 800)) % 400) * 0.025 - 5),
    );
    expect(detector.scoreNew(grid).reduce((sum, score) => sum + Math.exp(-score) * 0.025 ** 2, 0)).toBeCloseTo(1, 2);
    const [far, farther] = detector.scoreNew([
      [1e3, 0],
      [1e6, 0],
    ]);
    expect(far < farther && farther < Infinity).toBe(true);
  },
);

test("a custom distance is saved by name, and a slip in a metric's name lists the choices", () => {
  const create = () => (a, b) => Math.abs(a[0] - b[0]);
  const FirstColumn = defineDistance({ type: "FirstColumn", description: "A test.", options: Type.Object({}), create });
  const [train, fresh] = [sliceRows(blobs.data, 0, 99), sliceRows(blobs.data, 590)];
  const snapshot = JSON.parse(JSON.stringify(toSnapshot(LOF({ metric: FirstColumn() }).fit(train))));
  const restored = fromSnapshot(snapshot, createRegistry(corePlugin, batchPlugin, [FirstColumn]));
  expectClose(restored.scoreNew(fresh), LOF().fit(columnOf(train, 0)).scoreNew(columnOf(fresh, 0)));
  expect(() => LOF({ metric: "euclid" })).toThrow(/expected one of "minkowski"/);
});

test("the graphical model links the columns that depend on each other", () => {
  const random = new SeededRandom(1);
  const rows = Array.from({ length: 500 }, () => [random.normal(), random.normal()]).map(([a, b]) => [
    a,
    b,
    a + 0.3 * random.normal(),
  ]);
  const { model } = SparseStructureLearning({ alpha: 0.2 }).fit(rows);
  expect([model.edges().map(({ from, to }) => [from, to]), model.isolates()]).toEqual([[[0, 2]], [1]]);
});

test.each([
  ["HBOS with the most bins that fit a byte", () => HBOS({ bins: 255 })],
  ["HBOS with more", () => HBOS({ bins: 300 })],
  ["HBOS with edges inside the range", () => HBOS({ bins: [-1, 0, 1] })],
  ["LODA", () => LODA({ nEstimators: 7 })],
  ["PCA", () => PCA()],
])("%s: training scores are those of the complete rows as new ones", (_, create) => {
  const data = waves(1001, 3);
  const whole = create().fit(sliceRows(data, 0, 1000));
  expect(whole.trainingScores).toEqual(whole.scoreNew(sliceRows(data, 0, 1000)));
  for (const missing of [Number.NaN, -Infinity]) {
    data.values[3002] = missing;
    const gapped = create().fit(data);
    expect([gapped.missingRows, ...gapped.trainingScores]).toEqual([1, ...whole.trainingScores, Number.NaN]);
  }
});
