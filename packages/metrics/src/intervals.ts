import { InputError, knownOptions } from "@tsad/core";
import { type Binary, checkWholeNumber, readPredictions } from "./inputs.js";

/** The rows from `start` up to, but not including, `end`. */
export type Interval = readonly [start: number, end: number];

function checkInterval([start, end]: Interval): void {
  if (Number.isInteger(start) && Number.isInteger(end) && start >= 0 && end >= start) return;
  throw new InputError(`[${start}, ${end}] is no interval. Give two row numbers, the lower one first.`);
}

/** The runs of ones in flags that are already checked. */
export function runsOf(flags: Uint8Array): Interval[] {
  const runs: Interval[] = [];
  for (let start = flags.indexOf(1); start >= 0; ) {
    let end = start + 1;
    while (end < flags.length && flags[end] === 1) end++;
    runs.push([start, end]);
    start = flags.indexOf(1, end);
  }
  return runs;
}

export function binaryToIntervals(flags: Binary): Interval[] {
  return runsOf(readPredictions(flags));
}

export function intervalsToBinary(intervals: Iterable<Interval>, rows: number): Uint8Array {
  checkWholeNumber("The number of rows", rows, 0, 2 ** 31);
  const flags = new Uint8Array(rows);
  for (const interval of intervals) {
    checkInterval(interval);
    if (interval[1] > rows) throw new InputError(`The interval [${interval.join(", ")}] ends past the ${rows} rows.`);
    flags.fill(1, ...interval);
  }
  return flags;
}

/** Sorts intervals and joins those that overlap, and those that touch unless `mergeAdjacent` is false. */
export function mergeIntervals(intervals: Iterable<Interval>, options: { mergeAdjacent?: boolean } = {}): Interval[] {
  const { mergeAdjacent = true } = knownOptions("mergeIntervals", options, ["mergeAdjacent"]);
  const merged: [number, number][] = [];
  for (const [start, end] of [...intervals].sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    checkInterval([start, end]);
    const last = merged.at(-1);
    if (last && (start < last[1] || (mergeAdjacent && start === last[1]))) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

export function intervalOverlap(a: Interval, b: Interval): number {
  return Math.max(0, Math.min(a[1], b[1]) - Math.max(a[0], b[0]));
}

export function intervalIntersection(a: Interval, b: Interval): Interval | undefined {
  return intervalOverlap(a, b) > 0 ? [Math.max(a[0], b[0]), Math.min(a[1], b[1])] : undefined;
}

export function intervalUnionLength(a: Interval, b: Interval): number {
  return a[1] - a[0] + b[1] - b[0] - intervalOverlap(a, b);
}

export function intervalIou(a: Interval, b: Interval): number {
  return intervalOverlap(a, b) / (intervalUnionLength(a, b) || 1);
}

/** Maps each interval, with the others that overlap it, in one pass. Both lists are sorted and disjoint. */
export function mapOverlaps<Result>(
  intervals: readonly Interval[],
  others: readonly Interval[],
  visit: (interval: Interval, overlapping: readonly Interval[]) => Result,
): Result[] {
  let first = 0;
  return intervals.map((interval) => {
    while (first < others.length && others[first][1] <= interval[0]) first++;
    let last = first;
    while (last < others.length && others[last][0] < interval[1]) last++;
    return visit(interval, others.slice(first, last));
  });
}
