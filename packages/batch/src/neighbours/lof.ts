import { type BatchModel, defineBatchDetector, pickRows, Type } from "@tsad/core";
import { NeighbourIndex, type Neighbours } from "@tsad/kernels";
import { indexRows, NEIGHBOUR_ALIASES, type Neighbourhood, neighbourOptions } from "./neighbourhood.js";

interface State extends Neighbourhood {
  /** Each training row's distance to its k-th neighbour. */
  kDistances: Float64Array;
  /** Each training row's local reachability density. */
  densities: Float64Array;
}

export interface LofModel extends State, BatchModel<State> {
  index: NeighbourIndex;
}

/** The k-distance when all rows are the same, and so give no scale. */
const NO_SCALE = 1e-10;

/** A row with k copies would be infinitely dense, so its k-distance reaches to the nearest row that differs. */
function kDistancesOf(index: NeighbourIndex, { k, distances, indices }: Neighbours): Float64Array {
  const kDistances = new Float64Array(index.data.rows).map((_, row) => distances[row * k + k - 1]);
  const firstCopies: number[] = [];
  for (let row = 0; row < kDistances.length; row++)
    if (kDistances[row] === 0 && indices[row * k] > row) firstCopies.push(row);
  if (firstCopies.length === 0) return kDistances;
  const apart = index.nearest(1, pickRows(index.data, firstCopies), { distinct: true }).distances;
  for (const [i, row] of firstCopies.entries()) kDistances[row] = apart[i] < Infinity ? apart[i] : 0;
  return kDistances.map((distance, row) => distance || kDistances[indices[row * k]] || NO_SCALE);
}

function meanReaches({ k, distances, indices }: Neighbours, kDistances: Float64Array): Float64Array {
  const reaches = new Float64Array(distances.length / k);
  for (let row = 0; row < reaches.length; row++) {
    let total = 0;
    for (let i = row * k; i < row * k + k; i++) total += Math.max(distances[i], kDistances[indices[i]]);
    reaches[row] = total / k;
  }
  return reaches;
}

function factors({ k, indices }: Neighbours, reaches: Float64Array, densities: Float64Array): Float64Array {
  return reaches.map((reach, row) => {
    let total = 0;
    for (let i = row * k; i < row * k + k; i++) total += densities[indices[i]];
    return (reach * total) / k;
  });
}

function lofModel(state: State, index: NeighbourIndex): LofModel {
  return {
    ...state,
    index,
    score(data) {
      const found = index.nearest(state.nNeighbors, data);
      return factors(found, meanReaches(found, state.kDistances), state.densities);
    },
    save: () => state,
  };
}

/**
 * About 1 inside a cluster of any density. A group of more than k outliers passes for a cluster.
 * @see Breunig, Kriegel, Ng and Sander (2000), "LOF: Identifying Density-Based Local Outliers"
 */
export const LOF = defineBatchDetector({
  type: "LOF",
  description: "Local outlier factor: how much denser a row's neighbours lie than the row itself.",
  tags: ["multivariate", "shift-invariant", "scale-invariant"],
  options: Type.Object(neighbourOptions),
  aliases: NEIGHBOUR_ALIASES,
  typeAliases: { LocalOutlierFactor: {} },
  fit(data, chosen, context) {
    const { index, ...rows } = indexRows("LOF", data, chosen, context);
    const found = index.nearest(rows.nNeighbors);
    const kDistances = kDistancesOf(index, found);
    const reaches = meanReaches(found, kDistances);
    const densities = reaches.map((reach) => 1 / reach);
    return { model: lofModel({ ...rows, kDistances, densities }, index), training: factors(found, reaches, densities) };
  },
  restore: (state: State, chosen): LofModel => lofModel(state, new NeighbourIndex(state.data, chosen)),
});
