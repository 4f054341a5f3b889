import { createMatrix, InputError, type Matrix, pickRows } from "@tsad/core";
import { wasm } from "../generated/factors.js";
import { loadKernels } from "../runtime/workspace.js";
import { multiply, transpose } from "./products.js";

const kernels = loadKernels<"choleskyRow" | "invertRow" | "reflect" | "chaseBulge">(wasm);

/** @internal */
export function diagonalOf({ width, values }: Matrix): Float64Array {
  return Float64Array.from({ length: width }, (_, i) => values[i * width + i]);
}

/** The lower triangular L with L Lᵀ = matrix; undefined unless the matrix is positive definite. */
export function cholesky({ width, values }: Matrix): Matrix | undefined {
  return kernels((space) => {
    const factor = space.copy(values);
    for (let i = 0; i < width; i++) if (!space.call("choleskyRow", factor, width, i)) return undefined;
    return createMatrix(width, width, factor.slice());
  });
}

/** The upper triangular U with U Uᵀ = covariance⁻¹, so that rows × U are white; undefined if there is none. */
export function whitening(covariance: Matrix): Matrix | undefined {
  const { width } = covariance;
  const lower = cholesky(covariance);
  if (!lower) return undefined;
  return kernels((space) => {
    const [factor, inverse] = [space.copy(lower.values), space.zeros(Float64Array, width * width)];
    for (let i = 0; i < width; i++) space.call("invertRow", factor, inverse, width, i);
    return transpose(createMatrix(width, width, inverse));
  });
}

/** factor × factorᵀ @internal */
export function timesOwnTranspose(factor: Matrix): Matrix {
  return multiply(factor, transpose(factor));
}

export interface SoundCovariance {
  covariance: Matrix;
  whitening: Matrix;
  /** The share by which the variances were raised; 0 if the matrix was sound. */
  ridge: number;
}

/** Raises the diagonal of a singular covariance, by as little as lets it be inverted. @internal */
export function soundCovariance(given: Matrix): SoundCovariance {
  const { width } = given;
  const variances = diagonalOf(given);
  const typical = variances.reduce((total, variance) => total + variance / width, 0) || 1;
  for (let ridge = 0; ridge < 1e3; ridge = ridge * 100 || 1e-10) {
    const covariance = createMatrix(width, width, given.values.slice());
    for (let j = 0; j < width; j++) covariance.values[j * width + j] += ridge * (variances[j] || typical);
    const factor = whitening(covariance);
    if (factor) return { covariance, whitening: factor, ridge };
  }
  throw new InputError("The covariance overflows. Scale the columns, for example with MinMaxScaler.");
}

export interface Eigensystem {
  /** Largest first. */
  values: Float64Array;
  /** One unit vector per row. */
  vectors: Matrix;
}

/**
 * All eigenpairs of a symmetric matrix, by reduction to tridiagonal form and implicit QR steps.
 * @see Golub and Van Loan, "Matrix Computations", section 8.3
 */
export function symmetricEigen({ width: size, values }: Matrix): Eigensystem {
  const scale = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  if (!Number.isFinite(scale))
    throw new InputError("The covariance overflows. Scale the columns, for example with MinMaxScaler.");
  return kernels((space) => {
    const matrix = space.copy(values.map((value) => value / scale));
    const basis = space.zeros(Float64Array, size * size);
    const [beside, work] = [space.zeros(Float64Array, size), space.reserve(Float64Array, size)];
    for (let i = 0; i < size; i++) basis[i * size + i] = 1;
    for (let k = 0; k < size - 1; k++) beside[k] = space.call("reflect", matrix, basis, size, k, work);
    const diagonal = space.copy(diagonalOf(createMatrix(size, size, matrix)));
    const coupled = (i: number): boolean =>
      Math.abs(beside[i]) > Number.EPSILON * (Math.abs(diagonal[i]) + Math.abs(diagonal[i + 1])) + 1e-30;
    for (let high = size - 1; high > 0; ) {
      let low = high;
      while (low > 0 && coupled(low - 1)) low--;
      if (low === high) high--;
      else space.call("chaseBulge", diagonal, beside, basis, size, low, high);
    }
    const order = [...diagonal.keys()].sort((a, b) => diagonal[b] - diagonal[a]);
    return {
      values: Float64Array.from(order, (i) => diagonal[i] * scale),
      vectors: pickRows(createMatrix(size, size, basis), order),
    };
  });
}
