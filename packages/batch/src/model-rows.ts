// A model's own methods take the rows that `fit` takes, while its arithmetic needs complete rows in a matrix.
import {
  completeRows,
  createMatrix,
  InputError,
  isComplete,
  type Matrix,
  pickRows,
  type Rows,
  rowOf,
  toFeatureMatrix,
} from "@tsad/core";

/** For a figure over all rows: those with a missing value are left out, as in `fit`. */
export function completeTable(rows: Rows, features: readonly string[]): Matrix {
  const all = toFeatureMatrix(rows, features);
  if (isComplete(all.values)) return all;
  const kept = completeRows(all);
  if (kept.length === 0) throw new InputError("Every row has a missing value. Give a complete one, or impute.");
  return pickRows(all, kept);
}

/** For a result per row: it is NaN where a value is missing. */
export function perRow(
  rows: Rows,
  features: readonly string[],
  width: number,
  compute: (data: Matrix) => Matrix,
): Matrix {
  const all = toFeatureMatrix(rows, features);
  if (isComplete(all.values)) return compute(all);
  const kept = completeRows(all);
  const result = createMatrix(all.rows, width, new Float64Array(all.rows * width).fill(Number.NaN));
  if (kept.length === 0) return result;
  const found = compute(pickRows(all, kept));
  for (const [index, row] of kept.entries()) result.values.set(rowOf(found, index), row * width);
  return result;
}
