import { argMax } from "@tsad/core";
import { Autocorrelation } from "./autocorrelation.js";
import { bridgeGaps } from "./gaps.js";
import { blockMeans } from "./levels.js";

export interface Period {
  /** The length of a cycle, to the nearest row. */
  rows: number;
  /** The same before rounding, since a cycle need not be a whole number of rows. */
  exact: number;
  /** The autocorrelation at that lag, with slower movement filtered out: 1 for an exact repeat. */
  strength: number;
}

type Found = Omit<Period, "exact">;

const FEWEST_ROWS = 12;
/** Longer series are read twice: this many rows as they are, and all of them as block means. */
const MOST_ROWS = 40_000;
/** Each band of lags is this many times longer than the last, and has its own filter. */
const BAND = 6;
const WEAKEST = 0.12;
/** A longer period must leave at most this share of what a shorter one leaves unexplained. */
const GAIN = 0.7;

function peakNear(correlations: Float64Array, centre: number, reach: number): number {
  const from = Math.max(1, Math.round(centre - reach));
  return from + argMax(correlations.subarray(from, Math.round(centre + reach) + 1));
}

/** The top of the parabola through a peak and its neighbours, since a period need not be whole. */
function summit(correlations: Float64Array, lag: number): { lag: number; height: number } {
  const [before, at, after] = correlations.subarray(lag - 1, lag + 2);
  const shift = at >= before && at >= after ? (before - after) / (2 * (before - 2 * at + after)) || 0 : 0;
  return { lag: lag + shift, height: Math.min(1, at - ((before - after) * shift) / 4) };
}

/** Whether a peak stands above both zero and the valley before it by more than chance, by Bartlett's formula. */
function isSignificant(correlations: Float64Array, lag: number, rows: number): boolean {
  let valley = 1;
  let memory = 1;
  for (let k = 1, decaying = true; k < lag; k++) {
    valley = Math.min(valley, correlations[k]);
    decaying &&= correlations[k] > 0;
    if (decaying) memory += 2 * correlations[k] ** 2;
  }
  const rise = Math.min(0.999, summit(correlations, lag).height - Math.max(0, valley));
  const independent = (rows - lag) / memory;
  return rise > WEAKEST && Math.atanh(rise) * Math.sqrt(independent) > 1.6 + Math.sqrt(2 * Math.log(1 + independent));
}

/** A true cycle shows again at twice its lag; an echo inside a longer cycle does not. */
function repeats(correlations: Float64Array, lag: number): boolean {
  if (2.25 * lag >= correlations.length) return true;
  const second = peakNear(correlations, 2 * lag, lag / 5);
  const valley = Math.min(
    ...[0.25, 0.5, 0.75].map((step) => correlations[Math.floor(lag * (1 + step))]),
    correlations[second - 1],
  );
  return correlations[second] - Math.max(0, valley) > 0.2 * correlations[lag];
}

/** The peak at k cycles places the period k times as exactly, for as long as the cycles keep their phase. */
function refine(correlations: Float64Array, lag: number): number {
  let period = summit(correlations, lag).lag;
  for (let cycles = 2; (cycles + 0.25) * period < correlations.length - 2 && cycles <= 64; cycles *= 2) {
    const peak = summit(correlations, peakNear(correlations, cycles * period, period / 8));
    if (peak.height < 0.6 * correlations[lag]) break;
    period = peak.lag / cycles;
  }
  return period;
}

/** How well a shorter period alone accounts for the series, which a cycle of `lag` rows must beat. */
function accountedFor(correlations: Float64Array, rows: number, lag: number): number {
  const heightAt = (centre: number): number => summit(correlations, peakNear(correlations, centre, rows / 20)).height;
  const once = heightAt(rows);
  // On a slow wave all short lags correlate. Only a multiple half a wave away shows what the short period adds.
  const ridesOnWave = lag > BAND * rows && Math.min(...correlations.subarray(1, rows)) > 0.5 * once;
  return ridesOnWave ? heightAt(rows * Math.round(lag / rows / 2)) : once;
}

function addsTo(found: readonly Found[], correlations: Float64Array, lag: number): boolean {
  const { height } = summit(correlations, lag);
  return found.every(({ rows }) => {
    const shorter = accountedFor(correlations, rows, lag);
    const occursThrice = 1.5 * lag <= correlations.length;
    return occursThrice && lag > 1.5 * rows && 1 - height < GAIN * (1 - shorter) && height > shorter + 0.04;
  });
}

/** Adds the periods of `values` to those found so far. Lengths may be fractions here. */
function search(values: Float64Array, found: Found[], shortest: number): Found[] {
  const autocorrelation = new Autocorrelation(values);
  const longest = values.length >> 1;
  for (let low = shortest, high = Math.max(48, BAND * low); low <= longest; low = high, high *= BAND) {
    const correlations = autocorrelation.below(2 * high);
    for (let lag = low; lag < high && lag <= longest; lag++) {
      const height = correlations[lag];
      if (!(height > WEAKEST && height > correlations[lag - 1] && height >= correlations[lag + 1])) continue;
      if (peakNear(correlations, lag, lag / 3) !== lag || !addsTo(found, correlations, lag)) continue;
      if (!isSignificant(correlations, lag, values.length) || !repeats(correlations, lag)) continue;
      found.push({ rows: refine(correlations, lag), strength: summit(correlations, lag).height });
    }
  }
  return found;
}

/**
 * The cycles of an evenly spaced series, shortest first: none, one, or several, such as a day and a week.
 * Trends, spikes and missing values do no harm. A cycle must occur about three times. O(n).
 */
export function detectPeriods(series: ArrayLike<number>): Period[] {
  if (series.length < FEWEST_ROWS) return [];
  const values = bridgeGaps(series);
  let found = search(values.subarray(0, MOST_ROWS), [], 2);
  const block = Math.ceil(values.length / MOST_ROWS);
  if (block > 1) {
    const scaled = (periods: Found[], by: number): Found[] => periods.map((one) => ({ ...one, rows: one.rows * by }));
    const visible = found.filter(({ rows }) => rows >= 4 * block);
    const shortest = Math.max(4, Math.floor(MOST_ROWS / 10 / block));
    const longer = search(blockMeans(values, block), scaled(visible, 1 / block), shortest).slice(visible.length);
    found = [...found, ...scaled(longer, block)];
  }
  return found.map(({ rows, strength }) => ({ rows: Math.round(rows), exact: rows, strength }));
}

/** The one period to use as a default, in rows: the shortest that is not much weaker than the strongest. */
export function dominantPeriod(series: ArrayLike<number>): number | undefined {
  return mainPeriod(detectPeriods(series))?.rows;
}

export function mainPeriod(periods: readonly Period[]): Period | undefined {
  const strongest = Math.max(...periods.map(({ strength }) => strength));
  return periods.find(({ strength }) => strength >= 0.6 * strongest);
}
