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

function samplingModel(state: State, chosen: Static<typeof options>): OneTimeSamplingModel {
  const index = new NeighbourIndex(state.sample, chosen, createMetric(chosen, state.scales ?? state.sample));
  return { ...state, score: (data) => index.nearest(1, data).distances, save: () => state };
}

/**
 * Linear in the rows. An outlier that happens to be drawn scores 0.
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
    return { model: samplingModel({ subsamples, sample: ownCopy(pickRows(data, subsamples)), scales }, chosen) };
  },
  restore: (state: State, chosen): OneTimeSamplingModel => samplingModel(state, chosen),
});
