import { type BatchModel, createMatrix, defineBatchDetector, type Fitted, type Matrix, Type } from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { noveltyOption } from "../options.js";
import { type Bins, binsOption, checkBins } from "./bins.js";
import { type Columns, withColumns } from "./columns.js";
import { binCosts, costsOfRows, countHistograms, type Histogram, type Histograms, histogramAt } from "./histograms.js";

export interface HbosModel extends BatchModel<Histograms> {
  histogram(column: number): Histogram;
}

/** An empty bin counts as half a row, so that a score stays finite. */
const costsOf = (state: Histograms): Float64Array => binCosts(state, (count) => Math.log(state.rows / (count || 0.5)));

function hbosModel(state: Histograms, nJobs: number, costs = costsOf(state)): HbosModel {
  const score = (data: Matrix, apart?: boolean): Float64Array =>
    withColumns(data, undefined, nJobs, (columns) => costsOfRows(columns, state, costs, apart));
  const least = (column: number): number =>
    costs.subarray(state.offsets[column], state.offsets[column + 1]).reduce((a, b) => Math.min(a, b));
  return {
    score,
    explain: (row) => score(createMatrix(1, row.length, row), true).map((cost, column) => cost - least(column)),
    histogram: (column) => histogramAt(state, column),
    save: () => state,
  };
}

function fitColumns(columns: Columns, bins: Bins, nJobs: number): Fitted<HbosModel> {
  const { histograms, costsOfOwnRows } = countHistograms(columns, bins);
  const costs = costsOf(histograms);
  return { model: hbosModel(histograms, nJobs, costs), training: costsOfOwnRows(costs) };
}

/**
 * Linear in the rows and needs no scaling, but sees no relation between columns.
 * @see Goldstein and Dengel (2012), "Histogram-based Outlier Score (HBOS)"
 */
export const HBOS = defineBatchDetector({
  type: "HBOS",
  description: "Sum over the columns of the negative logarithm of the share of rows in a value's histogram bin.",
  tags: ["multivariate", "explains", "scale-invariant"],
  options: Type.Object({ bins: binsOption, novelty: noveltyOption, nJobs: jobsOption() }),
  aliases: { nBins: "bins" },
  check: checkBins,
  fit: (data, { bins, nJobs }) => withColumns(data, undefined, nJobs, (columns) => fitColumns(columns, bins, nJobs)),
  fitUnchecked: (data, { bins, nJobs }) =>
    withColumns(data, undefined, nJobs, (columns) => (columns.isFinite ? fitColumns(columns, bins, nJobs) : undefined)),
  restore: (state: Histograms, { nJobs }): HbosModel => hbosModel(state, nJobs),
});
