import { InputError } from "../errors.js";

/** Rows of numbers, one after another in one array. NaN marks a missing value. */
export interface Matrix {
  readonly rows: number;
  readonly width: number;
  readonly values: Float64Array;
  readonly names?: readonly string[];
  /** Each row's time in milliseconds since 1970, where the rows have one. */
  readonly times?: Float64Array;
}

export function createMatrix(
  rows: number,
  width: number,
  values: Float64Array = new Float64Array(rows * width),
): Matrix {
  if (values.length !== rows * width) {
    throw new InputError(`A matrix of ${rows} × ${width} needs ${rows * width} values, not ${values.length}.`);
  }
  return { rows, width, values };
}

/** One row as a matrix that shares its values. @internal */
export function singleRow(values: Float64Array, time: number): Matrix {
  return { rows: 1, width: values.length, values, times: Float64Array.of(time) };
}

export function isMatrix(value: unknown): value is Matrix {
  return (value as Partial<Matrix> | undefined)?.values instanceof Float64Array;
}

/** A view of one row, not a copy. */
export function rowOf({ values, width }: Matrix, row: number): Float64Array {
  return values.subarray(row * width, (row + 1) * width);
}

export function columnOf({ values, rows, width }: Matrix, column: number): Float64Array {
  const result = new Float64Array(rows);
  for (let row = 0; row < rows; row++) result[row] = values[row * width + column];
  return result;
}

export function fromColumns(columns: readonly ArrayLike<number>[]): Matrix {
  const matrix = createMatrix(columns[0]?.length ?? 0, columns.length);
  const { rows, width, values } = matrix;
  columns.forEach((column, index) => {
    if (column.length !== rows) throw new InputError(`Column ${index} has ${column.length} rows, not ${rows}.`);
    for (let row = 0; row < rows; row++) values[row * width + index] = column[row];
  });
  return matrix;
}

/** A view of the rows from `start` up to, but not including, `end`. */
export function sliceRows(matrix: Matrix, start: number, end: number = matrix.rows): Matrix {
  const { width, values, times } = matrix;
  const stop = Math.max(start, Math.min(end, matrix.rows));
  return {
    ...matrix,
    rows: stop - start,
    values: values.subarray(start * width, stop * width),
    times: times?.subarray(start, stop),
  };
}

function valuesOfRows(source: Float64Array, width: number, rows: ArrayLike<number>): Float64Array {
  const values = new Float64Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) {
    const start = rows[i] * width;
    for (let j = 0; j < width; j++) values[i * width + j] = source[start + j];
  }
  return values;
}

export function pickRows(matrix: Matrix, rows: ArrayLike<number>): Matrix {
  const { width, times } = matrix;
  const values = valuesOfRows(matrix.values, width, rows);
  return { ...matrix, rows: rows.length, values, times: times && Float64Array.from(rows, (row) => times[row]) };
}

export function pickColumns(matrix: Matrix, columns: readonly number[]): Matrix {
  const { rows, names, times } = matrix;
  const picked = fromColumns(columns.map((column) => columnOf(matrix, column)));
  return { ...picked, rows, times, names: names && columns.map((column) => names[column]) };
}

/** @internal */
export function concatValues(parts: readonly Float64Array[]): Float64Array {
  return concatRows(parts.map((values) => createMatrix(values.length, 1, values))).values;
}

export function concatRows(parts: readonly Matrix[]): Matrix {
  if (parts.length === 1) return parts[0];
  const { width, names } = parts[0];
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const values = new Float64Array(rows * width);
  const times = parts.every((part) => part.times) ? new Float64Array(rows) : undefined;
  let row = 0;
  for (const part of parts) {
    values.set(part.values, row * width);
    if (part.times) times?.set(part.times, row);
    row += part.rows;
  }
  return { rows, width, values, names, times };
}

/** Whether no value in the range is missing. An infinity counts as missing. */
export function isComplete(values: Float64Array, start = 0, end: number = values.length): boolean {
  // A sum is finite only if its terms are. Four stretches at once are read faster than one.
  const quarter = (end - start) >> 2;
  let total = 0;
  for (let i = start; i < start + quarter; i++)
    total += values[i] + values[i + quarter] + (values[i + 2 * quarter] + values[i + 3 * quarter]);
  for (let i = Number.isFinite(total) ? start + 4 * quarter : start; i < end; i++)
    if (!Number.isFinite(values[i])) return false;
  return true;
}

export function completeRows({ rows, width, values }: Matrix): Int32Array {
  const kept = new Int32Array(rows);
  let count = 0;
  for (let row = 0; row < rows; row++) if (isComplete(values, row * width, (row + 1) * width)) kept[count++] = row;
  return kept.subarray(0, count);
}
