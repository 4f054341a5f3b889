import {
  corePlugin,
  createMatrix,
  createRegistry,
  fromSpec,
  type Matrix,
  SeededRandom,
  type StreamingDetector,
} from "@tsad/core";
import { aucRoc } from "@tsad/metrics";
import { streamingPlugin } from "@tsad/streaming";
import type { Bench, PythonPeer } from "../../src/bench/bench.js";

export const VERSIONS = { river: "0.26.1", pysad: "0.7.0", streamad: "0.3.1", krcf: "0.4.0" };
export type Library = keyof typeof VERSIONS;

const pinned = (name: Library): string => `${name}==${VERSIONS[name]}`;
const STREAMAD_NEEDS = ["rrcf", "mmh3", "tdigest", "fast-histogram", "statsmodels", "plotly", "setuptools<80"];

export function startPeers(bench: Bench): PythonPeer {
  const current = [pinned("river"), pinned("pysad"), pinned("krcf"), ...STREAMAD_NEEDS];
  return bench.python("streaming/bench.py", "streaming", current, ["--no-deps", pinned("streamad")]);
}

export const registry = createRegistry(corePlugin, streamingPlugin);

export function detectorOf(type: string, config: Record<string, unknown> = {}): StreamingDetector {
  return fromSpec<StreamingDetector>({ type, config }, registry);
}

const isPlanted = (row: number): boolean => row % 97 === 96;

/** Both sides must find the planted rows, and we about as well as the peer. The scores start at row `first`. */
export function assertRanksAlike(ours: Float64Array, theirs: Float64Array, first: number): void {
  const labels = Array.from(ours, (_, row) => Number(isPlanted(first + row)));
  const [mine, other] = [ours, theirs].map((scores) => aucRoc(labels, scores));
  if (!(other > 0.6 && mine >= other - 0.05)) throw new Error(`Our ROC AUC is ${mine}, the peer's ${other}.`);
}

/** A noisy wave for one column, three Gaussian clusters for more. The planted rows lie far from either. */
export function syntheticRows(rows: number, width: number, seed = 1): Matrix {
  const random = new SeededRandom(seed);
  const data = createMatrix(rows, width);
  for (let row = 0; row < rows; row++) {
    const cluster = random.integer(3);
    for (let j = 0; j < width; j++) {
      const centre = width === 1 ? 20 + 3 * Math.sin(row / 40) : 3 * Math.sin(1 + cluster * (j + 2));
      data.values[row * width + j] = centre + random.normal() * (isPlanted(row) ? 6 : 1);
    }
  }
  return data;
}
