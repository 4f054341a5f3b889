import type { KernelRows } from "./kernel.js";

/** Stands in for a curvature that is not positive, as with duplicates or the sigmoid kernel. */
const LEAST_CURVATURE = 1e-12;

export interface Variables {
  alphas: Float64Array;
  bounds: Float64Array;
  gradients: Float64Array;
  diagonal: Float64Array;
}

/**
 * Sequential minimal optimisation on some of the rows, with the others held fixed.
 * @see Fan, Chen and Lin (2005), "Working Set Selection Using Second Order Information for Training SVM"
 */
export class WorkingSet<Rows> {
  readonly variables: Variables;
  /** The least gradient of a row that may grow, and the greatest of one that may shrink. They meet at the optimum. */
  lowest = Infinity;
  highest = -Infinity;
  /** 0 for a row that may grow or shrink, else Infinity, so that the scans need no test of bounds. */
  readonly #full: Float64Array;
  readonly #empty: Float64Array;
  /** Kernel rows, least recently used first. */
  readonly #cache = new Map<number, Float64Array>();
  readonly #capacity: number;
  #growing = -1;

  constructor(
    readonly members: Int32Array,
    all: Variables,
    private readonly rows: Rows,
    private readonly kernel: KernelRows<Rows>,
    cacheBytes: number,
  ) {
    const own = (values: Float64Array): Float64Array => Float64Array.from(members, (row) => values[row]);
    this.variables = {
      alphas: own(all.alphas),
      bounds: own(all.bounds),
      gradients: own(all.gradients),
      diagonal: own(all.diagonal),
    };
    this.#full = new Float64Array(members.length);
    this.#empty = new Float64Array(members.length);
    this.#capacity = Math.max(2, Math.floor(cacheBytes / (8 * members.length)));
    for (const [i, alpha] of this.variables.alphas.entries()) this.#setAlpha(i, alpha);
    this.#shiftGradients(0, this.variables.diagonal, this.variables.diagonal);
  }

  /** Moves weight between the two rows that gain most from it. */
  step(): void {
    const { alphas, bounds, gradients, diagonal } = this.variables;
    const i = this.#growing;
    const growingRow = this.#row(i);
    const j = this.#partner(i, growingRow);
    const curvature = Math.max(diagonal[i] + diagonal[j] - 2 * growingRow[j], LEAST_CURVATURE);
    const room = bounds[i] - alphas[i];
    const move = Math.min((gradients[j] - gradients[i]) / curvature, room, alphas[j]);
    this.#setAlpha(i, move === room ? bounds[i] : alphas[i] + move);
    this.#setAlpha(j, alphas[j] - move);
    this.#shiftGradients(move, growingRow, this.#row(j));
  }

  /** The members that are not stuck at a bound, beyond every gradient that they could trade with. */
  unsettled(): Int32Array {
    const { gradients } = this.variables;
    return this.members.filter(
      (_, i) => !((this.#full[i] && gradients[i] < this.lowest) || (this.#empty[i] && gradients[i] > this.highest)),
    );
  }

  #setAlpha(i: number, alpha: number): void {
    this.variables.alphas[i] = alpha;
    this.#full[i] = alpha >= this.variables.bounds[i] ? Infinity : 0;
    this.#empty[i] = alpha <= 0 ? Infinity : 0;
  }

  #partner(i: number, row: Float64Array): number {
    const { gradients, diagonal } = this.variables;
    const empty = this.#empty;
    const least = gradients[i];
    const own = diagonal[i];
    let partner = -1;
    let bestGain = 0;
    for (let j = 0; j < row.length; j++) {
      const slope = gradients[j] - empty[j] - least;
      const curvature = own + diagonal[j] - 2 * row[j];
      const gain = (slope * Math.abs(slope)) / Math.max(curvature, LEAST_CURVATURE);
      if (gain >= bestGain && slope > 0) {
        bestGain = gain;
        partner = j;
      }
    }
    return partner;
  }

  #shiftGradients(move: number, growing: Float64Array, shrinking: Float64Array): void {
    const { gradients } = this.variables;
    const full = this.#full;
    const empty = this.#empty;
    let lowest = Number.MAX_VALUE;
    let highest = -Number.MAX_VALUE;
    let next = -1;
    for (let k = 0; k < gradients.length; k++) {
      const gradient = gradients[k] + move * (growing[k] - shrinking[k]);
      gradients[k] = gradient;
      if (gradient - empty[k] > highest) highest = gradient;
      if (gradient + full[k] <= lowest) {
        lowest = gradient;
        next = k;
      }
    }
    this.lowest = next < 0 ? Infinity : lowest;
    this.highest = highest;
    this.#growing = next;
  }

  #row(i: number): Float64Array {
    let row = this.#cache.get(i);
    if (row) this.#cache.delete(i);
    else {
      row = this.#cache.size < this.#capacity ? new Float64Array(this.members.length) : this.#evict();
      this.kernel.fill(this.rows, i, row);
    }
    this.#cache.set(i, row);
    return row;
  }

  #evict(): Float64Array {
    const [[oldest, row]] = this.#cache;
    this.#cache.delete(oldest);
    return row;
  }
}
