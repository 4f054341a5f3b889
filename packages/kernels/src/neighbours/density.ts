import { type Matrix, rowOf } from "@tsad/core";
import { wasm } from "../generated/density.js";
import { threadCount } from "../runtime/pool.js";
import { loadKernels } from "../runtime/workspace.js";
import type { NeighbourIndex } from "./neighbour-index.js";
import { WALK_SCRATCH } from "./tree.js";

const kernels = loadKernels<"sumKernels">(wasm);

const QUERIES_PER_TASK = 16;
const ROUNDING = 1e-13;

/** The logarithm of each kernel's weight at a distance in bandwidths, in the order of the kernels' codes. */
const LOG_WEIGHTS = {
  gaussian: (u: number) => -0.5 * u * u,
  exponential: (u: number) => -u,
  tophat: (u: number) => (u < 1 ? 0 : -Infinity),
  epanechnikov: (u: number) => (u < 1 ? Math.log(1 - u * u) : -Infinity),
  linear: (u: number) => (u < 1 ? Math.log(1 - u) : -Infinity),
  cosine: (u: number) => (u < 1 ? Math.log(Math.cos((Math.PI / 2) * u)) : -Infinity),
};

export type DensityKernel = keyof typeof LOG_WEIGHTS;

export interface KernelSumOptions {
  kernel: DensityKernel;
  bandwidth: number;
  /** The errors allowed in a sum: relative, and the logarithm of the absolute one. */
  rtol?: number;
  logAtol?: number;
  nJobs?: number;
}

/**
 * For each query, the logarithm of the sum of its kernel weights to all indexed rows; -Infinity if none is in reach.
 * `nearest` holds each query's distance to its nearest row.
 */
export function logKernelSums(
  index: NeighbourIndex,
  queries: Matrix,
  nearest: Float64Array,
  options: KernelSumOptions,
): Float64Array {
  const { kernel, bandwidth, rtol = 0, logAtol = -Infinity, nJobs } = options;
  const { data, metric, tree } = index;
  const logWeight = LOG_WEIGHTS[kernel];
  const unbounded = kernel === "gaussian" || kernel === "exponential";
  const shifts = nearest.map((distance) => (unbounded ? -logWeight(distance / bandwidth) : 0));
  const plainSum = (shift: number, query: number): number => {
    let sum = 0;
    for (let i = 0; i < data.rows; i++) {
      sum += Math.exp(
        Math.min(0, shift + logWeight(metric.distance(rowOf(queries, query), rowOf(data, i)) / bandwidth)),
      );
    }
    return sum;
  };
  const sums =
    !tree || tree.form.finish
      ? shifts.map(plainSum)
      : kernels((space) => {
          const loaded = tree.load(space);
          const { rows, width, values } = tree.form.embed?.(queries) ?? queries;
          const slacks = space.copy(shifts.map((shift) => Math.exp(logAtol + shift) || 0));
          const out = space.reserve(Float64Array, rows);
          const scratch = space.reserve(Float64Array, threadCount(nJobs) * (width + WALK_SCRATCH));
          const code = Object.keys(LOG_WEIGHTS).indexOf(kernel);
          const job = space.record(code, space.copy(values), rows, space.copy(shifts), slacks, out, scratch);
          const size = { tasks: Math.ceil(rows / QUERIES_PER_TASK), work: rows * data.rows * (3 * width + 20), nJobs };
          space.parallel("sumKernels", size, loaded, job, tree.form.p ?? 2, bandwidth, Math.max(rtol, ROUNDING));
          return out.slice();
        });
  // Whatever was left out, the nearest row counts.
  return sums.map((sum, query) => Math.max(Math.log(sum) - shifts[query], logWeight(nearest[query] / bandwidth)));
}
