import { type BatchModel, defineBatchDetector, type Matrix, Type } from "@tsad/core";
import { NeighbourIndex, type Neighbours } from "@tsad/kernels";
import { indexRows, NEIGHBOUR_ALIASES, type Neighbourhood, neighbourOptions } from "./neighbourhood.js";

interface State extends Neighbourhood {
  /** The logarithm of the largest angle-based outlier factor in training. */
  widest: number;
}

export interface FastAbodModel extends State, BatchModel<State> {
  index: NeighbourIndex;
}

const FEWEST_NEIGHBOURS = 3;

/** Writes each (neighbour − row) over its squared length, and returns how many. Copies of the row have no direction. */
function invertedArms(row: Float64Array, { values }: Matrix, neighbours: Int32Array, arms: Float64Array): number {
  const width = row.length;
  let count = 0;
  for (const neighbour of neighbours) {
    let squares = 0;
    for (let j = 0; j < width; j++) squares += (values[neighbour * width + j] - row[j]) ** 2;
    if (squares === 0) continue;
    for (let j = 0; j < width; j++) arms[count * width + j] = (values[neighbour * width + j] - row[j]) / squares;
    count++;
  }
  return count;
}

/** The variance of the arms' products over all pairs. */
function pairVariance(arms: Float64Array, count: number, width: number): number {
  let first = 0;
  for (let j = 0; j < width; j++) first += arms[j] * arms[width + j];
  let total = 0;
  let squares = 0;
  for (let a = 0; a < count * width; a += width) {
    for (let b = a + width; b < count * width; b += width) {
      let gap = -first;
      for (let j = 0; j < width; j++) gap += arms[a + j] * arms[b + j];
      total += gap;
      squares += gap * gap;
    }
  }
  const pairs = (count * (count - 1)) / 2;
  // Neighbours that are all the same have no spread. The floor keeps such rows ordered by distance.
  return Math.max(squares / pairs - (total / pairs) ** 2, 1e-24 * first * first, Number.MIN_VALUE);
}

/** Infinite for a row whose neighbours are nearly all copies of it. */
function logFactors(queries: Matrix, training: Matrix, { k, indices }: Neighbours): Float64Array {
  const { rows, width, values } = queries;
  const arms = new Float64Array(k * width);
  return new Float64Array(rows).map((_, i) => {
    const count = invertedArms(
      values.subarray(i * width, (i + 1) * width),
      training,
      indices.subarray(i * k, i * k + k),
      arms,
    );
    return count < FEWEST_NEIGHBOURS ? Infinity : Math.log(pairVariance(arms, count, width));
  });
}

const against = (widest: number, factors: Float64Array): Float64Array =>
  factors.map((factor) => Math.max(0, widest - factor));

function abodModel(state: State, index: NeighbourIndex): FastAbodModel {
  return {
    ...state,
    index,
    score: (data) => against(state.widest, logFactors(data, state.data, index.nearest(state.nNeighbors, data))),
    save: () => state,
  };
}

/**
 * The score is the logarithm of the largest training factor over the row's own, and 0 at least.
 * @see Kriegel, Schubert and Zimek (2008), "Angle-Based Outlier Detection in High-Dimensional Data"
 */
export const FastABOD = defineBatchDetector({
  type: "FastABOD",
  description: "How little the angles between a row's nearest neighbours vary: an outlier sees them all on one side.",
  tags: ["multivariate", "shift-invariant", "scale-invariant"],
  options: Type.Object(neighbourOptions),
  aliases: NEIGHBOUR_ALIASES,
  typeAliases: { ABOD: {} },
  check: ({ nNeighbors }) =>
    nNeighbors < FEWEST_NEIGHBOURS ? "angles vary only among 3 or more neighbours. Raise nNeighbors." : undefined,
  fit(data, chosen, context) {
    const { index, ...rows } = indexRows("FastABOD", data, chosen, context, FEWEST_NEIGHBOURS);
    const factors = logFactors(data, data, index.nearest(rows.nNeighbors));
    const largest = factors.reduce((most, factor) => (factor < Infinity ? Math.max(most, factor) : most), -Infinity);
    const widest = largest > -Infinity ? largest : 0;
    return { model: abodModel({ ...rows, widest }, index), training: against(widest, factors) };
  },
  restore: (state: State, chosen): FastAbodModel => abodModel(state, new NeighbourIndex(state.data, chosen)),
});
