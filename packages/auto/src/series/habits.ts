import { mean, median, quantile } from "@tsad/core";
import { blockMeans, detectPeriods, type Period } from "@tsad/kernels";
import { evenSample } from "../tail-bound.js";
import { fitAutoregression } from "./autoregression.js";
import { usualCycle, withoutCycle } from "./season.js";

/** What is usual in one series. Plain data. */
export interface Habits {
  centre: number;
  scale: number;
  periods: Period[];
  /** One standardised period; empty if there is none. */
  cycle: Float64Array;
  /** See `fitAutoregression`. */
  filter: Float64Array;
  /** Whether its level drifts like a random walk's, so that a new level means nothing. */
  wanders: boolean;
}

const SAMPLE = 20_000;
/** Standardised values grow only logarithmically beyond this, so that single precision holds them and their squares. */
const LIMIT = 1000;

export function standardised(values: Float64Array, { centre, scale }: Pick<Habits, "centre" | "scale">): Float64Array {
  const result = new Float64Array(values.length);
  for (let row = 0; row < result.length; row++) {
    const value = (values[row] - centre) / scale;
    const size = Math.min(1e300, Math.abs(value));
    result[row] = size > LIMIT ? Math.sign(value) * LIMIT * (1 + Math.log(size / LIMIT)) : value;
  }
  return result;
}

/** The mean absolute deviation, with the few largest held back so that one wild value cannot flatten the rest. */
export function centreAndScale(values: Float64Array): Pick<Habits, "centre" | "scale"> {
  const sample = evenSample(values, SAMPLE);
  const centre = median(sample);
  const deviations = sample.map((value) => Math.abs(value - centre));
  const cap = 100 * quantile(deviations, 0.9) || Infinity;
  const scale = mean(deviations.map((deviation) => Math.min(cap, deviation)));
  return { centre, scale: scale || 1e-3 * Math.abs(centre) || 1e-3 };
}

/** Compares the spread of block means with that of single rows: a steady series averages out, a walk does not. */
export function wanders(values: Float64Array): boolean {
  const spread = (sample: Float64Array): number => quantile(sample, 0.9) - quantile(sample, 0.1);
  const means = blockMeans(values, Math.max(1, Math.floor(values.length / 10)));
  return values.length >= 30 && spread(means) > 0.5 * spread(evenSample(values, SAMPLE));
}

/** `series` has no gaps. */
export function learnHabits(series: Float64Array): Habits {
  const scaling = centreAndScale(series);
  const values = standardised(series, scaling);
  const periods = detectPeriods(values);
  const [strongest] = [...periods].sort((a, b) => b.strength - a.strength);
  const cycle = strongest ? usualCycle(values, strongest.rows) : new Float64Array(0);
  return {
    ...scaling,
    periods,
    cycle,
    filter: fitAutoregression(values),
    wanders: wanders(withoutCycle(values, cycle, 0)),
  };
}
