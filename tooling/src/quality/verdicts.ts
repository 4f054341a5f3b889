// How verdicts are compared with the truth.
import { type Detector, fitAndScore, type Matrix, type Scored } from "@tsad/core";
import { binaryToIntervals, fScore, type Interval } from "@tsad/metrics";

export type Maker = () => Detector;

export function scoreWith(make: Maker, data: Matrix): Scored {
  return fitAndScore(make(), data, { canWait: false }) as Scored;
}

/** Runs of ones that are at most three rows apart. Ends are exclusive. */
export function eventsOf(labels: ArrayLike<number>): Interval[] {
  const events: Interval[] = [];
  for (const [start, end] of binaryToIntervals(Uint8Array.from(labels, (label) => Number(label === 1)))) {
    const last = events.at(-1);
    if (last && start - last[1] < 3) events[events.length - 1] = [last[0], end];
    else events.push([start, end]);
  }
  return events;
}

export const isNear = (a: Interval, b: Interval, rows: number): boolean => a[0] < b[1] + rows && b[0] < a[1] + rows;

/**
 * Events match if they come within two rows. A flagged event that spans more than 12 rows plus three times its labelled
 * rows matches nothing. A series with no labels scores 1 if nothing is flagged.
 */
export function eventF1(truth: Float64Array, labels: Int8Array): number {
  const real = eventsOf(truth);
  const flagged = eventsOf(labels);
  if (real.length === 0) return Number(flagged.length === 0);
  const labelledIn = ([start, end]: Interval): number =>
    truth.subarray(start, end).reduce((sum, label) => sum + label, 0);
  const fair = flagged.filter((event) => event[1] - event[0] <= 12 + 3 * labelledIn(event));
  const right = fair.filter((event) => real.some((other) => isNear(event, other, 2)));
  const found = real.filter((event) => fair.some((other) => isNear(event, other, 2)));
  return fScore(right.length / Math.max(1, flagged.length), found.length / real.length);
}
