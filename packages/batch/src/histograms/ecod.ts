import { type BatchModel, createMatrix, defineBatchDetector, type Matrix, Type } from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { shortTailThreshold } from "../options.js";
import { type Columns, withColumns } from "./columns.js";

interface State {
  /** One row per column of the training data, in ascending order. */
  sorted: Matrix;
}

export interface EcodModel extends State, BatchModel<State> {}

/** The doubles that a thread needs for the tallies of a radix sort. */
const TALLIES = 6 * 2048;

/** By the number of training values in the tail. A value beyond all of them counts as half of one. */
const tailCosts = (rows: number): Float64Array =>
  new Float64Array(rows + 1).map((_, count) => Math.log(rows / (count || 0.5)));

function totalCosts(columns: Columns, tails: Int32Array, costs: Float64Array): Float64Array {
  const totals = columns.space.zeros(Float64Array, columns.rows);
  columns.forEachChunk("addTailCosts", 4, tails, costs, totals);
  return totals.slice();
}

function ecodModel(state: State, nJobs: number, costs = tailCosts(state.sorted.width)): EcodModel {
  const search = <Result>(
    data: Matrix,
    read: (columns: Columns, tails: Int32Array, inside: Float64Array) => Result,
  ): Result =>
    withColumns(data, undefined, nJobs, (columns) => {
      const [sorted, inside] = [columns.space.resident(state.sorted.values), columns.space.resident(costs)];
      const tails = columns.space.reserve(Int32Array, data.values.length);
      columns.forEachMix("searchColumn", 100, sorted, state.sorted.width, tails);
      return read(columns, tails, inside);
    });
  return {
    ...state,
    score: (data) => search(data, totalCosts),
    explain: (row) =>
      search(createMatrix(1, row.length, row), (_, tails) => Float64Array.from(tails, (tail) => costs[tail])),
    save: () => state,
  };
}

/**
 * Has no settings and needs no scaling. It knows only ranks, so all values beyond the training range score alike.
 * @see Li et al. (2022), "ECOD: Unsupervised Outlier Detection Using Empirical Cumulative Distribution Functions"
 */
export const ECOD = defineBatchDetector({
  type: "ECOD",
  description:
    "Sum over the columns of the negative logarithm of a value's smaller tail probability, as frozen at fit.",
  tags: ["multivariate", "explains", "shift-invariant", "scale-invariant"],
  options: Type.Object({ nJobs: jobsOption() }),
  threshold: shortTailThreshold,
  fit: (data, { nJobs }) =>
    withColumns(data, undefined, nJobs, (columns) => {
      const { space, rows, count, threads } = columns;
      const tails = space.reserve(Int32Array, rows * count);
      columns.forEachMix("rankColumn", 100, space.reserve(Float64Array, threads * (3 * rows + TALLIES)), tails);
      const [sorted, costs] = [createMatrix(count, rows), tailCosts(rows)];
      for (let j = 0; j < count; j++) sorted.values.set(columns.values(j), j * rows);
      return { model: ecodModel({ sorted }, nJobs, costs), training: totalCosts(columns, tails, space.copy(costs)) };
    }),
  restore: (state: State, { nJobs }): EcodModel => ecodModel(state, nJobs),
});
