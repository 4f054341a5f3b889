// Across metrics: which moved most, and first.
import { columnOf, finiteValues, InputError, type Matrix, mad, mean, median, quantile } from "@tsad/core";
import type { ExplainOptions } from "./explain-slices.js";
import { encode } from "./lattice.js";
import { modelled, type NormalModel } from "./normal-model.js";
import { LEAST_HISTORY, type Steps, stepsOf } from "./timeline.js";

/** One series, and how it departed from its normal. */
export interface Origin {
  name: string;
  /** Higher is likelier to be the origin. It is the size of the departure in deviations, less a discount for lateness. */
  score: number;
  /** When it left its usual range, or null if it did not. */
  onset: number | null;
  /** Where it was furthest from normal. NaN if it has too few values to tell. */
  value: number;
  expected: number;
}

export interface OriginRanking {
  /** `nothing` if no series left its usual range. */
  finding: "series" | "nothing";
  /** All of them, the likeliest origin first. */
  series: Origin[];
}

interface Departure extends Omit<Origin, "score" | "onset"> {
  size: number;
  step?: number;
}

/** The given time may be this many steps late, and four times as many early, where the history is long enough. */
const MOST_SLACK = 30;
const LEAST_HORIZON = 10;
const MOST_HISTORY = 1000;
/** A gauge such as memory can be steady to six digits, yet a change of less than this share of its level is slight. */
const SLIGHT = 0.02;
/** Deviations that a step must exceed to count towards a departure, and that make one certain. */
const ALLOWANCE = 2;
const CERTAIN = 6;
/** An effect can be this many times as large as its cause and still rank below it, if it comes much later. */
const MOST_AMPLIFICATION = 8;
/** The delay, in steps, that earns half of that discount: scrapes of two metrics are often a step apart. */
const HALF_DELAY = 3;

/** The wider of two robust deviations. The second sees the spikes and plateaus that a series has often. */
function deviationOf(residuals: Float64Array): number {
  const range = quantile(residuals, 0.95) - quantile(residuals, 0.05);
  return Math.max(1.4826 * mad(residuals), range / 3.29) * Math.sqrt(1 + 4 / residuals.length);
}

/** By the model of normal where it fits the history much better than a constant does. */
function expectationOf(times: Float64Array, values: Float64Array, steps: Steps, normal?: NormalModel): Float64Array {
  const past = (series: Float64Array): Float64Array =>
    finiteValues(series.subarray(Math.max(0, steps.first - MOST_HISTORY), steps.first));
  const constant = new Float64Array(steps.last + 1).fill(median(past(values)));
  const fitted = modelled(normal, times, values, steps);
  const error = (expected: Float64Array): number => deviationOf(past(expected.map((due, t) => values[t] - due)));
  return fitted && error(fitted) < error(constant) / 2 ? fitted : constant;
}

/** The stretch with the highest cumulative sum of deviations past the allowance, as in Page's test. */
function strongestRun(deviations: Float64Array): { start: number; evidence: number } {
  let best = { start: 0, evidence: 0 };
  let start = 0;
  let evidence = 0;
  for (const [t, deviation] of deviations.entries()) {
    if (Number.isNaN(deviation)) continue;
    if (evidence <= 0) start = t;
    evidence = Math.max(0, evidence) + Math.min(deviation, CERTAIN) - ALLOWANCE;
    if (evidence > best.evidence) best = { start, evidence };
  }
  return best;
}

