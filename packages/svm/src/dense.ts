import { type Matrix, pickRows, rowOf } from "@tsad/core";
import { loadKernels, packPanels, threadCount, type Workspace } from "@tsad/kernels";
import { wasm } from "./generated/gram.js";
import { type BuiltInKernel, KERNELS, type KernelFunction, type KernelSpace, kernelValue, rowsFrom } from "./kernel.js";

const kernels = loadKernels<"fillRow" | "sumRows">(wasm);

const BLOCK = 256;
const ROWS_PER_TASK = 16 * BLOCK;
const QUERIES_PER_TASK = 32;

const pick = ({ rows, width, values }: Matrix, indices: Int32Array): Matrix =>
  pickRows({ rows, width, values }, indices);

const eachRow = (data: Matrix, value: (row: Float64Array, index: number) => number): Float64Array =>
  new Float64Array(data.rows).map((_, i) => value(rowOf(data, i), i));

export function denseSpace(kernel: BuiltInKernel, nJobs: number): KernelSpace<Matrix> {
  const { name, gamma, coef0, degree } = kernel;
  return {
    pick,
    diagonal: (data) =>
      eachRow(data, (row) => {
        const squares = row.reduce((total, value) => total + value * value, 0);
        return kernelValue(kernel, squares, 2 * squares);
      }),
    against(data) {
      const { rows, width } = data;
      const panels = packPanels(data);
      const load = (space: Workspace): Uint32Array =>
        space.record(KERNELS.indexOf(name), degree, width, space.resident(panels), rows);
      const work = rows * (3 * width + 20);
      return {
        fill: (queries, query, out) =>
          kernels((space) => {
            const packed = load(space);
            const [row, values] = [space.copy(rowOf(queries, query)), space.reserve(Float64Array, rows)];
            space.parallel(
              "fillRow",
              { tasks: Math.ceil(rows / ROWS_PER_TASK), work, nJobs },
              packed,
              row,
              ROWS_PER_TASK,
              gamma,
              coef0,
              values,
            );
            out.set(values);
          }),
        sums: (queries, weights) =>
          kernels((space) => {
            const inputs = [load(space), space.copy(queries.values), queries.rows, space.copy(weights), gamma, coef0];
            const [scratch, out] = [
              space.reserve(Float64Array, BLOCK * threadCount(nJobs)),
              space.zeros(Float64Array, queries.rows),
            ];
            const size = { tasks: Math.ceil(queries.rows / QUERIES_PER_TASK), work: work * queries.rows, nJobs };
            space.parallel("sumRows", size, ...inputs, scratch, out);
            return out.slice();
          }),
      };
    },
  };
}

export function customSpace(kernel: KernelFunction): KernelSpace<Matrix> {
  return {
    pick,
    diagonal: (data) => eachRow(data, (row) => kernel(row, row)),
    against(data) {
      const rows = Array.from({ length: data.rows }, (_, i) => rowOf(data, i));
      return rowsFrom((queries, query, out) => {
        const row = rowOf(queries, query);
        for (let i = 0; i < rows.length; i++) out[i] = kernel(row, rows[i]);
      });
    },
  };
}

/** Each row holds its kernel values with all training rows. */
export const precomputedSpace: KernelSpace<Matrix> = {
  isPositional: true,
  pick,
  diagonal: (data) => eachRow(data, (row, i) => row[i]),
  against: (_, indices) =>
    rowsFrom(({ values, width }, query, out) => {
      for (let i = 0; i < indices.length; i++) out[i] = values[query * width + indices[i]];
    }),
};
