import { createMatrix, type Matrix, sum } from "@tsad/core";
import { wasm } from "../generated/products.js";
import { threadCount } from "../runtime/pool.js";
import { loadKernels, type Workspace } from "../runtime/workspace.js";

type Name = "sumRows" | "sumOuterProducts" | "project" | "scaledLengths";
const kernels = loadKernels<Name>(wasm);

const BLOCK = 32;
const MAX_TASKS = 64;
const RESULTS = { coordinates: 0, squaredLength: 1, squaredResidual: 2 };

const padded = (count: number): number => (count + 3) & ~3;

export function transpose({ rows, width, values }: Matrix): Matrix {
  const result = createMatrix(width, rows);
  for (let i = 0; i < rows; i++) for (let j = 0; j < width; j++) result.values[j * rows + i] = values[i * width + j];
  return result;
}

const packed = new WeakMap<Matrix, Float64Array>();
const transposed = new WeakMap<Matrix, Matrix>();

/** Strips of four columns, kept for as long as the matrix, because a fitted model uses it on every call. */
function stripsOf(matrix: Matrix): Float64Array {
  const known = packed.get(matrix);
  if (known) return known;
  const { rows, width, values } = matrix;
  const strips = new Float64Array(rows * padded(width));
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < width; j++) strips[(j & ~3) * rows + 4 * i + (j & 3)] = values[i * width + j];
  }
  packed.set(matrix, strips);
  return strips;
}

/**
 * A table held in kernel memory, for any number of products with it. Each row's result is the same in any batch and
 * on any number of threads. A matrix must not change after it was passed in.
 */
export class TableProducts {
  readonly rows: number;
  readonly width: number;
  readonly #table: Uint32Array;
  readonly #tasks: number;

  constructor(
    private readonly workspace: Workspace<Name>,
    { rows, width, values }: Matrix,
    private readonly nJobs?: number,
  ) {
    // Each task sums into a square of its own, which must stay small beside its rows.
    const rowsPerTask = BLOCK * Math.ceil(Math.max(rows / MAX_TASKS, Math.min(2 * width, 4096)) / BLOCK);
    this.rows = rows;
    this.width = width;
    this.#table = workspace.record(workspace.copy(values), rows, width, rowsPerTask);
    this.#tasks = Math.ceil(rows / rowsPerTask);
  }

  /** The weighted mean row. It sums differences from `near`, so that an offset costs no precision. */
  mean(near: Float64Array, weights?: Float64Array): Float64Array {
    return this.workspace.scope((space) => {
      const stride = this.width + 8;
      const parts = space.reserve(Float64Array, this.#tasks * stride);
      this.#run("sumRows", 4, space.copy(near), weights ? space.copy(weights) : 0, parts);
      const total = weights ? sum(weights) : this.rows;
      return near.map((origin, j) => origin + (total > 0 ? this.#gather(parts, j, stride) / total : 0));
    });
  }

  /** The sum over rows of weight × (row − centre)ᵀ(row − centre). */
  scatter(centre: Float64Array, weights?: Float64Array): Matrix {
    const { width } = this;
    const stride = padded(width);
    const result = createMatrix(width, width);
    this.#outerProducts(centre, weights, false, (parts) => {
      for (let a = 0; a < width; a++) {
        for (let b = a; b < width; b++) {
          const total = this.#gather(parts, a * stride + b, stride * stride);
          result.values[a * width + b] = total;
          result.values[b * width + a] = total;
        }
      }
    });
    return result;
  }

  /** The diagonal of `scatter`. */
  squares(centre: Float64Array, weights?: Float64Array): Float64Array {
    return this.#outerProducts(centre, weights, true, (parts) =>
      centre.map((_, j) => this.#gather(parts, j, padded(this.width))),
    );
  }

  /** (rows − centre) × matrix */
  times(matrix: Matrix, centre: Float64Array = new Float64Array(this.width)): Matrix {
    return createMatrix(this.rows, matrix.width, this.#project("coordinates", centre, matrix, false));
  }

  /** The squared length of each (row − centre) × factor, which is an upper triangular matrix or just a diagonal. */
  squaredLengths(centre: Float64Array, factor: Matrix | Float64Array): Float64Array {
    if (!(factor instanceof Float64Array)) return this.#project("squaredLength", centre, factor, true);
    return this.workspace.scope((space) => {
      const out = space.reserve(Float64Array, this.rows);
      this.#run("scaledLengths", 4, space.copy(centre), space.copy(factor), this.#scratch(this.width + 16), out);
      return out.slice();
    });
  }

  /** Each row's squared distance from the plane through `centre` that the orthonormal columns of `basis` span. */
  squaredResiduals(centre: Float64Array, basis: Matrix): Float64Array {
    const back = transposed.get(basis) ?? transpose(basis);
    transposed.set(basis, back);
    return this.#project("squaredResidual", centre, basis, false, back);
  }

  #project(
    result: keyof typeof RESULTS,
    centre: Float64Array,
    matrix: Matrix,
    upper: boolean,
    back?: Matrix,
  ): Float64Array {
    return this.workspace.scope((space) => {
      const columns = matrix.width;
      const strips = space.copy(stripsOf(matrix));
      const backStrips = back ? space.copy(stripsOf(back)) : 0;
      const projection = space.record(RESULTS[result], space.copy(centre), strips, columns, Number(upper), backStrips);
      const out = space.reserve(Float64Array, result === "coordinates" ? this.rows * columns : this.rows);
      const scratch = this.#scratch(BLOCK * (2 * padded(this.width) + padded(columns)));
      this.#run("project", 2 * columns + 4, projection, scratch, out);
      return out.slice();
    });
  }

  #outerProducts<Result>(
    centre: Float64Array,
    weights: Float64Array | undefined,
    diagonal: boolean,
    read: (parts: Float64Array) => Result,
  ): Result {
    return this.workspace.scope((space) => {
      const stride = padded(this.width);
      const parts = space.zeros(Float64Array, this.#tasks * stride * (diagonal ? 1 : stride));
      const inputs = [space.copy(centre), weights ? space.copy(weights) : 0, Number(diagonal)];
      this.#run("sumOuterProducts", diagonal ? 4 : stride + 4, ...inputs, this.#scratch(BLOCK * stride), parts);
      return read(parts);
    });
  }

  #scratch(perThread: number): Float64Array {
    return this.workspace.zeros(Float64Array, perThread * Math.min(this.#tasks, threadCount(this.nJobs)));
  }

  #run(name: Name, workPerValue: number, ...args: (number | Float64Array | Uint32Array)[]): void {
    const work = this.rows * this.width * workPerValue;
    this.workspace.parallel(name, { tasks: this.#tasks, work, nJobs: this.nJobs }, this.#table, ...args);
  }

  #gather(parts: Float64Array, offset: number, stride: number): number {
    let total = 0;
    for (let task = 0; task < this.#tasks; task++) total += parts[task * stride + offset];
    return total;
  }
}

/** Loads a table for the duration of `body`. */
export function withProducts<Result>(data: Matrix, body: (table: TableProducts) => Result, nJobs?: number): Result {
  return kernels((workspace) => body(new TableProducts(workspace, data, nJobs)));
}

export function multiply(left: Matrix, right: Matrix, nJobs?: number): Matrix {
  return withProducts(left, (table) => table.times(right), nJobs);
}