function departureOf(name: string, values: Float64Array, expected: Float64Array, { first }: Steps): Departure {
  const residuals = expected.map((due, t) => values[t] - due);
  const past = finiteValues(residuals.subarray(Math.max(0, first - MOST_HISTORY), first));
  const studied = residuals.subarray(first);
  // Over three steps, so that a lone spike counts for less than a departure that lasts.
  const smoothed = studied.map((_, t) => mean(finiteValues(studied.subarray(Math.max(0, t - 1), t + 2))));
  const height = smoothed.reduce((most, each) => (Math.abs(each) > Math.abs(most) ? each : most), 0);
  const middle = Math.max(0, smoothed.indexOf(height));
  const around = [middle - 1, middle, middle + 1].filter((t) => Number.isFinite(studied[t]));
  if (past.length < LEAST_HISTORY || around.length === 0)
    return { name, size: 0, value: Number.NaN, expected: Number.NaN };
  const peak = first + around.reduce((a, b) => (studied[b] * height > studied[a] * height ? b : a));
  const figures = { name, value: values[peak], expected: expected[peak] };
  if (height === 0) return { ...figures, size: 0 };

  const level = Math.abs(expected[peak]) || Math.abs(height);
  const noise = deviationOf(past) || SLIGHT * level;
  const run = strongestRun(studied.map((residual) => (residual * Math.sign(height)) / noise));
  const size = Math.min(CERTAIN, Math.abs(height) / noise) + Math.abs(height) / Math.hypot(noise, SLIGHT * level);
  return { ...figures, size, step: run.evidence >= CERTAIN - ALLOWANCE ? first + run.start : undefined };
}

/** The series on their distinct times in order. Of two rows with one time, the later value stands. */
function inTimeOrder(data: Matrix, rowTimes: Float64Array): { times: Float64Array; columns: Float64Array[] } {
  const times = Float64Array.from(encode(finiteValues(rowTimes)).distinct).sort();
  const stepOfTime = new Map(Array.from(times, (time, step) => [time, step]));
  const columns = Array.from({ length: data.width }, (_, j) => {
    const column = new Float64Array(times.length).fill(Number.NaN);
    for (const [row, value] of columnOf(data, j).entries()) {
      const step = stepOfTime.get(rowTimes[row]);
      if (step !== undefined && Number.isFinite(value)) column[step] = value;
    }
    return column;
  });
  return { times, columns };
}

/**
 * Ranks the columns of a matrix by how likely each is the origin of an incident, from the size and the order of their
 * departures. `at` need not be exact. Without `data.times`, it is a row number.
 *
 * @example
 * const { series } = rankOrigins({ ...fromColumns([cpu, latency]), names: ["cpu", "latency"], times }, { at });
 * // [{ name: "cpu", score: 212, onset: …, value: 99.8, expected: 1.3 }, { name: "latency", … }]
 * @see Pham, Ha and Zhang (2024), "BARO: Robust Root Cause Analysis for Microservices", for the robust scores
 */
export function rankOrigins(data: Matrix, { normal, ...period }: ExplainOptions): OriginRanking {
  if (data.rows === 0 || data.width === 0) throw new InputError("There are no series to rank.");
  const { times, columns } = inTimeOrder(data, data.times ?? new Float64Array(data.rows).map((_, row) => row));
  const given = stepsOf(times, period);
  const slack = Math.min(MOST_SLACK, Math.floor(given.first / 5));
  const horizon = Math.min(times.length - 1, given.first + Math.max(LEAST_HORIZON, 4 * slack));
  const steps = { first: given.first - slack, last: period.until === undefined ? horizon : given.last };
  const departures = columns.map((values, j) =>
    departureOf(data.names?.[j] ?? `x${j}`, values, expectationOf(times, values, steps, normal), steps),
  );
  const departed = departures.filter(({ step }) => step !== undefined);
  // Lateness is counted against every other departure, by its size, so that a slight early one sets no clock.
  const latenessOf = (own: number): number =>
    departed.reduce((most, { step = own, size }) => {
      const delay = Math.max(0, own - step);
      return Math.max(most, (Math.min(1, size / (2 * CERTAIN)) * delay) / (delay + HALF_DELAY));
    }, 0);
  const series = departures.map(({ name, size, step, value, expected }) => ({
    name,
    score: size / MOST_AMPLIFICATION ** (step === undefined ? 1 : latenessOf(step)),
    onset: step === undefined ? null : times[step],
    value,
    expected,
  }));
  series.sort((a, b) => Number(b.onset !== null) - Number(a.onset !== null) || b.score - a.score);
  return { finding: departed.length > 0 ? "series" : "nothing", series };
}
