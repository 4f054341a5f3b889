import { finiteValues, InputError, knownOptions, quantileInPlace } from "@tsad/core";
import { bridgeGaps } from "@tsad/kernels";
import { Loess } from "./loess.js";

export interface StlOptions {
  /** In rows, 2 or more. */
  period: number;
  /** Cycles over which the seasonal shape may change; "periodic", the default, holds it fixed. */
  seasonalWindow?: number | "periodic";
  /** In rows. Defaults to about one and a half periods. */
  trendWindow?: number;
  lowPassWindow?: number;
  /** Defaults to 0. */
  seasonalDegree?: 0 | 1;
  trendDegree?: 0 | 1;
  lowPassDegree?: 0 | 1;
  /** Each smoother fits at every so many rows. They default to a tenth of its window. */
  seasonalJump?: number;
  trendJump?: number;
  lowPassJump?: number;
  /** Weigh outliers down, so that they end in the remainder. Defaults to true. */
  robust?: boolean;
  innerRounds?: number;
  /** How often the robustness weights are renewed. */
  outerRounds?: number;
}

export interface Decomposition {
  seasonal: Float64Array;
  trend: Float64Array;
  remainder: Float64Array;
  /** The robustness weights of the last round. */
  weights: Float64Array;
}

const OPTIONS = [
  "period",
  "seasonalWindow",
  "trendWindow",
  "lowPassWindow",
  "seasonalDegree",
  "trendDegree",
  "lowPassDegree",
  "seasonalJump",
  "trendJump",
  "lowPassJump",
  "robust",
  "innerRounds",
  "outerRounds",
] as const;
/** The names in statsmodels. */
const ALIASES = {
  seasonal: "seasonalWindow",
  trend: "trendWindow",
  lowPass: "lowPassWindow",
  seasonalDeg: "seasonalDegree",
  trendDeg: "trendDegree",
  lowPassDeg: "lowPassDegree",
  innerIter: "innerRounds",
  outerIter: "outerRounds",
} as const;

const nextOdd = (value: number): number => Math.max(3, Math.ceil(value) + 1 - (Math.ceil(value) % 2));

function smoother(window: number, degree: 0 | 1, jump = Math.ceil(nextOdd(window) / 10)): Loess {
  return new Loess({ window: nextOdd(window), degree, jump });
}

/** Replaces the values by their moving average, which is `span − 1` shorter. */
function average(values: Float64Array, span: number): Float64Array {
  let total = 0;
  for (let i = 0; i < span - 1; i++) total += values[i];
  const count = values.length - span + 1;
  for (let i = 0; i < count; i++) {
    total += values[i + span - 1];
    const leaving = values[i];
    values[i] = total / span;
    total -= leaving;
  }
  return values.subarray(0, count);
}

class Decomposer {
  readonly seasonal: Float64Array;
  readonly trend: Float64Array;
  readonly weights: Float64Array;
  readonly #present: Float64Array;
  readonly #ones: Float64Array;
  readonly #work: Float64Array;
  /** The smoothed cycles, with one more period at each end. */
  readonly #cycles: Float64Array;
  readonly #smoothers: Record<"seasonal" | "trend" | "lowPass", Loess>;

