import { setTimeout as sleep } from "node:timers/promises";
import { batchPlugin, type LabelledRows, makeBlobs, SeasonalHybridESD, stl } from "@tsad/batch";
import {
  type BatchDetector,
  corePlugin,
  createRegistry,
  fromColumns,
  fromSpec,
  type Matrix,
  mean,
  SeededRandom,
  sliceRows,
} from "@tsad/core";
import { aucRoc } from "@tsad/metrics";
import { SCIKIT_LEARN } from "../peers/batch/environment.js";
import { assertClose, type Bench, keptAlive, type PythonPeer, time } from "../src/bench/bench.js";
import { hasSharedData, readSharedTable } from "../src/shared-data.js";

const SKLEARN = "scikit-learn 1.9.1";
const PYOD = "PyOD 3.6.10";
const registry = createRegistry(corePlugin, batchPlugin);

interface Job {
  type: string;
  shape: readonly [rows: number, width: number];
  peer: string;
  target: number;
  /** Both sides get it, in the peer's spelling. */
  config?: Record<string, unknown>;
  /** Left out where the peer draws other random numbers or scales its scores otherwise. ROC AUC must then agree. */
  tolerance?: number;
  /** How far apart the two ROC AUCs may be. */
  apart?: number;
  rounds?: number;
}

const TABLE = [100_000, 16] as const;
const TALL = [1_000_000, 16] as const;
const JOBS: Job[] = [
  { type: "IsolationForest", shape: TABLE, peer: SKLEARN, target: 5 },
  { type: "HBOS", shape: TABLE, peer: PYOD, target: 5, config: { n_bins: 10 } },
  { type: "LODA", shape: TABLE, peer: PYOD, target: 5, config: { n_bins: 10, n_random_cuts: 100 } },
  { type: "ECOD", shape: TABLE, peer: PYOD, target: 5, tolerance: 1e-6 },
  { type: "LOF", shape: [100_000, 8], peer: SKLEARN, target: 3, tolerance: 1e-6, rounds: 1 },
  { type: "LOF", shape: [20_000, 64], peer: SKLEARN, target: 1, tolerance: 1e-6, rounds: 3 },
  { type: "KNN", shape: [100_000, 8], peer: PYOD, target: 3, config: { n_neighbors: 20 }, tolerance: 1e-6, rounds: 1 },
  { type: "KNN", shape: [20_000, 64], peer: PYOD, target: 1, config: { n_neighbors: 20 }, tolerance: 1e-6, rounds: 3 },
  { type: "FastABOD", shape: [5000, 16], peer: PYOD, target: 2, config: { n_neighbors: 20 }, rounds: 3 },
  { type: "OneTimeSampling", shape: TABLE, peer: PYOD, target: 2, config: { subset_size: 20 }, apart: 0.2 },
  { type: "MiniBatchKMeans", shape: TABLE, peer: SKLEARN, target: 2 },
  { type: "PCA", shape: TABLE, peer: SKLEARN, target: 2, config: { n_components: 4 }, tolerance: 1e-6 },
  { type: "GMM", shape: TABLE, peer: SKLEARN, target: 2, config: { n_components: 5 }, rounds: 3 },
  { type: "KDE", shape: [10_000, 16], peer: SKLEARN, target: 2, config: { bandwidth: 1 }, rounds: 3 },
  { type: "SparseStructureLearning", shape: TABLE, peer: SKLEARN, target: 2, config: { alpha: 5 }, rounds: 7 },
  { type: "HBOS", shape: TALL, peer: PYOD, target: 5, config: { n_bins: 10 }, rounds: 5 },
  { type: "MiniBatchKMeans", shape: TALL, peer: SKLEARN, target: 2, rounds: 7 },
  { type: "PCA", shape: TALL, peer: SKLEARN, target: 2, config: { n_components: 4 }, tolerance: 1e-6, rounds: 7 },
];

const TABULAR = ["cardio", "glass", "ionosphere", "musk", "pendigits", "pima", "satellite", "shuttle", "vowels", "wbc"];
const RANDOMISED = [
  { type: "IsolationForest", peer: SKLEARN, seeds: 10 },
  { type: "LODA", peer: "anlearn 0.1.4", seeds: 3 },
  { type: "OneTimeSampling", peer: "kenchi 0.10.0", seeds: 200 },
  { type: "MiniBatchKMeans", peer: SKLEARN, seeds: 30 },
  { type: "GMM", peer: SKLEARN, seeds: 15, config: { nComponents: 3 } },
];

const count = (value: number): string => value.toLocaleString("en-US");

function trainingScores(type: string, config: Record<string, unknown>, data: Matrix): Float64Array {
  return keptAlive(fromSpec<BatchDetector>({ type, config }, registry).fit(data)).trainingScores;
}

