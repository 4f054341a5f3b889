import { type Declaration, definePart, type Part, type Static, type Type } from "@tsad/core";

/** In the order of their codes in assembly/gram.ts. */
export const KERNELS = ["linear", "poly", "rbf", "sigmoid"] as const;

export interface BuiltInKernel {
  name: (typeof KERNELS)[number];
  gamma: number;
  coef0: number;
  degree: number;
}

export type KernelFunction = (a: Float64Array, b: Float64Array) => number;

/** A built-in kernel's value, from two rows' product and the sum of their squared lengths. */
export function kernelValue({ name, gamma, coef0, degree }: BuiltInKernel, product: number, squares: number): number {
  if (name === "rbf") return Math.exp(-gamma * Math.max(0, squares - 2 * product));
  if (name === "linear") return product;
  return name === "poly" ? (gamma * product + coef0) ** degree : Math.tanh(gamma * product + coef0);
}

/** Declares a custom kernel, which the option `kernel` then takes as a spec. */
export function defineKernel<Options extends Type.TObject>(
  definition: Declaration<Options> & { create(options: Static<Options>): KernelFunction },
): Part<Options, KernelFunction> {
  return definePart<Options, KernelFunction>({ ...definition, kind: "kernel" });
}

/** The kernel values between a set of rows and others. It never holds all of them. */
export interface KernelRows<Rows> {
  /** For each query, the sum of its values times the rows' weights. */
  sums(queries: Rows, weights: Float64Array): Float64Array;
  /** Writes the values between the rows and one query. */
  fill(queries: Rows, query: number, out: Float64Array): void;
}

/** A kernel on one kind of rows. */
export interface KernelSpace<Rows> {
  /** Whether rows are known by their places, so that a part of them is no problem of its own. */
  isPositional?: boolean;
  pick(rows: Rows, indices: Int32Array): Rows;
  /** Prepares rows. `indices` are their places among the training rows. */
  against(rows: Rows, indices: Int32Array): KernelRows<Rows>;
  /** Each training row's value with itself. */
  diagonal(rows: Rows): Float64Array;
}

/** Completes `fill` for kernels that have no faster way to sum. */
export function rowsFrom<Rows extends { rows: number }>(fill: KernelRows<Rows>["fill"]): KernelRows<Rows> {
  return {
    fill,
    sums(queries, weights) {
      const values = new Float64Array(weights.length);
      return new Float64Array(queries.rows).map((_, query) => {
        fill(queries, query, values);
        let total = 0;
        for (let i = 0; i < values.length; i++) total += values[i] * weights[i];
        return total;
      });
    },
  };
}
