import { InputError, type Matrix } from "@tsad/core";
import { type BuiltInKernel, type KernelSpace, kernelValue, rowsFrom } from "./kernel.js";

/** Compressed sparse rows, as scipy's CSR: row i has the entries from `indptr[i]` up to `indptr[i + 1]`. */
export interface SparseRows {
  rows: number;
  width: number;
  indptr: ArrayLike<number>;
  /** Each entry's column, ascending within a row. */
  indices: ArrayLike<number>;
  data: ArrayLike<number>;
}

export function isSparse(rows: unknown): rows is SparseRows {
  return typeof rows === "object" && rows !== null && "indptr" in rows;
}

export function checkSparse({ rows, width, indptr, indices, data }: SparseRows): void {
  if (indptr.length !== rows + 1 || indptr[0] !== 0 || indptr[rows] !== data.length || indices.length !== data.length) {
    throw new InputError(`indptr must run from 0 to the length of data and indices in ${rows + 1} values.`);
  }
  for (let row = 0; row < rows; row++) {
    if (!(indptr[row] <= indptr[row + 1])) throw new InputError(`Row ${row}: indptr must not fall.`);
    for (let at = indptr[row], last = -1; at < indptr[row + 1]; last = indices[at++]) {
      if (!(Number.isInteger(indices[at]) && indices[at] > last && indices[at] < width)) {
        throw new InputError(`Row ${row}: the columns must ascend and be below ${width}, but one is ${indices[at]}.`);
      }
      if (!Number.isFinite(data[at]))
        throw new InputError(`Row ${row}: a value is ${data[at]}. Sparse rows cannot have missing values.`);
    }
  }
}

function collect(
  rows: number,
  width: number,
  emit: (row: number, add: (column: number, value: number) => void) => void,
): SparseRows {
  const [indptr, indices, data]: number[][] = [[0], [], []];
  for (let row = 0; row < rows; row++) {
    emit(row, (column, value) => {
      indices.push(column);
      data.push(value);
    });
    indptr.push(data.length);
  }
  return {
    rows,
    width,
    indptr: Int32Array.from(indptr),
    indices: Int32Array.from(indices),
    data: Float64Array.from(data),
  };
}

export function toSparse({ rows, width, values }: Matrix): SparseRows {
  return collect(rows, width, (row, add) => {
    for (let j = 0; j < width; j++) if (values[row * width + j] !== 0) add(j, values[row * width + j]);
  });
}

function squaredLength({ indptr, data }: SparseRows, row: number): number {
  let squares = 0;
  for (let at = indptr[row]; at < indptr[row + 1]; at++) squares += data[at] * data[at];
  return squares;
}

/** For each column in use, the rows that have it and their values. */
function postingsOf({ rows, indptr, indices, data }: SparseRows): Map<number, { rows: number[]; values: number[] }> {
  const postings = new Map<number, { rows: number[]; values: number[] }>();
  for (let row = 0; row < rows; row++) {
    for (let at = indptr[row]; at < indptr[row + 1]; at++) {
      const posting = postings.get(indices[at]) ?? { rows: [], values: [] };
      posting.rows.push(row);
      posting.values.push(data[at]);
      postings.set(indices[at], posting);
    }
  }
  return postings;
}

/** Time and memory follow the entries, whatever the width. */
export function sparseSpace(kernel: BuiltInKernel): KernelSpace<SparseRows> {
  const lengths = (rows: SparseRows): Float64Array =>
    new Float64Array(rows.rows).map((_, row) => squaredLength(rows, row));
  return {
    pick: ({ width, indptr, indices, data }, chosen) =>
      collect(chosen.length, width, (i, add) => {
        for (let at = indptr[chosen[i]]; at < indptr[chosen[i] + 1]; at++) add(indices[at], data[at]);
      }),
    diagonal: (rows) => lengths(rows).map((squares) => kernelValue(kernel, squares, 2 * squares)),
    against(rows) {
      const [postings, squares] = [postingsOf(rows), lengths(rows)];
      return rowsFrom((queries, query, out) => {
        out.fill(0);
        for (let at = queries.indptr[query]; at < queries.indptr[query + 1]; at++) {
          const posting = postings.get(queries.indices[at]);
          for (let i = 0; posting && i < posting.rows.length; i++)
            out[posting.rows[i]] += posting.values[i] * queries.data[at];
        }
        const own = squaredLength(queries, query);
        for (let i = 0; i < squares.length; i++) out[i] = kernelValue(kernel, out[i], own + squares[i]);
      });
    },
  };
}
