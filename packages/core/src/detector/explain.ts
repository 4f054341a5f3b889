import { columnOf, createMatrix, type Matrix } from "../data/matrix.js";
import { finiteValues, quantileInPlace, sum } from "../stats/summary.js";
import type { Contributions } from "./models.js";
import type { Explanation } from "./results.js";

/** Scales contributions to shares that add up to 1; equal ones when there is nothing to tell features apart. */
export function toExplanation(contributions: Contributions): Explanation {
  const { shares, ...details } = "shares" in contributions ? contributions : { shares: contributions };
  const weights = Float64Array.from(shares, (weight) => (weight > 0 ? Math.min(weight, 1e300) : 0));
  const total = sum(weights);
  return { ...details, shares: weights.map((weight) => (total > 0 ? weight / total : 1 / weights.length)) };
}

export interface UsualValuesState {
  count: number;
  centres: Float64Array;
  spreads: Float64Array;
}

const MEMORY = 500;
const SAMPLE = 500;
const MAX_SUSPECTS = 32;

/** Each feature's usual value and spread, from which any detector's score can be explained. */
export class UsualValues {
  readonly #state: UsualValuesState;

  constructor(width: number, state?: UsualValuesState) {
    this.#state = state ?? { count: 0, centres: new Float64Array(width), spreads: new Float64Array(width) };
  }

  /** Medians and mean absolute deviations of evenly spaced rows. */
  static of(data: Matrix): UsualValues {
    const usual = new UsualValues(data.width);
    const stride = Math.ceil(data.rows / SAMPLE);
    const rows = Math.floor(data.rows / stride);
    for (let j = 0; j < data.width; j++) {
      const column = finiteValues(columnOf({ rows, width: data.width * stride, values: data.values }, j));
      const centre = quantileInPlace(column, 0.5);
      usual.#state.centres[j] = centre;
      usual.#state.spreads[j] = sum(column.map((value) => Math.abs(value - centre))) / column.length;
    }
    return usual;
  }

  learn(row: Float64Array): void {
    const { centres, spreads } = this.#state;
    const count = ++this.#state.count;
    const rate = 1 / Math.min(count, MEMORY);
    for (let j = 0; j < centres.length; j++) {
      if (!Number.isFinite(row[j])) continue;
      const step = row[j] - centres[j];
      centres[j] += step * rate;
      if (count > 1) spreads[j] += (Math.abs(step) - spreads[j]) * rate;
    }
  }

  /** Each feature's squared distance from its usual value, in spreads. */
  deviations(row: Float64Array): Float64Array {
    const { centres, spreads } = this.#state;
    return row.map((value, j) => (value === centres[j] ? 0 : ((value - centres[j]) / spreads[j]) ** 2 || 0));
  }

  /** How far the score falls when each of the most deviant features in turn is set to its usual value. */
  occlude(row: Float64Array, scoreAll: (rows: Matrix) => ArrayLike<number>): Float64Array {
    const deviations = this.deviations(row);
    const suspects = [...row.keys()].sort((a, b) => deviations[b] - deviations[a] || 0).slice(0, MAX_SUSPECTS);
    const trials = createMatrix(suspects.length + 1, row.length);
    for (let trial = 0; trial < trials.rows; trial++) trials.values.set(row, trial * row.length);
    for (const [trial, j] of suspects.entries()) trials.values[trial * row.length + j] = this.#state.centres[j];
    const scores = scoreAll(trials);
    const drops = new Float64Array(row.length);
    for (const [trial, j] of suspects.entries()) drops[j] = scores[suspects.length] - scores[trial];
    return drops.some((drop) => drop > 0) ? drops : deviations;
  }

  save(): UsualValuesState {
    return this.#state;
  }
}
