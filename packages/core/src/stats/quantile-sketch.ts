import { grown } from "../data/ring-buffer.js";
import { lowerBound } from "./summary.js";

export interface QuantileSketchState {
  means: Float64Array;
  weights: Float64Array;
}

/**
 * Quantiles of a whole stream in bounded memory: exact up to `capacity` values, then a merging t-digest, whose
 * centroids are smallest in the tails. An estimate never leaves the range of the data.
 * @see Dunning and Ertl, "Computing Extremely Accurate Quantiles Using t-Digests"
 */
export class QuantileSketch {
  #means: Float64Array;
  #weights: Float64Array;
  #size: number;
  #count: number;
  /** The centroid of the last query and the weight before it. A repeated quantile then costs O(1). */
  #cursor = 0;
  #weightBefore = 0;

  constructor(
    state?: QuantileSketchState,
    private readonly capacity = 512,
  ) {
    this.#means = state?.means.slice() ?? new Float64Array(0);
    this.#weights = state?.weights.slice() ?? new Float64Array(0);
    this.#size = this.#means.length;
    this.#count = this.#weights.reduce((total, weight) => total + weight, 0);
  }

  get count(): number {
    return this.#count;
  }

  push(value: number): void {
    if (this.#size === this.capacity) this.#compress();
    if (this.#size === this.#means.length) {
      this.#means = grown(this.#means, Math.min(this.capacity, 2 * this.#size + 8));
      this.#weights = grown(this.#weights, this.#means.length);
    }
    const at = lowerBound(this.#means, value, this.#size);
    this.#means.copyWithin(at + 1, at, this.#size)[at] = value;
    this.#weights.copyWithin(at + 1, at, this.#size)[at] = 1;
    if (at < this.#cursor) {
      this.#cursor++;
      this.#weightBefore++;
    }
    this.#size++;
    this.#count++;
  }

  quantile(q: number): number {
    if (this.#count === 0) return Number.NaN;
    const means = this.#means;
    const weights = this.#weights;
    const rank = q * (this.#count - 1);
    let at = this.#cursor;
    let before = this.#weightBefore;
    while (at > 0 && before + (weights[at] - 1) / 2 > rank) before -= weights[--at];
    while (at + 1 < this.#size && before + weights[at] + (weights[at + 1] - 1) / 2 <= rank) before += weights[at++];
    this.#cursor = at;
    this.#weightBefore = before;
    const past = rank - (before + (weights[at] - 1) / 2);
    if (past <= 0 || at + 1 === this.#size) return means[at];
    return means[at] + ((means[at + 1] - means[at]) * 2 * past) / (weights[at] + weights[at + 1]);
  }

  save(): QuantileSketchState {
    return { means: this.#means.slice(0, this.#size), weights: this.#weights.slice(0, this.#size) };
  }

  /** Merges neighbours while they span one step of the arcsine scale, which at least halves their number. */
  #compress(): void {
    const means = this.#means;
    const weights = this.#weights;
    const step = (4 * Math.PI) / (this.capacity - 8);
    const limitAfter = (weight: number): number =>
      (this.#count * (1 - Math.cos(Math.min(Math.PI, Math.acos(1 - (2 * weight) / this.#count) + step)))) / 2;
    let last = 0;
    let passed = weights[0];
    // The two extremes stay apart, so that quantiles 0 and 1 are exact.
    let limit = 0;
    for (let i = 1; i < this.#size; i++) {
      const weight = weights[i];
      if (passed + weight <= limit && i + 1 < this.#size) {
        weights[last] += weight;
        means[last] += ((means[i] - means[last]) * weight) / weights[last];
      } else {
        limit = limitAfter(passed);
        means[++last] = means[i];
        weights[last] = weight;
      }
      passed += weight;
    }
    this.#size = last + 1;
    this.#cursor = 0;
    this.#weightBefore = 0;
  }
}
