import { InputError } from "../errors.js";
import { isMatrix, type Matrix, pickColumns } from "./matrix.js";
import { isNamedRow, namesOfRows, RowLayout, type Rows, toMatrix } from "./row-layout.js";

/**
 * Rows of any form in the columns that a model was fitted to: by name where the rows have those names, and else by position.
 * @internal
 */
export function toFeatureMatrix(rows: Rows, features: readonly string[]): Matrix {
  const names = namesOfRows(rows);
  const areRecords = !isMatrix(rows) && isNamedRow(rows[0]);
  if (areRecords && features.some((name) => names.includes(name)))
    return new RowLayout(features, features).readAll(rows);
  const data = toMatrix(rows);
  const byName =
    (data.width !== features.length || (isMatrix(rows) && rows.names)) &&
    features.every((name) => names.includes(name));
  if (byName && features.some((name, j) => name !== names[j] || data.width !== features.length))
    return pickColumns(
      data,
      features.map((name) => names.indexOf(name)),
    );
  if (data.width === features.length) return data;
  throw new InputError(`Wrong width: expected ${features.length} values, got ${data.width}.`);
}
