// Lasting changes of level or of noise, by tests on moving means. They may be too long to stand out as peaks.
import { finiteValues, mad, mean, median, quantile, selectInPlace, variance } from "@tsad/core";
import { blockMeans } from "@tsad/kernels";
import { evenSample, usualSize } from "../tail-bound.js";
import { ORDER } from "./autoregression.js";
import { type Diagnosis, LONGEST_SPIKE } from "./diagnosis.js";
import type { Habits } from "./habits.js";
import { heaviestStretch, runsWhere } from "./runs.js";
import type { Survey } from "./views.js";
import { movingMean } from "./window-sums.js";

export interface Departure extends Diagnosis {
  /** 1 at the edge of what ordinary rows do. */
  strength: number;
}

export interface Departures {
  /** The same for each row. */
  strengths: Float64Array;
  /** The surest first. They may overlap. */
  events: Departure[];
}

/** What is averaged, in the scored rows and in ordinary ones. */
interface Test {
  values: Float64Array;
  ordinary: Float64Array;
  isLevel: boolean;
}

/** How many standard deviations chance takes a moving mean: within a series, and beyond its healthy rows. */
const OWN_SIGMAS = 6;
const NEW_SIGMAS = 5;
/** Means of errors are skewed, so they get this much more room. */
const SKEW = 1.15;
/** Few windows tell little of their spread. The room grows by this over their number. */
const DOUBT = 5;
/** A smooth column has slow moods that healthy rows may not show. The room grows by up to this. */
const MOODS = 7;
/** A departure lasts while it is above this share of the cutoff. */
const HOLD = 0.6;
/** What is below this share of a column's largest departure from healthy rows is taken for its aftermath. */
const AFTERMATH = 0.22;
/** A row at the edge belongs to a departure if it has moved by this share of it. */
const EDGE = 0.35;
const PLAIN_SHARE = 0.35;
const WINDOWS = [16, 48, 144, 512];
const FEWEST_WINDOWS = 6;
const SAMPLE = 5000;
/** Judged against itself, a series may have this many departures, and this share of near misses beside them. */
const MOST_DEPARTURES = 8;
const NEAR_MISSES = 0.004;

/** Pulls each value in towards the median of the five around it, so that a spike is no departure. */
function withoutSpikes(values: Float64Array, reach: number): Float64Array {
  const near = new Float64Array(Math.min(5, values.length));
  return values.map((value, row) => {
    const first = Math.max(0, Math.min(values.length - near.length, row - 2));
    let close = 0;
    for (let i = 0; i < near.length; i++) {
      near[i] = values[first + i];
      if (Math.abs(near[i] - value) <= reach) close++;
    }
    if (2 * close > near.length) return value;
    const centre = selectInPlace(near, near.length >> 1);
    return Math.max(centre - reach, Math.min(centre + reach, value));
  });
}

function tamed({ values, ordinary, isLevel }: Test, gaps: Uint8Array): Test {
  const sample = evenSample(ordinary, SAMPLE);
  const centre = median(sample);
  const reach =
    2.5 *
      quantile(
        sample.map((value) => Math.abs(value - centre)),
        0.85,
      ) +
    0.05;
  const usual = mean(sample.map((value) => Math.max(centre - reach, Math.min(centre + reach, value))));
  // The first and last rows can be forecast from one side only, so their errors are larger.
  const edge = isLevel ? 0 : ORDER;
  const own = withoutSpikes(values, reach).map((value, row) =>
    gaps[row] || Math.min(row, values.length - 1 - row) < edge ? usual : value,
  );
  return { values: own, ordinary: values === ordinary ? own : withoutSpikes(ordinary, reach), isLevel };
}

/** Each row's moving mean, in signed multiples of the furthest that an ordinary one would go. */
function excursions({ values, ordinary, isLevel }: Test, window: number): Float64Array {
  // The cube root makes a mean of sizes nearly symmetric.
  const floor = 0.1 * usualSize(ordinary) + 0.01;
  const meansOf = (series: Float64Array): Float64Array =>
    isLevel ? movingMean(series, window) : movingMean(series, window).map((size) => Math.cbrt(size + floor));
  const means = meansOf(values);
  const usual = evenSample(values === ordinary ? means : meansOf(ordinary), SAMPLE);
  const centre = median(usual);
  const spread = values === ordinary ? OWN_SIGMAS * 1.48 * mad(usual, centre) : NEW_SIGMAS * Math.sqrt(variance(usual));
  const reach = spread * (isLevel ? 1 : SKEW) * (1 + (DOUBT * window) / ordinary.length) + 0.02;
  return means.map((value, row) => {
    const covered = (Math.min(row + 1, window / 2) + Math.min(means.length - row, window / 2)) / window;
    return ((value - centre) / reach) * covered;
  });
}

function runsBeyond(excursion: Float64Array, cutoff: number): [number, number][] {
  return [1, -1].flatMap((sign) =>
    runsWhere(excursion.length, (row) => sign * excursion[row] >= HOLD * cutoff).filter(([start, end]) =>
      excursion.subarray(start, end).some((value) => sign * value >= cutoff),
    ),
  );
}

/** The test is sound only if the rest of the series is as quiet as plain noise would be. */
function isQuietBeside(excursion: Float64Array, window: number): boolean {
  const runs = runsBeyond(excursion, 1);
  const beside = excursion.slice();
  for (const [start, end] of runs) beside.fill(0, Math.max(0, start - window), end + window);
  const nearMisses = beside.filter((value) => Math.abs(value) > 0.55).length;
  return runs.length <= MOST_DEPARTURES && nearMisses <= Math.min(NEAR_MISSES * beside.length, 4 * window);
}

