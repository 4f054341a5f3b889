import { decisionFunction, GMM, KNN, LOF, MiniBatchKMeans, makeBlobs, SparseStructureLearning } from "@tsad/batch";
import { Chain, fromSpec, SeededRandom, StandardScaler, toMatrix, toSnapshot } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { plotAnomalyScore, plotGraphicalModel, plotPartialCorrelation, plotRocCurve } from "@tsad/report";
import { describe, expect, test } from "vitest";
import { registry, warnings } from "./originals.support.js";

const EXAMPLE = [0, 1, 0, -1, 0, 1, 0, -1, 0, 1].map((y, x) => [x < 9 ? x : 1000, y]);
const LAST_ROW = [0, 0, 0, 0, 0, 0, 0, 0, 0, 1];
const fitted = (type, rows, config = {}) => fromSpec({ type, config }, registry).fit(rows);

describe("1000 among 0 to 8", () => {
  const types =
    "GMM HBOS KDE SparseStructureLearning FastABOD MiniBatchKMeans LOF KNN OneTimeSampling IForest LODA ECOD Windowed";

  test.each(types.split(" "))("is flagged by %s with no options", (type) => {
    expect([...fitted(type, EXAMPLE).training.labels]).toEqual(LAST_ROW);
  });

  test.each(["GMM", "HBOS", "KDE", "SparseStructureLearning"])("is flagged by %s with kenchi's defaults", (type) => {
    const config = { contamination: 0.1, ...(type === "GMM" && { random_state: 0 }) };
    expect([...fitted(type, EXAMPLE, config).training.labels]).toEqual(LAST_ROW);
  });

  test("lies on PCA's own axis, and the run says what to set", () => {
    const { training, notices } = fitted("PCA", EXAMPLE);
    expect(training.labels[9]).toBe(0);
    expect(notices).toEqual([expect.stringMatching(/far value unflagged.*Set contamination/)]);
  });

  test("does not make a tenth of ordinary rows outliers", () => {
    const random = new SeededRandom(1);
    const tables = Array.from({ length: 200 }, () => EXAMPLE.map(() => [random.normal(), random.normal()]));
    const detectors = tables.map((table) => GMM().fit(table));
    expect(detectors.filter(({ training }) => training.labels.includes(1)).length).toBeLessThan(10);
    expect(detectors.flatMap(({ notices }) => notices)).toEqual([]);
  });
});

describe.each([
  ["GMM", "meanLogLikelihood"],
  ["KDE", "meanLogLikelihood"],
  ["PCA", "meanLogLikelihood"],
  ["PCA", "transform"],
  ["SparseStructureLearning", "meanLogLikelihood"],
  ["SparseStructureLearning", "featurewiseScores"],
  ["LODA", "scoreFeatures"],
  ["MiniBatchKMeans", "labelsOf"],
  ["MiniBatchKMeans", "inertiaOf"],
  ["OneClassSVM", "scoreSamples"],
])("%s's %s", (type, method) => {
  const records = EXAMPLE.map(([a, b]) => ({ a, b }));
  const { model } = fitted(type, records);
  const expected = model[method](toMatrix(EXAMPLE));

  test("takes lists, and records with their fields in any order", () => {
    expect(model[method](EXAMPLE)).toEqual(expected);
    expect(model[method](records.map(({ a, b }) => ({ b, time: new Date(), a })))).toEqual(expected);
  });

  test("refuses another width", () => {
    expect(() => model[method]([[1, 2, 3]])).toThrow(/Wrong width: expected 2/);
  });
});

test("a model's methods pass over a missing value, as fit does", () => {
  const gappy = [[null, 1], ...EXAMPLE];
  const { model } = MiniBatchKMeans({ nClusters: 2 }).fit(gappy);
  expect([...model.labelsOf(gappy)]).toEqual([-1, ...model.labelsOf(EXAMPLE)]);
  expect(model.inertiaOf(gappy)).toBe(model.inertiaOf(EXAMPLE));
});

