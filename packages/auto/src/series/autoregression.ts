import { createMatrix, mean } from "@tsad/core";
import { soundCovariance, timesOwnTranspose, withProducts } from "@tsad/kernels";

const ORDER = 16;
const SAMPLES = 3000;
const ROUNDS = 3;
/** An example whose error is this many times the mean error starts to lose weight. */
const SUSPECT = 3;

/** The weights of a row and of those before it, oldest first, and then a constant: their sum is the forecast's error. */
export function fitAutoregression(values: Float64Array): Float64Array {
  const width = 1 + Math.min(ORDER, Math.floor(values.length / 20));
  const places = values.length - width + 1;
  const examples = createMatrix(Math.min(SAMPLES, places), width);
  for (let i = 0; i < examples.rows; i++) {
    const start = Math.floor((i * places) / examples.rows);
    for (let t = 0; t < width; t++) examples.values[i * width + t] = values[start + t];
  }
  const filter = new Float64Array(width + 1);
  const weights = new Float64Array(examples.rows).fill(1);
  for (let round = 0; round < ROUNDS; round++) {
    withProducts(examples, (table) => {
      const centre = table.mean(new Float64Array(width), weights);
      const scatter = table.scatter(centre, weights);
      for (let t = 0; t < width; t++) scatter.values[t * width + t] += 1e-7 * examples.rows;
      const precision = timesOwnTranspose(soundCovariance(scatter).whitening).values.subarray(-width);
      filter[width] = 0;
      for (let t = 0; t < width; t++) {
        filter[t] = precision[t] / precision[width - 1];
        filter[width] -= filter[t] * centre[t];
      }
    });
    const errors = weights.map((_, i) => Math.abs(errorAt(examples.values, i * width, 1, filter)));
    const limit = SUSPECT * mean(errors) + 1e-9;
    for (let i = 0; i < weights.length; i++) weights[i] = 1 / Math.max(1, errors[i] / limit) ** 2;
  }
  return filter;
}

function errorAt(values: Float64Array, oldest: number, step: number, filter: Float64Array): number {
  let error = filter[filter.length - 1];
  for (let t = 0; t < filter.length - 1; t++) error += filter[t] * values[oldest + t * step];
  return error;
}

/** The size of each row's error when forecast from the rows before it, and from those after it. */
export function forecastErrors(values: Float64Array, filter: Float64Array): [Float64Array, Float64Array] {
  const order = filter.length - 2;
  const [forward, backward] = [new Float64Array(values.length), new Float64Array(values.length)];
  for (let row = order; row < values.length; row++) {
    forward[row] = Math.abs(errorAt(values, row - order, 1, filter));
    backward[row - order] = Math.abs(errorAt(values, row, -1, filter));
  }
  forward.set(backward.subarray(0, order));
  if (order > 0) backward.set(forward.subarray(-order), Math.max(0, values.length - order));
  return [forward, backward];
}
