import { type Declaration, definePart, type Matrix, type Part, type Static, type Type } from "@tsad/core";

export type DistanceFunction = (a: Float64Array, b: Float64Array) => number;

/** A custom distance. `triangle` promises the triangle inequality, which lets a ball tree skip rows. */
export type Distance = DistanceFunction & { triangle?: boolean };

/** The sums that the kernels know, in the order of their codes. */
export const NORMS = ["euclidean", "manhattan", "chebyshev", "minkowski", "canberra", "hamming"] as const;

/** A metric as a kernel computes it: `finish(norm(embed(a), embed(b)))`. */
export interface NormForm {
  norm: (typeof NORMS)[number];
  p?: number;
  embed?(data: Matrix): Matrix;
  /** Must be increasing. */
  finish?(distance: number): number;
}

export interface Metric {
  distance: DistanceFunction;
  triangle?: boolean;
  /** Where there is one, searches run on SIMD kernels and threads. */
  form?: NormForm;
}

/** Declares a custom distance, which any `metric` option then takes as a spec. */
export function defineDistance<Options extends Type.TObject>(
  definition: Declaration<Options> & { triangle?: boolean; create(options: Static<Options>): DistanceFunction },
): Part<Options, Distance> {
  const { triangle, create } = definition;
  return definePart<Options, Distance>({
    ...definition,
    kind: "distance",
    create: (options) => Object.assign(create(options).bind(undefined), { triangle }),
  });
}
