import { grown } from "../data/ring-buffer.js";

export interface QuantileSketchState {
  means: Float64Array;
  weights: Float64Array;
}

const NO_CENTROIDS = new Float64Array(0);

/** The first mean that is not below the value. The search has no branch, since its turns cannot be predicted. */
function placeOf(value: number, centroids: Float64Array, end: number): number {
  let at = 0;
  for (let left = end >> 1; left > 0; left >>= 1) {
    const half = (left + 1) & ~1;
    at += half * +(centroids[at + half - 2] < value);
  }
  return at;
}

/**
 * Quantiles of a whole stream in bounded memory: exact up to `capacity` values, then a merging t-digest, whose
 * centroids are smallest in the tails. An estimate never leaves the range of the data.
 * @see Dunning and Ertl, "Computing Extremely Accurate Quantiles Using t-Digests"
 */
export class QuantileSketch {
  /** Each mean is followed by its weight, so that one move makes room for a value. Positions are those of means. */
  #centroids: Float64Array = NO_CENTROIDS;
  #end = 0;
  #count = 0;
  /** The centroid of the last query and the weight before it. A repeated quantile then costs O(1). */
  #cursor = 0;
  #weightBefore = 0;

  constructor(
    state?: QuantileSketchState,
    private readonly capacity = 512,
  ) {
    if (!state) return;
    this.#centroids = new Float64Array(2 * state.means.length);
    for (let i = 0; i < state.means.length; i++) {
      this.#centroids[this.#end++] = state.means[i];
      this.#centroids[this.#end++] = state.weights[i];
      this.#count += state.weights[i];
    }
  }

  get count(): number {
    return this.#count;
  }

  push(value: number): void {
    if (this.#end === 2 * this.capacity) this.#compress();
    const end = this.#end;
    if (end === this.#centroids.length) {
      this.#centroids = grown(this.#centroids, Math.min(2 * this.capacity, Math.max(64, 4 * end)));
    }
    const centroids = this.#centroids;
    const at = placeOf(value, centroids, end);
    centroids.copyWithin(at + 2, at, end);
    centroids[at] = value;
    centroids[at + 1] = 1;
    const isBefore = +(at < this.#cursor);
    this.#cursor += 2 * isBefore;
    this.#weightBefore += isBefore;
    this.#end += 2;
    this.#count++;
  }

  quantile(q: number): number {
    if (this.#count === 0) return Number.NaN;
    const centroids = this.#centroids;
    const last = this.#end - 2;
    const rank = q * (this.#count - 1);
    let at = this.#cursor;
    let before = this.#weightBefore;
    for (; at > 0 && before + (centroids[at + 1] - 1) / 2 > rank; at -= 2) before -= centroids[at - 1];
    for (; at < last && before + centroids[at + 1] + (centroids[at + 3] - 1) / 2 <= rank; at += 2) {
      before += centroids[at + 1];
    }
    this.#cursor = at;
    this.#weightBefore = before;
    const mean = centroids[at];
    const weight = centroids[at + 1];
    const past = rank - (before + (weight - 1) / 2);
    if (past <= 0 || at === last) return mean;
    return mean + ((centroids[at + 2] - mean) * 2 * past) / (weight + centroids[at + 3]);
  }

  save(): QuantileSketchState {
    const every = (first: number): Float64Array =>
      new Float64Array(this.#end / 2).map((_, i) => this.#centroids[2 * i + first]);
    return { means: every(0), weights: every(1) };
  }

  /** Merges neighbours while they span one step of the arcsine scale, which at least halves their number. */
  #compress(): void {
    const centroids = this.#centroids;
    const count = this.#count;
    const step = (4 * Math.PI) / (this.capacity - 8);
    let last = 0;
    let passed = centroids[1];
    // The two extremes stay apart, so that quantiles 0 and 1 are exact.
    let limit = 0;
    for (let at = 2; at < this.#end; at += 2) {
      const weight = centroids[at + 1];
      if (passed + weight <= limit && at + 2 < this.#end) {
        centroids[last + 1] += weight;
        centroids[last] += ((centroids[at] - centroids[last]) * weight) / centroids[last + 1];
      } else {
        limit = (count * (1 - Math.cos(Math.min(Math.PI, Math.acos(1 - (2 * passed) / count) + step)))) / 2;
        last += 2;
        centroids[last] = centroids[at];
        centroids[last + 1] = weight;
      }
      passed += weight;
    }
    this.#end = last + 2;
    this.#cursor = 0;
    this.#weightBefore = 0;
  }
}
