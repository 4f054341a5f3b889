import { selectInPlace } from "@tsad/core";
import { bridgeGaps } from "./gaps.js";

/** The kernel reads this many windows at once, and so up to as many before the first and after the last. */
const LANES = 8;
/** A running sum starts afresh once the values in it are this much smaller than some that it has held. */
const COLLAPSE = 1e-3;

/** What the kernel needs to know of each window of a series. */
export class Windows {
  readonly count: number;
  /** One row after another, each `stride` long with `margin` entries before window 0. */
  readonly table: Float64Array;
  readonly stride: number;
  readonly margin = LANES;
  readonly values: Float64Array;
  readonly means: Float64Array;
  /** The root of each window's squared deviations: 0 if it is flat, NaN if it holds a missing value. */
  readonly norms: Float64Array;

  constructor(
    series: ArrayLike<number>,
    readonly length: number,
    readonly normalize: boolean,
  ) {
    this.count = Math.max(0, series.length - length + 1);
    this.stride = series.length + 2 * LANES + 1;
    this.table = new Float64Array(6 * this.stride);
    const [values, means, halfSteps, surprises, weights, restarts] = [0, 1, 2, 3, 4, 5].map((row) =>
      this.table.subarray(row * this.stride, (row + 1) * this.stride),
    );
    const filled = bridgeGaps(series);
    // Shapes ignore an offset, and without it the means keep their precision.
    const offset = normalize ? selectInPlace(filled.slice(), filled.length >> 1) : 0;
    values.set(
      filled.map((value) => value - offset),
      LANES,
    );
    values.fill(values[LANES], 0, LANES).fill(values[LANES + series.length - 1], LANES + series.length);
    const norms = new Float64Array(this.count + 2 * LANES);
    if (this.count > 0) measure(values, length, means, norms);
    for (let i = 1; i < norms.length && this.count > 0; i++) {
      halfSteps[i] = (values[i + length - 1] - values[i - 1]) / 2;
      surprises[i] = values[i + length - 1] - means[i] + (values[i - 1] - means[i - 1]);
    }
    planRestarts(norms, normalize, restarts);
    this.values = values.subarray(LANES);
    this.means = (normalize ? means : means.fill(0)).subarray(LANES);
    this.norms = norms.subarray(LANES, LANES + this.count);
    for (let row = 0, cleared = 0; row < series.length; row++) {
      if (Number.isFinite(series[row])) continue;
      this.norms.fill(Number.NaN, Math.max(cleared, row - length + 1), row + 1);
      cleared = row + 1;
    }
    weights.fill(Number.NaN);
    for (let i = 0; i < this.count; i++) {
      if (normalize ? this.norms[i] > 0 : this.norms[i] >= 0) weights[LANES + i] = normalize ? -1 / this.norms[i] : 1;
    }
  }

  /** Computed from the values, free of the rounding that running sums gather. Flat windows follow stumpy. */
  distance(own: number, other: Windows, place: number): number {
    const { length, normalize, values } = this;
    if (normalize && (this.norms[own] === 0 || other.norms[place] === 0)) {
      return this.norms[own] === other.norms[place] ? 0 : Math.sqrt(length);
    }
    const [mean, otherMean] = [this.means[own], other.means[place]];
    const [scale, otherScale] = normalize ? [1 / this.norms[own], 1 / other.norms[place]] : [1, 1];
    let sum = 0;
    for (let t = 0; t < length; t++) {
      sum += ((values[own + t] - mean) * scale - (other.values[place + t] - otherMean) * otherScale) ** 2;
    }
    return Math.sqrt(normalize ? sum * length : sum);
  }
}

/** Running sums of differences from a nearby value, begun again every window and whenever they lose their digits. */
function measure(values: Float64Array, length: number, means: Float64Array, norms: Float64Array): void {
  for (let i = 0, pivot = 0, sum = 0, squares = 0, peak = 0; i < norms.length; i++) {
    if (i > 0) {
      const [entering, leaving] = [values[i + length - 1] - pivot, values[i - 1] - pivot];
      sum += entering - leaving;
      squares += entering * entering - leaving * leaving;
      peak = Math.max(peak, squares);
    }
    if (i % length === 0 || squares - (sum * sum) / length < COLLAPSE * peak) {
      [pivot, sum, squares] = [values[i + (length >> 1)], 0, 0];
      for (let t = i; t < i + length; t++) {
        sum += values[t] - pivot;
        squares += (values[t] - pivot) ** 2;
      }
      peak = squares;
    }
    means[i] = pivot + sum / length;
    norms[i] = Math.sqrt(Math.max(0, squares - (sum * sum) / length));
  }
}

/** For each window, the next at which a group of diagonals that starts there must be summed afresh. */
function planRestarts(sizes: Float64Array, skipsFlat: boolean, restarts: Float64Array): void {
  restarts.fill(0);
  for (let i = 0, peak = 0; i < sizes.length; i++) {
    if ((sizes[i] > 0 || !skipsFlat) && sizes[i] < COLLAPSE * peak) {
      restarts.fill(1, Math.max(0, i - LANES + 1), i + 1);
      peak = 0;
    }
    peak = Math.max(peak, sizes[i]);
  }
  for (let i = restarts.length - 1, next = 2 ** 30; i >= 0; i--) {
    const restartsHere = restarts[i] === 1;
    restarts[i] = next;
    if (restartsHere) next = i - LANES;
  }
}
