import { RingBuffer } from "../data/ring-buffer.js";
import { SortedValues } from "./sorted-values.js";

/**
 * The exact median absolute deviation of a sliding window. The values nearest to the median are consecutive in sorted
 * order; that stretch is sought outwards from where it last began, which takes a few O(log w) look-ups.
 */
export class SlidingMad {
  readonly #recent: RingBuffer;
  readonly #sorted = new SortedValues();
  #start = 0;

  constructor(window: number, state?: Float64Array) {
    this.#recent = new RingBuffer(window);
    for (const value of state ?? []) this.push(value);
  }

  push(value: number): void {
    if (this.#recent.full) this.#sorted.remove(this.#recent.at(0));
    this.#recent.push(value);
    this.#sorted.add(value);
  }

  getMedian(): number {
    return this.#sorted.quantile(0.5);
  }

  get(): number {
    const { size } = this.#sorted;
    if (size === 0) return Number.NaN;
    const centre = this.getMedian();
    const below = this.#deviation(centre, (size + 1) >> 1);
    return size % 2 === 1 ? below : below + (this.#deviation(centre, size / 2 + 1) - below) / 2;
  }

  save(): Float64Array {
    return this.#recent.toArray();
  }

  /** The largest deviation among the `count` values nearest to the centre. */
  #deviation(centre: number, count: number): number {
    const sorted = this.#sorted;
    const last = sorted.size - count;
    const startsLater = (start: number): boolean =>
      start < last && centre - sorted.at(start) > sorted.at(start + count) - centre;
    let low = Math.min(this.#start, last);
    let high = low;
    for (let step = 1; low > 0 && !startsLater(low - 1); step *= 2) low = Math.max(0, low - step);
    for (let step = 1; startsLater(high); step *= 2) high = Math.min(last, high + step);
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (startsLater(middle)) low = middle + 1;
      else high = middle;
    }
    this.#start = low;
    return Math.max(centre - sorted.at(low), sorted.at(low + count - 1) - centre);
  }
}
