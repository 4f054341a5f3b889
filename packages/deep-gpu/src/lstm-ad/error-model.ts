import { createMatrix, type Matrix, rowOf } from "@tsad/core";
import { soundCovariance, withProducts } from "@tsad/kernels";
import type { Scaling } from "../scaling.js";

export interface Gaussian {
  mean: Float64Array;
  /** Maps an error less the mean to one with unit covariance. Lower triangular, by rows. */
  whitening: Float64Array;
  /** The log-likelihood of the mean, for errors in the data's units. */
  peak: number;
}

/** In a column's own variance. Single precision cannot forecast more closely, and a constant column needs a floor. */
const MIN_VARIANCE = 1e-8;

/** The Gaussian of greatest likelihood. With no more rows than columns it has a diagonal covariance. */
export function fitGaussian(errors: Matrix, { spreads }: Scaling): Gaussian {
  const { rows, width } = errors;
  const mean = withProducts(errors, (table) => table.mean(rowOf(errors, 0)));
  const scatter = withProducts(errors, (table) => table.scatter(mean)).values;
  const covariance = scatter.map((value, i) =>
    i % (width + 1) === 0 ? value / rows + MIN_VARIANCE : rows > width ? value / rows : 0,
  );
  const columns = soundCovariance(createMatrix(width, width, covariance)).whitening.values;
  const whitening = columns.map((_, i) => columns[(i % width) * width + Math.floor(i / width)]);
  let peak = (-width / 2) * Math.log(2 * Math.PI);
  for (let j = 0; j < width; j++) peak += Math.log(whitening[j * width + j] / spreads[j]);
  return { mean, whitening, peak };
}

/** The Mahalanobis distance of an error. It uses the array up. */
export function distanceOf({ mean, whitening }: Gaussian, error: Float64Array): number {
  const width = mean.length;
  let squares = 0;
  for (let i = 0; i < width; i++) {
    error[i] = Math.max(-1e100, Math.min(error[i] - mean[i], 1e100));
    let image = 0;
    for (let j = 0; j <= i; j++) image += whitening[i * width + j] * error[j];
    squares += image * image;
  }
  return Math.sqrt(squares);
}

/** Each column's standard deviation. An error that is so many of them from its mean is at least that distant. */
export function deviationsOf({ mean, whitening }: Gaussian): Float64Array {
  const width = mean.length;
  const variances = new Float64Array(width);
  const solved = new Float64Array(width);
  // The covariance is F Fᵀ, where F is the inverse of the whitening, found here column by column.
  for (let column = 0; column < width; column++) {
    for (let i = column; i < width; i++) {
      let rest = i === column ? 1 : 0;
      for (let j = column; j < i; j++) rest -= whitening[i * width + j] * solved[j];
      solved[i] = rest / whitening[i * width + i];
      variances[i] += solved[i] ** 2;
    }
  }
  return variances.map(Math.sqrt);
}