  constructor(
    /** With 0 in place of a missing value. */
    private readonly values: Float64Array,
    present: Float64Array,
    private readonly period: number,
    options: StlOptions,
  ) {
    const { length } = values;
    const {
      seasonalWindow: given = "periodic",
      seasonalDegree = 0,
      trendDegree = 1,
      lowPassDegree = trendDegree,
    } = options;
    const seasonalWindow = given === "periodic" ? 10 * length + 1 : nextOdd(given);
    const { trendWindow = (1.5 * period) / (1 - 1.5 / seasonalWindow), lowPassWindow = period } = options;
    this.#smoothers = {
      seasonal: smoother(seasonalWindow, given === "periodic" ? 0 : seasonalDegree, options.seasonalJump),
      trend: smoother(trendWindow, trendDegree, options.trendJump),
      lowPass: smoother(lowPassWindow, lowPassDegree, options.lowPassJump),
    };
    this.seasonal = new Float64Array(length);
    this.trend = new Float64Array(length);
    this.weights = present.slice();
    this.#present = present;
    this.#ones = new Float64Array(length).fill(1);
    this.#work = new Float64Array(length + 2 * period);
    this.#cycles = new Float64Array(length + 2 * period);
  }

  /** One pass of the inner loop: the seasonal part given the trend, then the trend given the seasonal part. */
  refine(): void {
    const { values, period, seasonal } = this;
    const [cycles, work] = [this.#cycles, this.#work];
    this.#smoothCycles();
    work.set(cycles);
    const drift = average(average(average(work, period), period), 3);
    this.#smoothers.lowPass.smooth(drift, this.#ones, this.#ones, seasonal);
    for (let i = 0; i < values.length; i++) {
      seasonal[i] = cycles[period + i] - seasonal[i];
      work[i] = values[i] - seasonal[i];
    }
    this.#smoothers.trend.smooth(work.subarray(0, values.length), this.weights, this.#present, this.trend);
  }

  /** Bisquare weights on the remainders, over six times their median. `noise` is the size of rounding errors. */
  reweigh(noise: number): void {
    const { values, seasonal, trend, weights } = this;
    const [present, work] = [this.#present, this.#work];
    let count = 0;
    for (let i = 0; i < values.length; i++) {
      weights[i] = Math.abs(values[i] - trend[i] - seasonal[i]);
      if (present[i]) work[count++] = weights[i];
    }
    const limit = Math.max(6 * quantileInPlace(work.subarray(0, count), 0.5), 1000 * noise);
    for (let i = 0; i < values.length; i++) {
      const share = weights[i] / limit;
      weights[i] = present[i] * (share > 0.999 ? 0 : share > 0.001 ? (1 - share * share) * (1 - share * share) : 1);
    }
  }

  #smoothCycles(): void {
    const { values, period, trend, weights } = this;
    const [cycles, present, loess] = [this.#cycles, this.#present, this.#smoothers.seasonal];
    let hasHoles = false;
    let buffers: Float64Array[] = [];
    for (let phase = 0; phase < period; phase++) {
      const count = Math.ceil((values.length - phase) / period);
      if (buffers[0]?.length !== count) buffers = [0, 1, 2, 3].map(() => new Float64Array(count));
      const [own, ownWeights, ownPresent, smooth] = buffers;
      for (let k = 0, i = phase; k < count; k++, i += period) {
        own[k] = values[i] - trend[i];
        ownWeights[k] = weights[i];
        ownPresent[k] = present[i];
      }
      loess.smooth(own, ownWeights, ownPresent, smooth);
      hasHoles ||= Number.isNaN(smooth[0]);
      const [before, after] = [loess.at(own, ownWeights, -1), loess.at(own, ownWeights, count)];
      cycles[phase] = Number.isNaN(before) ? smooth[0] : before;
      for (let k = 0; k < count; k++) cycles[(k + 1) * period + phase] = smooth[k];
      cycles[(count + 1) * period + phase] = Number.isNaN(after) ? smooth[count - 1] : after;
    }
    // A phase that never has a value, such as the night in office hours, is drawn between its neighbours.
    if (hasHoles) cycles.set(bridgeGaps(cycles));
  }
}

function checkOptions({ period, robust: _, seasonalWindow, ...counts }: StlOptions, length: number): void {
  if (!Number.isInteger(period) || period < 2)
    throw new InputError(`The period must be a whole number of 2 or more, not ${period}.`);
  if (length < 2 * period)
    throw new InputError(
      `The series has ${length} rows, but two periods of ${period} take ${2 * period}. Lower period or give more rows.`,
    );
  for (const [name, value] of Object.entries({
    ...counts,
    seasonalWindow: seasonalWindow === "periodic" ? 3 : seasonalWindow,
  })) {
    const [least, most] = name.endsWith("Degree") ? [0, 1] : [name === "outerRounds" ? 0 : 1, 2 ** 30];
    if (value !== undefined && !(Number.isInteger(value) && value >= least && value <= most)) {
      throw new InputError(`${name} must be a whole number from ${least} to ${most}, not ${value}.`);
    }
  }
}

function holdShapeFixed(seasonal: Float64Array, period: number): void {
  for (let phase = 0; phase < period; phase++) {
    let total = 0;
    for (let i = phase; i < seasonal.length; i += period) total += seasonal[i];
    const mean = total / Math.ceil((seasonal.length - phase) / period);
    for (let i = phase; i < seasonal.length; i += period) seasonal[i] = mean;
  }
}

/**
 * Splits an evenly spaced series into a seasonal part, a trend and a remainder, in O(n) at the default jumps.
 * Missing values get no weight; the seasonal part and the trend run through them.
 * @see Cleveland, Cleveland, McRae and Terpenning (1990), "STL: A Seasonal-Trend Decomposition Procedure Based on Loess"
 */
export function stl(series: ArrayLike<number>, chosen: StlOptions): Decomposition {
  const options = knownOptions("stl", chosen, OPTIONS, ALIASES);
  checkOptions(options, series.length);
  const {
    period,
    robust = true,
    innerRounds = robust ? 1 : 2,
    outerRounds = robust ? 15 : 0,
    seasonalWindow = "periodic",
  } = options;
  const given = new Float64Array(series);
  const known = finiteValues(given);
  if (known.length === 0) throw new InputError("The series has no value to decompose.");
  // Working around the median keeps a large offset from costing precision.
  const centre = quantileInPlace(known, 0.5);
  const values = given.map((value) => (Number.isFinite(value) ? value - centre : 0));
  const noise =
    (1e-13 * values.reduce((total, value) => total + Math.abs(value), 0)) / known.length || Number.MIN_VALUE;
  const decomposer = new Decomposer(
    values,
    given.map((value) => Number(Number.isFinite(value))),
    period,
    options,
  );
  for (let outer = 0; outer <= outerRounds; outer++) {
    if (outer > 0) decomposer.reweigh(noise);
    for (let inner = 0; inner < innerRounds; inner++) decomposer.refine();
  }
  const { seasonal, trend, weights } = decomposer;
  if (seasonalWindow === "periodic") holdShapeFixed(seasonal, period);
  const remainder = given.map((value, i) => value - centre - seasonal[i] - trend[i]);
  return { seasonal, trend: trend.map((value) => value + centre), remainder, weights };
}
