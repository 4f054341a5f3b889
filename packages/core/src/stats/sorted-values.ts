import { lowerBound } from "./summary.js";

const MAX_RUN = 256;

/** An ordered multiset with access by rank in O(log n): short sorted runs, and a Fenwick tree over their lengths. */
export class SortedValues {
  readonly #runs: number[][] = [];
  #tree: Int32Array = new Int32Array(1);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  add(value: number): void {
    this.#size++;
    if (this.#runs.length === 0) this.#runs.push([]);
    const index = this.#runOf(value);
    const run = this.#runs[index];
    run.splice(lowerBound(run, value), 0, value);
    if (run.length > MAX_RUN) this.#runs.splice(index + 1, 0, run.splice(MAX_RUN / 2));
    this.#resized(index, 1);
  }

  /** Removes one copy of a value that is present. */
  remove(value: number): void {
    this.#size--;
    const index = this.#runOf(value);
    const run = this.#runs[index];
    run.splice(lowerBound(run, value), 1);
    if (run.length === 0) this.#runs.splice(index, 1);
    this.#resized(index, -1);
  }

  /** The value with `rank` values before it. */
  at(rank: number): number {
    const tree = this.#tree;
    let index = 0;
    let rest = rank;
    for (let step = 1 << (31 - Math.clz32(tree.length)); step > 0; step >>= 1) {
      if (index + step < tree.length && tree[index + step] <= rest) {
        index += step;
        rest -= tree[index];
      }
    }
    return this.#runs[index][rest];
  }

  /** How many values are below `value`. */
  countBelow(value: number): number {
    if (this.#size === 0) return 0;
    const index = this.#runOf(value);
    let count = lowerBound(this.#runs[index], value);
    for (let node = index; node > 0; node -= node & -node) count += this.#tree[node];
    return count;
  }

  quantile(q: number): number {
    if (this.#size === 0) return Number.NaN;
    const position = q * (this.#size - 1);
    const rank = Math.floor(position);
    const below = this.at(rank);
    return rank === position ? below : below + (this.at(rank + 1) - below) * (position - rank);
  }

  /** The first run that ends at or above `value`, else the last. */
  #runOf(value: number): number {
    let low = 0;
    let high = this.#runs.length - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const run = this.#runs[middle];
      if (run[run.length - 1] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #resized(index: number, change: number): void {
    if (this.#tree.length === this.#runs.length + 1) {
      for (let node = index + 1; node < this.#tree.length; node += node & -node) this.#tree[node] += change;
      return;
    }
    const tree = new Int32Array(this.#runs.length + 1);
    for (let node = 1; node < tree.length; node++) {
      tree[node] += this.#runs[node - 1].length;
      if (node + (node & -node) < tree.length) tree[node + (node & -node)] += tree[node];
    }
    this.#tree = tree;
  }
}
