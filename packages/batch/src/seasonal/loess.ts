import { bridgeGaps } from "@tsad/kernels";

export interface LoessOptions {
  /** How many neighbours each fit uses. Odd. */
  window: number;
  degree: 0 | 1;
  /** Fit at every so many positions, and draw straight lines between them. */
  jump: number;
}

const KEPT_TABLES = 32;

/** Locally weighted regression on evenly spaced values. */
export class Loess {
  /** Tricube weights by distance, for each reach met lately. Nearly all positions share one. */
  readonly #tables = new Map<number, Float64Array>();

  constructor(private readonly options: LoessOptions) {}

  /** The fit at a position, which may lie outside the values. NaN if no value near it has any weight. */
  at(values: Float64Array, weights: Float64Array, position: number): number {
    const { window, degree } = this.options;
    const { length } = values;
    const first = Math.max(0, Math.min(position - (window >> 1), length - window));
    const end = Math.min(length, first + window);
    const farthest = Math.max(position - first, end - 1 - position);
    const table = this.#table(farthest + (Math.max(0, window - length) >> 1), farthest);
    let mass = 0;
    let level = 0;
    let lean = 0;
    let spread = 0;
    let tilt = 0;
    for (let i = first; i < end; i++) {
      const offset = i - position;
      const weight = table[Math.abs(offset)] * weights[i];
      const moment = weight * offset;
      mass += weight;
      level += weight * values[i];
      lean += moment;
      spread += moment * offset;
      tilt += moment * values[i];
    }
    const centre = lean / mass;
    const variance = spread / mass - centre * centre;
    // Too narrow a base gives no slope to trust.
    if (degree === 0 || !(variance > (0.001 * (length - 1)) ** 2)) return level / mass;
    return level / mass - (centre * (tilt / mass - (centre * level) / mass)) / variance;
  }

  /** Smooths all values. `present` is 0 where a value is missing, and there `weights` is 0 too. */
  smooth(values: Float64Array, weights: Float64Array, present: Float64Array, out: Float64Array): void {
    const last = values.length - 1;
    let hasHoles = false;
    for (let position = 0, before = 0; position <= last; position = Math.min(last, position + this.options.jump)) {
      const fit = this.at(values, weights, position);
      out[position] = Number.isNaN(fit) && present[position] ? values[position] : fit;
      hasHoles ||= Number.isNaN(out[position]);
      const slope = (out[position] - out[before]) / (position - before);
      for (let i = before + 1; i < position; i++) out[i] = out[before] + slope * (i - before);
      if (position === last) break;
      before = position;
    }
    if (hasHoles && out.some(Number.isFinite)) out.set(bridgeGaps(out));
  }

  #table(reach: number, farthest: number): Float64Array {
    const known = this.#tables.get(reach);
    if (known && known.length > farthest) return known;
    const table = new Float64Array(farthest + 1);
    for (let distance = 0; distance <= farthest && distance <= 0.999 * reach; distance++) {
      const share = distance / reach;
      const rest = 1 - share * share * share;
      table[distance] = distance <= 0.001 * reach ? 1 : rest * rest * rest;
    }
    if (this.#tables.size === KEPT_TABLES) this.#tables.clear();
    this.#tables.set(reach, table);
    return table;
  }
}
