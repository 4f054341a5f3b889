import {
  type BatchModel,
  ContaminationThreshold,
  countOption,
  createMatrix,
  defineBatchDetector,
  type Matrix,
  type Rows,
  rowOf,
  SeededRandom,
  seedOption,
  TailThreshold,
  Type,
} from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { perRow } from "../model-rows.js";
import { binsOption, checkBins } from "./bins.js";
import { type Mixes, withColumns } from "./columns.js";
import { binCosts, costsOfRows, countHistograms, type Histogram, type Histograms, histogramAt } from "./histograms.js";

const options = Type.Object({
  nEstimators: countOption(1000, 1, 100_000, "How many random projections."),
  bins: binsOption,
  q: Type.Optional(
    Type.Number({ minimum: 0, maximum: 0.5, description: "Flag this share of the rows, as contamination does." }),
  ),
  verbose: Type.Optional(
    Type.Union([Type.Boolean(), Type.Number()], { description: "Report the projections and their bins as a notice." }),
  ),
  seed: seedOption(),
  nJobs: jobsOption(),
});

interface State {
  mixes: Mixes;
  histograms: Histograms;
}

export interface LodaModel extends BatchModel<State> {
  /** One projection per row. */
  projections(): Matrix;
  histogram(projection: number): Histogram;
  /** Per row and column, Welch's t between the projections that use the column and those that do not. */
  scoreFeatures(rows: Rows): Matrix;
}

function drawMixes(count: number, width: number, seed: number): Mixes {
  const random = new SeededRandom(seed);
  const terms = Math.round(Math.sqrt(width));
  const features = new Int32Array(count * terms);
  for (let mix = 0; mix < count; mix++) features.set(random.sample(width, terms), mix * terms);
  return { terms, features, weights: Float64Array.from(features, () => random.normal()) };
}

/** An empty bin has the density of a rounding error spread over the range, so that units do not matter. */
function costsOf(histograms: Histograms): Float64Array {
  return binCosts(histograms, (count, width, range) =>
    count > 0 ? Math.log((width || range || 1) / (count / histograms.rows)) : Math.log((range || 1) / Number.EPSILON),
  );
}

function featureContrasts(costs: Float64Array, { terms, features }: Mixes, width: number): Float64Array {
  const [counts, sums, squares] = [0, 1, 2].map(() => new Float64Array(width));
  let [allSums, allSquares] = [0, 0];
  for (let mix = 0; mix < costs.length; mix++) {
    const cost = costs[mix] - costs[0];
    allSums += cost;
    allSquares += cost * cost;
    for (let term = mix * terms; term < (mix + 1) * terms; term++) {
      counts[features[term]]++;
      sums[features[term]] += cost;
      squares[features[term]] += cost * cost;
    }
  }
  return counts.map((using, j) => {
    const others = costs.length - using;
    const [withMean, withoutMean] = [sums[j] / using, (allSums - sums[j]) / others];
    const error =
      (squares[j] / using - withMean ** 2) / using + ((allSquares - squares[j]) / others - withoutMean ** 2) / others;
    return (withMean - withoutMean) / Math.sqrt(Math.max(error, 1e-24)) || 0;
  });
}

function meanOf(totals: Float64Array, count: number): Float64Array {
  for (let row = 0; row < totals.length; row++) totals[row] /= count;
  return totals;
}

function lodaModel(
  state: State,
  features: readonly string[],
  nJobs: number,
  costs = costsOf(state.histograms),
): LodaModel {
  const { mixes, histograms } = state;
  const width = features.length;
  const explain = (row: Float64Array): Float64Array => {
    const each = withColumns(createMatrix(1, width, row), mixes, 1, (columns) =>
      costsOfRows(columns, histograms, costs, true),
    );
    return featureContrasts(each, mixes, width);
  };
  return {
    score: (data) =>
      withColumns(data, mixes, nJobs, (columns) => meanOf(costsOfRows(columns, histograms, costs), columns.count)),
    explain,
    scoreFeatures: (rows) =>
      perRow(rows, features, width, (data) => {
        const result = createMatrix(data.rows, width);
        for (let i = 0; i < data.rows; i++) result.values.set(explain(rowOf(data, i)), i * width);
        return result;
      }),
    projections() {
      const result = createMatrix(mixes.features.length / mixes.terms, width);
      for (const [term, j] of mixes.features.entries())
        result.values[Math.floor(term / mixes.terms) * width + j] = mixes.weights[term];
      return result;
    },
    histogram: (projection) => histogramAt(histograms, projection),
    save: () => state,
  };
}

/**
 * Linear in the rows. Each projection mixes the square root of the columns, which should share a scale.
 * @see Pevný (2016), "Loda: Lightweight on-line detector of anomalies"
 */
export const LODA = defineBatchDetector({
  type: "LODA",
  description: "Mean negative log density in the histograms of sparse random projections.",
  tags: ["multivariate", "explains"],
  options,
  aliases: { nRandomCuts: "nEstimators", nBins: "bins" },
  check: checkBins,
  threshold: ({ q }) => (q === undefined ? TailThreshold() : ContaminationThreshold({ contamination: q })),
  fit(data, { nEstimators, bins, verbose, seed, nJobs }, { notice, features }) {
    const mixes = drawMixes(nEstimators, data.width, seed);
    return withColumns(data, mixes, nJobs, (columns) => {
      const { histograms, costsOfOwnRows } = countHistograms(columns, bins);
      const costs = costsOf(histograms);
      if (verbose)
        notice(
          `LODA has ${nEstimators} projections of ${mixes.terms} columns each, with ${costs.length - nEstimators} bins in all.`,
        );
      return {
        model: lodaModel({ mixes, histograms }, features, nJobs, costs),
        training: meanOf(costsOfOwnRows(costs), columns.count),
      };
    });
  },
  restore: (state: State, { nJobs }, { features }): LodaModel => lodaModel(state, features, nJobs),
});