test("a model's methods take whole rows where the detector reads some columns", () => {
  const { model } = GMM({ features: ["x1"] }).fit(EXAMPLE);
  expect(model.meanLogLikelihood(EXAMPLE)).toBe(model.meanLogLikelihood(EXAMPLE.map(([, y]) => y)));
});

test.each([LOF, KNN])("a plain function is a metric", (part) => {
  const metric = (a, b) => Math.abs(a[0] - b[0]) + Math.abs(a[1] - b[1]);
  const detector = part({ metric, nNeighbors: 3 }).fit(EXAMPLE);
  expect(detector.trainingScores).toEqual(part({ metric: "manhattan", nNeighbors: 3 }).fit(EXAMPLE).trainingScores);
  expect(() => toSnapshot(detector)).toThrow(/cannot hold a plain function.*defineDistance/);
});

test("make_blobs' arguments can be pasted", () => {
  const seen = warnings();
  const pasted = { centers: 2, center_box: [0, 5], cluster_std: 0.5, n_features: 3, n_samples: 50, random_state: 7 };
  const blobs = makeBlobs({ ...pasted, contamination: 0.1 });
  expect([blobs.data.rows, blobs.data.width, blobs.labels.filter(Boolean).length]).toEqual([50, 3, 5]);
  expect(blobs).toEqual(
    makeBlobs({
      centers: 2,
      centerBox: [0, 5],
      clusterStd: 0.5,
      nFeatures: 3,
      nSamples: 50,
      seed: 7,
      contamination: 0.1,
    }),
  );
  expect(makeBlobs({ random_state: null }).data.rows).toBe(500);
  expect(seen).toEqual([]);
});

test("an unknown option gets one warning with the nearest name, and the call goes on", () => {
  const seen = warnings();
  for (let i = 0; i < 2; i++) expect(makeBlobs({ n_sample: 50 }).data.rows).toBe(500);
  expect(seen).toEqual(['tsad: makeBlobs has no option "n_sample", and ignores it. Did you mean "nSamples"?']);
});

test("the plots' arguments can be pasted", () => {
  const seen = warnings();
  const scores = [1, 2, 1, 9];
  const pasted = {
    xlabel: "Row",
    ylabel: null,
    xlim: null,
    ylim: [0, 20],
    figsize: [5, 3],
    threshold: null,
    title: null,
  };
  expect(plotAnomalyScore(scores, pasted)).toBe(
    plotAnomalyScore(scores, { xLabel: "Row", yLabel: null, yLim: [0, 20], width: 500, height: 300 }),
  );
  expect(plotRocCurve([0, 0, 0, 1], scores, { xlabel: "FPR", ylabel: "TPR" })).toMatch(/>FPR<.*>TPR</);
  const correlations = SparseStructureLearning().fit(waves(100, 3)).model.partialCorrelations();
  expect(plotGraphicalModel(correlations, { random_state: 3 })).toBe(plotGraphicalModel(correlations, { seed: 3 }));
  expect(plotPartialCorrelation(correlations, { figsize: [4, 4], cbar: false })).toContain('width="400"');
  expect(seen).toEqual([]);
});

test("a chain has its detector's decision function and fitted attributes", () => {
  const data = waves(100, 3);
  const scaled = StandardScaler().fit(data).transformAll(data);
  const chain = Chain({ transforms: [StandardScaler()], detector: SparseStructureLearning() }).fit(data);
  const bare = SparseStructureLearning().fit(scaled);
  expect(decisionFunction(chain)).toEqual(decisionFunction(bare));
  expect(decisionFunction(chain).every(Number.isFinite)).toBe(true);
  expect(chain.model.detector.model.featurewiseScores(chain.model.transform(data))).toEqual(
    bare.model.featurewiseScores(scaled),
  );
});
