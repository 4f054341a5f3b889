import { mean, median, quantile } from "@tsad/core";
import { detectPeriods, type Period } from "@tsad/kernels";
import { evenSample } from "../tail-bound.js";
import { type Filters, fitAutoregression } from "./autoregression.js";
import { type Cycle, usualCycle, withoutCycle } from "./season.js";

/** What is usual in one series. Plain data. */
export interface Habits {
  centre: number;
  scale: number;
  periods: Period[];
  /** Of the strongest period, standardised. */
  cycle: Cycle | undefined;
  filters: Filters;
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

/** Over a lag 16 times as long, a random walk moves four times as far, and a steady series no further. */
function wanders(values: Float64Array): boolean {
  const lag = Math.max(1, Math.floor(values.length / 100));
  const moves = (rows: number): Float64Array =>
    evenSample(
      values.subarray(rows).map((value, row) => Math.abs(value - values[row])),
      SAMPLE,
    );
  // The median move of a series with few distinct values is often 0.
  const near = Math.max(median(moves(lag)), 0.4 * quantile(moves(lag), 0.9));
  return median(moves(16 * lag)) > 2 * near + 0.05;
}

/** `series` has no gaps. */
export function learnHabits(series: Float64Array): Habits {
  const scaling = centreAndScale(series);
  const values = standardised(series, scaling);
  const periods = detectPeriods(values);
  const [strongest] = [...periods].sort((a, b) => b.strength - a.strength);
  const cycle = strongest && usualCycle(values, strongest);
  return {
    ...scaling,
    periods,
    cycle,
    filters: fitAutoregression(values),
    wanders: wanders(withoutCycle(values, cycle)),
  };
}
