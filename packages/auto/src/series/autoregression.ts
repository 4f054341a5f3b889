import { createMatrix, mean, rowOf } from "@tsad/core";
import { soundCovariance, timesOwnTranspose, withProducts } from "@tsad/kernels";

export const ORDER = 16;
const SAMPLES = 3000;
const ROUNDS = 3;
/** An example whose error is this many times the mean error starts to lose weight. */
const SUSPECT = 3;
/** Standardised values are cut off here, or one of them would decide the fit. */
const WILD = 50;

/** Weights for a run of rows, oldest first, and then a constant. Their sum is the error in the last row, or the first. */
export type Filters = [forward: Float64Array, backward: Float64Array];

export function fitAutoregression(values: Float64Array): Filters {
  const width = 1 + Math.min(ORDER, Math.floor(values.length / 20));
  const places = values.length - width + 1;
  const examples = createMatrix(Math.min(SAMPLES, places), width);
  for (let i = 0; i < examples.rows; i++) {
    const start = Math.floor((i * places) / examples.rows);
    for (let t = 0; t < width; t++) examples.values[i * width + t] = Math.max(-WILD, Math.min(WILD, values[start + t]));
  }
  const filters: Filters = [new Float64Array(width + 1), new Float64Array(width + 1)];
  const weights = new Float64Array(examples.rows).fill(1);
  for (let round = 0; round < ROUNDS; round++) {
    withProducts(examples, (table) => {
      const centre = table.mean(new Float64Array(width), weights);
      const scatter = table.scatter(centre, weights);
      for (let t = 0; t < width; t++) scatter.values[t * width + t] += 1e-7 * examples.rows;
      const precision = timesOwnTranspose(soundCovariance(scatter).whitening);
      for (const [index, filter] of filters.entries()) {
        const target = index === 0 ? width - 1 : 0;
        const row = rowOf(precision, target);
        filter.set(row.map((weight) => weight / row[target]));
        filter[width] = -centre.reduce((sum, value, t) => sum + filter[t] * value, 0);
      }
    });
    const errors = weights.map((_, i) => Math.abs(errorAt(examples.values, i * width, filters[0])));
    const limit = SUSPECT * mean(errors) + 1e-9;
    for (let i = 0; i < weights.length; i++) weights[i] = 1 / Math.max(1, errors[i] / limit) ** 2;
  }
  return filters;
}

function errorAt(values: Float64Array, oldest: number, filter: Float64Array): number {
  let error = filter[filter.length - 1];
  for (let t = 0; t < filter.length - 1; t++) error += filter[t] * values[oldest + t];
  return error;
}

/** The size of each row's error when forecast from the rows before it, and from those after it. */
export function forecastErrors(values: Float64Array, filters: Filters): [Float64Array, Float64Array] {
  const order = filters[0].length - 2;
  const [forward, backward] = [new Float64Array(values.length), new Float64Array(values.length)];
  for (let row = order; row < values.length; row++) {
    forward[row] = Math.abs(errorAt(values, row - order, filters[0]));
    backward[row - order] = Math.abs(errorAt(values, row - order, filters[1]));
  }
  forward.set(backward.subarray(0, order));
  if (order > 0) backward.set(forward.subarray(-order), Math.max(0, values.length - order));
  return [forward, backward];
}
