import { InputError } from "../errors.js";
import { isMatrix, type Matrix, pickColumns } from "./matrix.js";
import { isNamedRow, namesOfRows, RowLayout, type Rows, toMatrix } from "./row-layout.js";

/**
 * Rows of any form in the columns that a model was fitted to: by name where the rows have those names, and else by position.
 * @internal
 */
export function toFeatureMatrix(rows: Rows, features: readonly string[]): Matrix {
  const names = namesOfRows(rows);
  const columns = features.map((name) => names.indexOf(name));
  const areRecords = !isMatrix(rows) && isNamedRow(rows[0]);
  if (areRecords && columns.some((column) => column >= 0)) return new RowLayout(features, features).readAll(rows);
  const data = toMatrix(rows);
  const [hasAll, inOrder] = [!columns.includes(-1), columns.every((column, j) => column === j)];
  const hasNames = isMatrix(rows) && rows.names !== undefined;
  if (data.width === features.length) return hasNames && hasAll && !inOrder ? pickColumns(data, columns) : data;
  // Lists whose first values would be taken are more likely too wide than meant for a detector that picks columns.
  if (hasAll && (hasNames || !inOrder)) return pickColumns(data, columns);
  throw new InputError(`Wrong width: expected ${features.length} values, got ${data.width}.`);
}