async function compareSpeed(
  bench: Bench,
  python: PythonPeer,
  { type, shape, config = {}, tolerance, apart = 0.02, rounds = 15, ...row }: Job,
): Promise<void> {
  const [nSamples, nFeatures] = shape;
  const job = `${type}, ${nFeatures} columns`;
  if (!bench.wants(job)) return;
  const { data, labels } = makeBlobs({ nSamples, nFeatures, seed: 1 });
  // Both sides compile code and start threads on their first calls. That matters only for the short jobs.
  const warmUp = rounds > 3 ? data : sliceRows(data, 0, 500);
  await python.call("scores", type, config, warmUp);
  for (let run = 0; run < 5; run++) trainingScores(type, config, warmUp);
  await bench.compare<Float64Array, Float64Array>({
    ...{ ...row, job, rounds, size: `${count(nSamples)} rows` },
    tenth: () => trainingScores(type, config, sliceRows(data, 0, nSamples / 10)),
    async ours() {
      // The peer's BLAS threads spin for a while after its turn, and would hold a core during ours.
      await sleep(100);
      return time(() => trainingScores(type, config, data));
    },
    theirs: () => python.call("scores", type, config, data),
    agree: (ours, theirs) =>
      tolerance
        ? assertClose(ours, theirs, tolerance)
        : assertClose([aucRoc(labels, ours)], [aucRoc(labels, theirs)], apart),
  });
}

function readLabelled(name: string): LabelledRows {
  const { label, ...columns } = readSharedTable(`tabular/${name}.csv.gz`);
  return {
    data: fromColumns(Object.values(columns).map((column) => column.map(Number))),
    labels: Int8Array.from(label, Number),
  };
}

async function compareQuality(bench: Bench, python: PythonPeer): Promise<void> {
  for (const { type, peer, seeds, config } of RANDOMISED) {
    await bench.require({
      job: `Mean ROC AUC of ${type} against ${peer}`,
      size: `ten ODDS sets, ${seeds} seeds`,
      unit: "apart",
      atMost: 0.01,
      async measure() {
        const gaps: number[] = [];
        for (const { data, labels } of TABULAR.map(readLabelled)) {
          const ours = Array.from({ length: seeds }, (_, seed) =>
            aucRoc(labels, trainingScores(type, { ...config, seed }, data)),
          );
          gaps.push(mean(ours) - (await python.call<number>("mean_auc", type, seeds, data, labels)).answer);
        }
        return Math.abs(mean(gaps));
      },
    });
  }
}

function dailyCycle(rows: number): Float64Array {
  const random = new SeededRandom(1);
  return Float64Array.from(
    { length: rows },
    (_, row) => 5 * Math.sin((2 * Math.PI * row) / 1440) + random.normal() + (row % 997 ? 0 : 9),
  );
}

async function compareSeasonal(bench: Bench, python: PythonPeer): Promise<void> {
  const series = dailyCycle(100_000);
  const windows = { seasonal: 35, trend: 2257, low_pass: 1441, seasonal_jump: 4, trend_jump: 226, low_pass_jump: 145 };
  const seasonalOf = (values: Float64Array): Float64Array => stl(values, { period: 1440, seasonalWindow: 35 }).seasonal;
  await bench.compare<Float64Array, Float64Array>({
    job: "STL, robust, period 1,440",
    size: "100,000 points",
    peer: "statsmodels 0.15.0",
    target: 3,
    tenth: () => seasonalOf(series.subarray(0, 10_000)),
    ours: () => seasonalOf(series),
    theirs: () => python.call("seasonal", series, 1440, windows),
    agree: (ours, theirs) => assertClose(ours, theirs, 1e-6),
  });
  await bench.require({
    job: "SeasonalHybridESD, growth at ten times the size",
    size: "1,000,000 points, 49% tested",
    unit: "times (n log n gives 12, n² gives 100)",
    atMost: 15,
    async measure() {
      const seconds = async (rows: number): Promise<number> => {
        const values = dailyCycle(rows);
        const run = (): unknown => SeasonalHybridESD({ period: 1440, maxAnoms: 0.49 }).fit(values);
        return Math.min((await time(run)).seconds, (await time(run)).seconds);
      };
      return (await seconds(1e6)) / (await seconds(1e5));
    },
  });
}

export default async function (bench: Bench): Promise<void> {
  const python = bench.python("batch/bench.py", ...SCIKIT_LEARN);
  for (const job of JOBS) await compareSpeed(bench, python, job);
  await compareSeasonal(bench, python);
  if (hasSharedData) await compareQuality(bench, python);
}
