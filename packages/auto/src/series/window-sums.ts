/** Means over any stretch of a series in O(1). The values must be of moderate size, as standardised ones are. */
export class WindowSums {
  readonly #sums: Float64Array;

  constructor(values: ArrayLike<number>) {
    this.#sums = new Float64Array(values.length + 1);
    for (let i = 0; i < values.length; i++) this.#sums[i + 1] = this.#sums[i] + values[i];
  }

  /** Of the rows from `start` up to `end`, as far as they exist. */
  sum(start: number, end: number): number {
    const last = this.#sums.length - 1;
    return this.#sums[Math.max(0, Math.min(last, end))] - this.#sums[Math.max(0, Math.min(last, start))];
  }

  mean(start: number, end: number): number {
    return this.sum(start, end) / Math.max(1, Math.min(this.#sums.length - 1, end) - Math.max(0, start));
  }
}

/** The mean of about `window` rows around each. */
export function movingMean(values: Float64Array, window: number): Float64Array {
  const sums = new WindowSums(values);
  const half = window >> 1;
  const means = new Float64Array(values.length);
  for (let row = 0; row < means.length; row++) means[row] = sums.mean(row - half, row + half + 1);
  return means;
}

export function absolute(values: Float64Array): Float64Array {
  const sizes = new Float64Array(values.length);
  for (let row = 0; row < sizes.length; row++) sizes[row] = Math.abs(values[row]);
  return sizes;
}
