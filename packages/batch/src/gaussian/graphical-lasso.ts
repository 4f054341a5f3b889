import { createMatrix, type Matrix, rowOf } from "@tsad/core";
import { cholesky, diagonalOf, loadKernels, soundCovariance, timesOwnTranspose } from "@tsad/kernels";
import { wasm } from "../generated/lasso.js";
import { lassoByLars } from "./lasso-path.js";

const kernels = loadKernels<"applyGram" | "descendOnce">(wasm);

export interface LassoSettings {
  alpha: number;
  mode: "cd" | "lars";
  tol: number;
  enetTol: number;
  maxIter: number;
}

export interface SparseGaussian {
  covariance: Matrix;
  precision: Matrix;
  nIter: number;
  converged: boolean;
  /** Whether the covariance was singular in spite of the penalty, and had its variances raised. */
  mended: boolean;
}

/** Correlations shrunk as far as the penalty allows, which makes all but a constant column invertible. */
function feasibleStart({ width, values }: Matrix, alpha: number): Matrix {
  const isVariance = (cell: number): boolean => cell % (width + 1) === 0;
  const largest = values.reduce((most, value, cell) => (isVariance(cell) ? most : Math.max(most, Math.abs(value))), 0);
  const kept = alpha < largest ? 1 - alpha / largest : 0;
  return createMatrix(
    width,
    width,
    values.map((value, cell) => (isVariance(cell) ? value : kept * value)),
  );
}

function dualityGap(sample: Matrix, { width, values }: Matrix, alpha: number): number {
  let gap = -width;
  for (let cell = 0; cell < values.length; cell++) {
    gap += sample.values[cell] * values[cell] + (cell % (width + 1) === 0 ? 0 : alpha * Math.abs(values[cell]));
  }
  return gap;
}

function inverseOf(matrix: Matrix): Matrix {
  return timesOwnTranspose(soundCovariance(matrix).whitening);
}

/**
 * The precision matrix of greatest likelihood under a penalty on its off-diagonal entries, one lasso per column and round.
 * @see Friedman, Hastie and Tibshirani (2008), "Sparse inverse covariance estimation with the graphical lasso"
 */
export function graphicalLasso(given: Matrix, { alpha, mode, tol, enetTol, maxIter }: LassoSettings): SparseGaussian {
  const { width: size } = given;
  const { covariance: start, ridge } = soundCovariance(feasibleStart(given, alpha));
  const mended = ridge > 0;
  if (alpha === 0 || size === 1)
    return { covariance: start, precision: inverseOf(start), nIter: 0, converged: true, mended };
  const sample = createMatrix(size, size, given.values.slice());
  for (const [j, variance] of diagonalOf(start).entries()) sample.values[j * size + j] = variance;
  return kernels((space) => {
    const covariance = createMatrix(size, size, space.copy(start.values));
    const [targets, regressions] = [space.copy(sample.values), space.zeros(Float64Array, size * size)];
    const fitted = space.reserve(Float64Array, size);
    const precision = createMatrix(size, size);
    const updateColumn = (j: number): void => {
      const [target, coefficients] = [targets, regressions].map((table) => table.subarray(j * size, (j + 1) * size));
      if (mode === "lars") coefficients.set(lassoByLars(covariance, target, j, alpha));
      space.call("applyGram", covariance.values, size, coefficients, fitted);
      for (let round = 0; mode === "cd" && round < maxIter; round++) {
        if (space.call("descendOnce", covariance.values, size, target, j, alpha, coefficients, fitted) <= enetTol)
          break;
      }
      const unexplained =
        target[j] - coefficients.reduce((total, coefficient, k) => total + coefficient * fitted[k], 0);
      // An unfinished descent could leave the covariance with no inverse.
      if (!(unexplained > 1e-13 * target[j])) return;
      fitted[j] = target[j];
      rowOf(covariance, j).set(fitted);
      for (let k = 0; k < size; k++) {
        covariance.values[k * size + j] = fitted[k];
        precision.values[k * size + j] = (k === j ? 1 : 0 - coefficients[k]) / unexplained;
        precision.values[j * size + k] = precision.values[k * size + j];
      }
    };
    let [nIter, converged] = [0, false];
    for (; nIter < maxIter && !converged; nIter++) {
      for (let j = 0; j < size; j++) updateColumn(j);
      converged = Math.abs(dualityGap(sample, precision, alpha)) < tol;
    }
    if (cholesky(precision)) return { covariance: inverseOf(precision), precision, nIter, converged, mended };
    const reached = createMatrix(size, size, covariance.values.slice());
    return { covariance: reached, precision: inverseOf(reached), nIter, converged: false, mended };
  });
}
