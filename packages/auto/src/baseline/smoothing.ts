// How fast the level moves. It is smoothed to forecast some rows ahead, so that it follows wandering but not noise.
import { deviationOf, differences, minus, sampledQuantile } from "./robust.js";
import { SETTINGS } from "./settings.js";

export interface Smoothing {
  /** The trend, per step. */
  slope: number;
  /** The share of each error by which the level moves. */
  rate: number;
  /** The deviation of the error one row ahead, and by what share its variance grows with each further row. */
  deviation: number;
  wander: number;
}

const RATES = [1 / 256, 1 / 64, 1 / 24, 1 / 10, 1 / 4, 1 / 2, 1];
const MOST_READ = 2048;
/** Errors beyond this many deviations move the level no further, and cost no more. */
const CLIP = 3;
/** A level that has been left behind for this many rows has missed a shift, and jumps there. */
const SHIFT_ROWS = 12;

/** The middle of the first rows, of which a slow level takes more. */
export function startingRows(rate: number, rows: number): number {
  return Math.min(rows, Math.max(3, Math.min(64, Math.round(1 / rate))) | 1);
}

/** Fills `levels` with the forecast of each row. */
function smooth(values: Float64Array, rate: number, limit: number, levels: Float64Array): void {
  let weight = startingRows(rate, values.length);
  let level = sampledQuantile(values, 0.5, 0, weight);
  let before = level;
  let gain = Math.max(rate, 1 / ++weight);
  for (let i = 0, behind = 0; i < values.length; i++) {
    levels[i] = level;
    const error = values[i] - level;
    if (Math.abs(error) <= limit) {
      level += gain * error;
      if (gain > rate) gain = Math.max(rate, 1 / ++weight);
      behind = 0;
    } else if (++behind * rate >= 2 || behind >= SHIFT_ROWS || Math.abs(values[i] - before) < limit) {
      before = level;
      level = values[i];
      weight = 1;
      gain = Math.max(rate, 1 / ++weight);
      behind = 0;
    }
  }
}

function lossAhead(values: Float64Array, levels: Float64Array, ahead: number, limit: number): number {
  let total = 0;
  for (let i = ahead; i < values.length; i++) total += Math.min(limit * limit, (values[i] - levels[i - ahead]) ** 2);
  return total / (values.length - ahead);
}

/** The median slope between rows a quarter of the series apart, which a level shift leaves alone. */
function slopeOf(values: Float64Array, steps: Float64Array): number {
  const lag = Math.max(1, Math.round(values.length / 4));
  const slopes = new Float64Array(Math.max(0, values.length - lag));
  for (let i = 0; i < slopes.length; i++)
    slopes[i] = (values[i + lag] - values[i]) / Math.max(1, steps[i + lag] - steps[i]);
  const slope = sampledQuantile(slopes, 0.5);
  // A trend shows in nearly all stretches; wandering and shifts go either way, or nowhere.
  return sampledQuantile(slopes, 0.15) * sampledQuantile(slopes, 0.85) > 0 ? slope : 0;
}

/** `steps` is each row's place, counted in steps. */
export function fitSmoothing(rest: Float64Array, steps: Float64Array, floor: number): Smoothing {
  const first = Math.max(0, rest.length - MOST_READ);
  const slope = rest.length < 6 ? 0 : slopeOf(rest, steps);
  const values = rest.slice(first);
  for (let i = 0; i < values.length; i++) values[i] -= slope * steps[first + i];
  const ahead = Math.max(0, Math.min(SETTINGS.horizon - 1, Math.floor(values.length / 12)));
  const lagged = minus(values.subarray(ahead + 1), values);
  const limit = CLIP * Math.max(deviationOf(lagged, floor), deviationOf(differences(values), floor));
  const levels = new Float64Array(values.length);
  let rate = RATES[0];
  let least = Infinity;
  for (const trial of RATES) {
    smooth(values, trial, limit, levels);
    const loss = lossAhead(values, levels, ahead, limit);
    if (loss < least * (1 - 0.01 - 2 / values.length)) [rate, least] = [trial, loss];
  }
  // A trend may bend, and the level must then be able to follow.
  if (slope !== 0) rate = Math.max(rate, SETTINGS.trendRate);
  smooth(values, rate, limit, levels);
  const deviation = deviationOf(minus(values, levels), floor);
  const later = deviationOf(minus(values.subarray(ahead), levels), floor);
  const wander = ahead > 0 ? Math.max(0, ((later / deviation) ** 2 - 1) / ahead) : 0;
  return { slope, rate, deviation, wander: Math.max(Math.min(wander, 4 * rate), rate * rate) };
}