/** The likeliest first and last rows, which a moving mean blurs. */
function sharpened(
  { values, ordinary }: Test,
  [start, end]: [number, number],
  window: number,
): [number, number, sign: number] {
  const usual = values === ordinary ? median(evenSample(movingMean(values, window), SAMPLE)) : mean(ordinary);
  const from = Math.max(0, start - window);
  const around = values.subarray(from, end + window);
  let [first, after, shift] = [start - from, end - from, 0];
  // A long window dilutes a short departure, so its size is taken again from the rows that were found.
  for (let pass = 0; pass < (values === ordinary ? 4 : 1); pass++) {
    shift = mean(around.subarray(first, after)) - usual;
    const found = heaviestStretch(around.map((value) => Math.sign(shift) * (value - usual - shift * EDGE)));
    if (found[1] > found[0]) [first, after] = found;
  }
  return [from + first, from + after, Math.sign(shift)];
}

/** Whether the level moves so much within the healthy rows that they cannot say where it will stay. */
function drifts(values: Float64Array): boolean {
  const spread = (sample: Float64Array): number => quantile(sample, 0.9) - quantile(sample, 0.1);
  return spread(blockMeans(values, Math.ceil(values.length / 11))) > 0.5 * spread(evenSample(values, SAMPLE));
}

/** Whether the forecast errors are most of what the season leaves, which is what the tests assume. */
export function isPlainNoise({ rest, errors }: Survey): boolean {
  const spread = mad(evenSample(rest, SAMPLE));
  return spread > 0.01 && median(evenSample(errors, SAMPLE)) > PLAIN_SHARE * spread;
}

/** A long window also sees what shorter ones found. It adds to that only if the other rows have moved too. */
function isNew({ values, ordinary }: Test, start: number, end: number, found: Diagnosis[]): boolean {
  const others = values.slice(start, end);
  for (const event of found) others.fill(Number.NaN, Math.max(0, event.start - start), Math.max(0, event.end - start));
  const usual = median(evenSample(movingMean(ordinary, WINDOWS[0]), SAMPLE));
  const left = finiteValues(others);
  const joinsSeveral = found.filter((event) => event.start < end && event.end > start).length > 1;
  if (joinsSeveral && left.length > 0 && left.length < 0.2 * others.length) return true;
  return left.length > 0.1 * others.length && (mean(left) - usual) / (mean(values.subarray(start, end)) - usual) > 0.6;
}

/** 0 for white noise, and near 1 where each row follows from those before it. */
function smoothnessOf({ rest, errors }: Survey, centre: number): number {
  return Math.max(0, 1 - mean(errors) / (mean(rest.map((value) => Math.abs(value - centre))) + 1e-9));
}

function reasonOf({ isLevel }: Test, rows: number, sign: number): string {
  if (!isLevel) return sign > 0 ? "variance rise" : "variance drop";
  if (rows <= LONGEST_SPIKE) return sign > 0 ? "spike" : "dip";
  return sign > 0 ? "level shift up" : "level shift down";
}

export function findDepartures(
  scored: Survey,
  ordinary: Survey,
  habits: Habits,
  gaps: Uint8Array,
  cutoff: number,
): Departures {
  const rows = gaps.length;
  const isOwn = scored === ordinary;
  const strengths = new Float64Array(rows);
  const events: Departure[] = [];
  if (isOwn && !isPlainNoise(ordinary)) return { strengths, events };
  const usualRest = median(evenSample(ordinary.rest, SAMPLE));
  const caution = isOwn ? 1 : 1 + MOODS * smoothnessOf(ordinary, usualRest) ** 2;
  const tests: Test[] = [
    ...(!isOwn && (habits.wanders || (drifts(ordinary.rest) && !isPlainNoise(ordinary)))
      ? []
      : [{ values: scored.rest, ordinary: ordinary.rest, isLevel: true }]),
    { values: scored.spikes, ordinary: ordinary.spikes, isLevel: false },
  ];
  for (const test of tests.map((given) => tamed(given, gaps))) {
    for (const window of WINDOWS.filter((size) => FEWEST_WINDOWS * size <= ordinary.values.length && size <= rows)) {
      const excursion = excursions(test, window).map((value) => value / caution);
      if (isOwn && !isQuietBeside(excursion, window)) continue;
      for (let row = 0; row < rows; row++) strengths[row] = Math.max(strengths[row], Math.abs(excursion[row]));
      const top = excursion.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      for (const run of runsBeyond(excursion, isOwn ? cutoff : Math.max(cutoff, AFTERMATH * top))) {
        const [start, end, sign] = sharpened(test, run, window);
        if (!isNew(test, start, end, events)) continue;
        const level = test.isLevel ? usualRest : median(scored.rest.subarray(start, end));
        events.push({
          start,
          end,
          strength: excursion.subarray(...run).reduce((most, value) => Math.max(most, Math.abs(value)), 0),
          reason: reasonOf(test, end - start, sign),
          expected: scored.values.slice(start, end).map((value, t) => value - scored.rest[start + t] + level),
        });
      }
    }
  }
  // A noisy stretch makes short runs of high or low means by chance.
  const isPartOf = (event: Departure, other: Departure): boolean =>
    other.start < event.end && other.end > event.start && other.end - other.start > 3 * (event.end - event.start);
  return { strengths, events: events.filter((event) => !events.some((other) => isPartOf(event, other))) };
}
