import { selectInPlace } from "@tsad/core";

/** A series with the mean and the norm of the window that ends at each value. */
export interface Trail {
  values: Float64Array;
  /** Relative to the window's last value, so that an offset costs no precision. */
  means: Float64Array;
  norms: Float64Array;
}

export function measureWindow({ values, means, norms }: Trail, end: number, window: number): void {
  let sum = 0;
  let squares = 0;
  for (let t = 0; t < window; t++) sum += values[end - t] - values[end];
  for (let t = 0; t < window; t++) squares += (values[end - t] - values[end] - sum / window) ** 2;
  means[end] = sum / window;
  norms[end] = Math.sqrt(squares);
}

export function trailOf(values: Float64Array, window: number): Trail {
  const trail = { values, means: new Float64Array(values.length), norms: new Float64Array(values.length) };
  for (let end = window - 1; end < values.length; end++) measureWindow(trail, end, window);
  return trail;
}

export interface DiagonalsState {
  /** The newest window's covariance with (or squared distance from) each of the others, the latest of them first. */
  sums: Float64Array;
  /** The largest size that each sum has had since it was last added up afresh. */
  peaks: Float64Array;
}

/** The window of `own` that ends at `end`, against the `count` windows of `other` that end at `otherEnd` and before. */
export interface Comparison {
  window: number;
  own: Trail;
  end: number;
  other: Trail;
  otherEnd: number;
  count: number;
  /** How many sums the last comparison left. */
  known: number;
  /** Where among those each diagonal stood: 0 if `otherEnd` has moved on by one, and 1 if it stays. */
  shift: 0 | 1;
}

/** A sum this far below its peak has too few digits left. */
const COLLAPSE = 1e-6;

/** Compares each new window with many others, in O(1) each: a pair's sum follows from the pair before it. */
export class Diagonals {
  #last: DiagonalsState;
  #next: DiagonalsState = { sums: new Float64Array(0), peaks: new Float64Array(0) };
  #squares = new Float64Array(0);

  constructor(
    private readonly options: { normalize: boolean; k: number },
    state?: DiagonalsState,
  ) {
    this.#last = { sums: state?.sums ?? new Float64Array(0), peaks: state?.peaks ?? new Float64Array(0) };
  }

  /** The distance to the k-th nearest; NaN if there are too few. Nothing is kept until `advance`. */
  distance(comparison: Comparison): number {
    const { count } = comparison;
    const { k, normalize } = this.options;
    const room = Math.ceil(1.25 * count);
    if (count > this.#next.sums.length) this.#next = { sums: new Float64Array(room), peaks: new Float64Array(room) };
    if (count > this.#squares.length) this.#squares = new Float64Array(room);
    const known = Math.min(comparison.known, this.#last.sums.length);
    if (normalize) this.#compareShapes(comparison, known);
    else this.#compareValues(comparison, known);
    const square = count < k ? Infinity : selectInPlace(this.#squares.subarray(0, count), k - 1);
    return square < Infinity ? Math.sqrt(Math.max(0, square)) : Number.NaN;
  }

  advance(): void {
    [this.#last, this.#next] = [this.#next, this.#last];
  }

  save(count: number): DiagonalsState {
    return { sums: this.#last.sums.slice(0, count), peaks: this.#last.peaks.slice(0, count) };
  }

  #compareShapes({ window, own, end: i, other, otherEnd, count, shift }: Comparison, known: number): void {
    const { values, means, norms } = other;
    const [last, next, squares] = [this.#last, this.#next, this.#squares];
    const step = (own.values[i] - own.values[i - window]) / 2;
    const surprise = own.values[i - window] - own.values[i - 1] - own.means[i - 1] - own.means[i];
    for (let at = 0, j = otherEnd; at < count; at++, j--) {
      const size = own.norms[i] * norms[j];
      let peak = at + shift < known ? Math.max(last.peaks[at + shift], size) : Infinity;
      let sum = 0;
      if (size === 0) peak = 0;
      else if (size >= COLLAPSE * peak) {
        const otherSurprise = values[j - window] - values[j - 1] - means[j - 1] - means[j];
        sum = last.sums[at + shift] + step * otherSurprise + ((values[j] - values[j - window]) / 2) * surprise;
      } else {
        for (let t = 0; t < window; t++) {
          sum += (own.values[i - t] - own.values[i] - own.means[i]) * (values[j - t] - values[j] - means[j]);
        }
        peak = size;
      }
      next.sums[at] = sum;
      next.peaks[at] = peak;
      if (size > 0) squares[at] = 2 * window * (1 - sum / size);
      else if (size === 0) squares[at] = own.norms[i] === norms[j] ? 0 : window;
      // A window on a gap is nobody's neighbour.
      else squares[at] = Infinity;
    }
  }

  #compareValues({ window, own, end: i, other, otherEnd, count, shift }: Comparison, known: number): void {
    const { values } = other;
    const [last, next, squares] = [this.#last, this.#next, this.#squares];
    for (let at = 0, j = otherEnd; at < count; at++, j--) {
      let sum = 0;
      let peak = Infinity;
      if (at + shift < known) {
        const entering = own.values[i] - values[j];
        const leaving = own.values[i - window] - values[j - window];
        sum = last.sums[at + shift] + entering * entering - leaving * leaving;
        peak = Math.max(last.peaks[at + shift], sum);
      }
      if (!(sum >= COLLAPSE * peak)) {
        sum = 0;
        for (let t = 0; t < window; t++) sum += (own.values[i - t] - values[j - t]) ** 2;
        peak = sum;
      }
      next.sums[at] = sum;
      next.peaks[at] = peak;
      squares[at] = Number.isNaN(sum) ? Infinity : sum;
    }
  }
}
