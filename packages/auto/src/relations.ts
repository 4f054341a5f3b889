// Columns that follow from the others. What is left of such a column is a series in which a broken relation shows.
import { completeRows, createMatrix, type Matrix, pickRows, quantile, rowOf } from "@tsad/core";
import { soundCovariance, timesOwnTranspose, withProducts } from "@tsad/kernels";
import { evenSample } from "./tail-bound.js";

export interface Relation {
  column: number;
  /** The column that tells most about it. */
  partner: number;
  /** The column's excess over what the others imply is the sum of weight × (value − centre). */
  weights: Float64Array;
  centres: Float64Array;
}

const SAMPLE = 10_000;
const ROWS_PER_COLUMN = 10;
const MOST_RELATIONS = 16;
/** A relation must leave no more than this share of a column's variance. */
const MOST_LEFT = 0.5;
const KEPT_SHARE = 0.9;

/** The mean and covariance of the rows that fit best, so that a broken stretch does not bend the relation. */
function robustMoments(sample: Matrix): { centres: Float64Array; covariance: Matrix; precision: Matrix } {
  return withProducts(sample, (table) => {
    let weights: Float64Array = new Float64Array(sample.rows).fill(1);
    for (let round = 0; ; round++) {
      const centres = table.mean(rowOf(sample, 0), weights);
      const { covariance, whitening } = soundCovariance(table.scatter(centres, weights));
      if (round === 4) return { centres, covariance, precision: timesOwnTranspose(whitening) };
      const lengths = table.squaredLengths(centres, whitening);
      const limit = quantile(lengths, KEPT_SHARE);
      weights = lengths.map((length) => Number(length <= limit));
    }
  });
}

export function findRelations(data: Matrix): Relation[] {
  const { width } = data;
  const sample = pickRows(data, evenSample(completeRows(data), SAMPLE));
  if (
    width < 2 ||
    sample.rows < ROWS_PER_COLUMN * (width + 4) ||
    sample.values.some((value) => Math.abs(value) > 1e100)
  )
    return [];
  const { centres, covariance, precision } = robustMoments(createMatrix(sample.rows, width, sample.values));
  const spreads = centres.map((_, j) => Math.sqrt(covariance.values[j * width + j]));
  const relations = Array.from(centres, (_, column) => {
    const row = rowOf(precision, column);
    const weights = row.map((value) => value / row[column]);
    const influence = weights.map((weight, j) => (j === column ? 0 : Math.abs(weight) * spreads[j]));
    const partner = influence.indexOf(Math.max(...influence));
    return { column, partner, weights, centres, left: 1 / (row[column] * spreads[column] ** 2) };
  });
  // A column that follows exactly leaves only rounding, in which nothing can be judged.
  const useful = relations.filter(({ left }) => left < MOST_LEFT && left > 1e-8).sort((a, b) => a.left - b.left);
  return useful.slice(0, MOST_RELATIONS).map(({ left: _left, ...relation }) => relation);
}

export function residualsOf({ rows, width, values }: Matrix, { weights, centres }: Relation): Float64Array {
  const residuals = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    for (let j = 0; j < width; j++) residuals[row] += weights[j] * (values[row * width + j] - centres[j]);
  }
  return residuals;
}
