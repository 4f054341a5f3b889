// One channel's verdicts: the departures from its model of normal, and the shapes that this cannot see.
import { mean, type Reason } from "@tsad/core";
import type { Review } from "../baseline/review.js";
import { SETTINGS } from "../baseline/settings.js";
import { runsWhere } from "./runs.js";
import type { ShapeEvent, Shapes } from "./shapes.js";
import type { Shift } from "./sustained.js";

export interface Findings {
  flags: Uint8Array;
  reasonAt(row: number): Reason;
}

export interface Circumstances {
  cutoff: number;
  /** Whether the model of normal leaves much to chance: the level wanders, or the tails are heavy. */
  isLoose: boolean;
  /** Where there are many columns: their pooled evidence at each row, over its bound. */
  pooled?: Float64Array;
  shifts?: Shift[];
}

/** These say more than that values left the band, so they name an event that both have found. */
const TELLING: readonly Reason[] = ["variance rise", "stuck value", "missed beat"];
const SHORTEST_TELLING = 8;
const MULTIPLE = 2.2;
/** Twice the mean size of bell-shaped noise, in deviations. */
const ORDINARY = 1.6;
/** Of a faint departure of more than this many rows, only `KEPT_ROWS` are flagged. */
const SHORTEST_FAINT = 8;
const KEPT_ROWS = 2;

const highest = (values: Float64Array): number => values.reduce((a, b) => Math.max(a, b), 0);

/** Widens the band so that it just holds the rows from `start` up to `end`. */
function takeIn({ scores, expected, lower, upper }: Review, start: number, end: number, cutoff: number): void {
  for (let row = start; row < end; row++) {
    const widening = (1.05 * scores[row]) / cutoff;
    lower[row] = expected[row] + widening * (lower[row] - expected[row]);
    upper[row] = expected[row] + widening * (upper[row] - expected[row]);
  }
}

/**
 * A long departure that barely leaves a loose model's band, and that no other evidence backs, is the model's flaw more
 * often than a fault. Only its start is flagged.
 */
function isFaint(scores: Float64Array, backing: Float64Array, cutoff: number): boolean {
  return (
    scores.length > SHORTEST_FAINT &&
    mean(scores) < SETTINGS.faintScore * cutoff &&
    mean(backing) < SETTINGS.faintHeight
  );
}

/** Whether the values are, on the whole, well over twice or under half of a positive expected value. */
function isMultiple({ values, expected }: Review, start: number, end: number): boolean {
  const ratio = mean(values.subarray(start, end)) / mean(expected.subarray(start, end));
  return expected[start] > 0 && ratio >= 0 && (ratio > MULTIPLE || ratio < 1 / MULTIPLE);
}

/** A closed weekend or a nightly job is an odd shape, but just what the calendar's seasons expect. */
function isAsExpected({ start, end, reason }: ShapeEvent, { residuals }: Review): boolean {
  const isQuiet = reason === "stuck value" || reason === "variance drop";
  return !isQuiet && mean(residuals.subarray(start, end).map(Math.abs)) < ORDINARY;
}

/** Where the model of normal holds well, values that leave the band place an event better than windows can. */
function rowsOf(
  event: ShapeEvent,
  { scores }: Review,
  { heights, isPlain }: Shapes,
  { cutoff, isLoose }: Circumstances,
): number[] {
  const { from, to, reason } = event;
  const all = Array.from({ length: to - from }, (_, i) => from + i).filter((row) => !Number.isNaN(scores[row]));
  const departed = all.filter((row) => scores[row] >= cutoff);
  const longest = Math.max(
    0,
    ...runsWhere(to - from, (i) => scores[from + i] >= cutoff).map(([start, end]) => end - start),
  );
  const isShift = reason === "variance rise" && 2 * longest > event.end - event.start;
  if (!isShift && TELLING.includes(reason) && event.end - event.start > SHORTEST_TELLING) {
    const first = Math.min(event.start, departed[0] ?? to);
    const last = Math.max(event.end - 1, departed.at(-1) ?? from);
    return all.filter((row) => row >= first && row <= last);
  }
  if (departed.length > 0 && (isPlain || !isLoose)) return [];
  const top = highest(heights.subarray(from, to));
  return all.filter((row) => (isPlain || top < 1 ? row >= event.start && row < event.end : heights[row] === top));
}

export function findingsOf(review: Review, shapes: Shapes, circumstances: Circumstances): Findings {
  const { cutoff, isLoose, pooled, shifts = [] } = circumstances;
  const { scores } = review;
  const flags = new Uint8Array(scores.length);
  for (const [start, end] of runsWhere(scores.length, (row) => scores[row] >= cutoff)) {
    const backing = (pooled ?? shapes.heights).subarray(start, end);
    const isSlight = isLoose && (pooled !== undefined || !isMultiple(review, start, end));
    const isGivenUp = isSlight && isFaint(scores.subarray(start, end), backing, cutoff);
    const isAlone =
      pooled &&
      isSlight &&
      end - start > 1 &&
      highest(backing) < SETTINGS.aloneBacking &&
      highest(scores.subarray(start, end)) < SETTINGS.aloneScore * cutoff;
    const kept = isAlone ? start : isGivenUp ? start + KEPT_ROWS : end;
    flags.fill(1, start, kept);
    takeIn(review, kept, end, cutoff);
  }
  const reasons = new Map<number, Reason>();
  for (const { start, end, sign } of shifts) {
    for (let row = start; row < end; row++) {
      if (flags[row] || Number.isNaN(scores[row])) continue;
      flags[row] = 1;
      reasons.set(row, sign > 0 ? "level shift up" : "level shift down");
    }
  }
  for (const event of shapes.events) {
    if (!isLoose && isAsExpected(event, review)) continue;
    if (
      pooled &&
      (isLoose || !TELLING.includes(event.reason)) &&
      highest(shapes.heights.subarray(event.from, event.to)) < SETTINGS.aloneShape * cutoff
    )
      continue;
    for (const row of rowsOf(event, review, shapes, circumstances)) {
      if (!reasons.has(row) && (flags[row] === 0 || TELLING.includes(event.reason))) reasons.set(row, event.reason);
      flags[row] = 1;
    }
  }
  return { flags, reasonAt: (row) => reasons.get(row) ?? review.reasonAt(row) };
}
