import type { Matrix } from "@tsad/core";
import { type KernelArgument, loadKernels, threadCount, type Workspace } from "@tsad/kernels";
import { wasm } from "../generated/columns.js";

type Name =
  | "sumValues"
  | "transposeRows"
  | "mixValues"
  | "widenRanges"
  | "quartileGap"
  | "countChunk"
  | "addCosts"
  | "addKeptCosts"
  | "rankColumn"
  | "searchColumn"
  | "addTailCosts";
const kernels = loadKernels<Name>(wasm);

export const CHUNK = 256;
/** So few rows at a time pass through the cache on their way in, and the table is never copied whole. */
const STAGED_ROWS = 256;

/** Sparse projections. Mix m adds up the columns `features[m × terms …]`, each times its weight. */
export interface Mixes {
  terms: number;
  features: Int32Array;
  weights: Float64Array;
}

/** A table in kernel memory, column after column, seen as its own columns or as mixes of them. */
export class Columns {
  readonly rows: number;
  /** The number of mixes, or else of columns. */
  readonly count: number;
  readonly threads: number;
  /** False if a value is missing or infinite, or their sum overflows. */
  readonly isFinite: boolean;
  readonly #stride: number;
  readonly #values: Float64Array;
  readonly #scratch: Float64Array;
  readonly #record: Uint32Array;

  constructor(
    readonly space: Workspace<Name>,
    { rows, width, values }: Matrix,
    private readonly mixes: Mixes | undefined,
    private readonly nJobs: number,
  ) {
    const projections = mixes
      ? [mixes.terms, space.resident(mixes.features), space.resident(mixes.weights)]
      : [0, 0, 0];
    this.rows = rows;
    this.count = mixes ? mixes.features.length / mixes.terms : width;
    this.threads = threadCount(nJobs);
    // An odd number of cache lines, so that columns do not evict each other.
    this.#stride = 8 * (Math.ceil(rows / 8) | 1);
    this.#values = space.reserve(Float64Array, width * this.#stride);
    this.#scratch = space.reserve(Float64Array, this.threads * this.#stride);
    this.#record = space.record(this.#values, this.#stride, rows, this.count, ...projections, this.#scratch);
    this.isFinite = space.scope(() => {
      let total = 0;
      const staged = space.reserve(Float64Array, (Math.min(rows, STAGED_ROWS) + 1) * width);
      for (let start = 0; start < rows; start += STAGED_ROWS) {
        const count = Math.min(STAGED_ROWS, rows - start);
        staged.set(values.subarray(start * width, (start + count) * width));
        space.exports.transposeRows(this.#record.byteOffset, staged.byteOffset, width, start, count);
        total += space.exports.sumValues(staged.byteOffset, count * width);
      }
      return Number.isFinite(total);
    });
  }

  /** A view of one mix, until the next call. */
  values(mix: number): Float64Array {
    if (!this.mixes) return this.#values.subarray(mix * this.#stride, mix * this.#stride + this.rows);
    this.space.call("mixValues", this.#record, mix, 0, this.rows, 0);
    return this.#scratch.subarray(0, this.rows);
  }

  forEachMix(name: Name, workPerValue: number, ...args: KernelArgument[]): void {
    this.#run(name, this.count, workPerValue, args);
  }

  forEachChunk(name: Name, workPerValue: number, ...args: KernelArgument[]): void {
    this.#run(name, Math.ceil(this.rows / CHUNK), workPerValue, args);
  }

  #run(name: Name, tasks: number, workPerValue: number, args: KernelArgument[]): void {
    const work = this.rows * this.count * (workPerValue + (this.mixes?.terms ?? 0));
    this.space.parallel(name, { tasks, work, nJobs: this.nJobs }, this.#record, ...args);
  }
}

export function withColumns<Result>(
  data: Matrix,
  mixes: Mixes | undefined,
  nJobs: number,
  body: (columns: Columns) => Result,
): Result {
  return kernels((space) => body(new Columns(space, data, mixes, nJobs)));
}
