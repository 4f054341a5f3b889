import { type BatchModel, defineBatchDetector, median, type Static, Type } from "@tsad/core";
import { NeighbourIndex, type Neighbours } from "@tsad/kernels";
import { indexRows, NEIGHBOUR_ALIASES, type Neighbourhood, neighbourOptions } from "./neighbourhood.js";

const options = Type.Object({
  aggregate: Type.Boolean({
    default: false,
    description: "Score with the sum of the k distances. The same as method sum.",
  }),
  method: Type.Enum(["largest", "sum", "mean", "median"], {
    default: "largest",
    description: "How the k distances make one score.",
  }),
  ...neighbourOptions,
});

type Options = Static<typeof options>;

export interface KnnModel extends Neighbourhood, BatchModel<Neighbourhood> {
  index: NeighbourIndex;
}

function combine({ k, distances }: Neighbours, { method, aggregate }: Options): Float64Array {
  const scores = new Float64Array(distances.length / k);
  for (let row = 0; row < scores.length; row++) {
    if (method === "largest" && !aggregate) scores[row] = distances[row * k + k - 1];
    else if (method === "median") scores[row] = median(distances.subarray(row * k, row * k + k));
    else for (let i = 0; i < k; i++) scores[row] += distances[row * k + i] / (method === "mean" ? k : 1);
  }
  return scores;
}

function knnModel(state: Neighbourhood, chosen: Options, index = new NeighbourIndex(state.data, chosen)): KnnModel {
  return {
    ...state,
    index,
    score: (data) => combine(index.nearest(state.nNeighbors, data), chosen),
    save: () => state,
  };
}

/**
 * Finds global outliers, and misses those beside a dense cluster. Columns should share a scale.
 * @see Ramaswamy, Rastogi and Shim (2000), "Efficient Algorithms for Mining Outliers from Large Data Sets"
 */
export const KNN = defineBatchDetector({
  type: "KNN",
  description: "Distance to the k-th nearest training row, or the sum of the distances to the k nearest.",
  tags: ["multivariate", "shift-invariant"],
  options,
  aliases: NEIGHBOUR_ALIASES,
  check: ({ aggregate, method }) =>
    aggregate && (method === "mean" || method === "median")
      ? `aggregate means the sum, but method is ${method}. Keep one.`
      : undefined,
  fit(data, chosen, context) {
    const { index, ...state } = indexRows("KNN", data, chosen, context);
    return { model: knnModel(state, chosen, index), training: combine(index.nearest(state.nNeighbors), chosen) };
  },
  restore: (state: Neighbourhood, chosen): KnnModel => knnModel(state, chosen),
});
