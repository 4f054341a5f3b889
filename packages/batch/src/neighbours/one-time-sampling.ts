import {
  type BatchModel,
  countOption,
  defineBatchDetector,
  type Matrix,
  pickRows,
  SeededRandom,
  type Static,
  seedOption,
  Type,
} from "@tsad/core";
import { createMetric, jobsOption, metricOptions, NeighbourIndex } from "@tsad/kernels";
import { lowered, noveltyOption, ownCopy } from "../options.js";

const options = Type.Object({
  nSubsamples: countOption(20, 1, 1e6, "How many training rows to draw."),
  ...metricOptions,
  novelty: noveltyOption,
  seed: seedOption(),
  nJobs: jobsOption(),
});

interface State {
  /** The positions of the drawn rows among the complete training rows. */
  subsamples: Int32Array;
  sample: Matrix;
  /** The training rows, kept only for a metric that takes its scales from them. */
  scales?: Matrix;
}

export interface OneTimeSamplingModel extends State, BatchModel<State> {}

function indexOf({ sample, scales }: State, chosen: Static<typeof options>): NeighbourIndex {
  return new NeighbourIndex(sample, chosen, createMetric(chosen, scales ?? sample));
}

/** A drawn row is not its own neighbour, or an outlier that is drawn would score 0. */
function trainingScores(data: Matrix, { subsamples, sample }: State, index: NeighbourIndex): Float64Array {
  const scores = index.nearest(1, data).distances;
  if (sample.rows === 1) return scores;
  const next = index.nearest(2, sample).distances;
  for (const [i, row] of subsamples.entries()) scores[row] = next[2 * i + 1];
  return scores;
}

function samplingModel(state: State, index: NeighbourIndex): OneTimeSamplingModel {
  return { ...state, score: (data) => index.nearest(1, data).distances, save: () => state };
}

/**
 * Linear in the rows. An outlier that happens to be drawn hides the rows near it.
 * @see Sugiyama and Borgwardt (2013), "Rapid Distance-Based Outlier Detection via Sampling"
 */
export const OneTimeSampling = defineBatchDetector({
  type: "OneTimeSampling",
  description: "Distance to the nearest of a few training rows, drawn once.",
  tags: ["multivariate", "shift-invariant"],
  options,
  aliases: { subsetSize: "nSubsamples" },
  fit(data, chosen, { notice }) {
    const usable = chosen.nSubsamples < data.rows ? data.rows : Math.ceil(data.rows / 4);
    const count = lowered("nSubsamples", chosen.nSubsamples, usable, data.rows, notice);
    const subsamples = new SeededRandom(chosen.seed).sample(data.rows, count).sort();
    const scales = chosen.metric === "seuclidean" || chosen.metric === "mahalanobis" ? ownCopy(data) : undefined;
    const state = { subsamples, sample: ownCopy(pickRows(data, subsamples)), scales };
    const index = indexOf(state, chosen);
    return { model: samplingModel(state, index), training: trainingScores(data, state, index) };
  },
  restore: (state: State, chosen): OneTimeSamplingModel => samplingModel(state, indexOf(state, chosen)),
});
