// What happens at the same time every day, week or year is a schedule, even before a season has taken it in.
import { DAY, MINUTE, WEEK } from "@tsad/core";
import { isWeekend, YEAR } from "./calendar.js";
import type { Tracker } from "./tracker.js";

/** A departure that has ended: its first and last clock, and how far it went. */
export type Episode = [start: number, end: number, peak: number];

/** A departure is expected if it happened in two of this many neighbouring turns, or in the only one there is. */
const TURNS = 3;
/** A job may start this much earlier or later, and go this many times as far, as it did before. */
const SLACK = 10 * MINUTE;
const GROWTH = 1.25;

const CYCLES = [
  [DAY, false],
  [DAY, true],
  [WEEK, false],
  [YEAR, false],
] as const;

function peakAt(episodes: readonly Episode[], from: number, to: number, sign: number, before: number): number {
  let low = 0;
  for (let high = episodes.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (episodes[middle][1] < from) low = middle + 1;
    else high = middle;
  }
  let peak = 0;
  for (let i = low; i < episodes.length && episodes[i][0] <= to; i++) {
    if (episodes[i][1] - episodes[i][0] < before) peak = Math.max(peak, sign * episodes[i][2]);
  }
  return peak;
}

/** How far earlier turns of the calendar allow a departure to go. With `last` after `clock`, later turns count too. */
export function recurring(
  episodes: readonly Episode[],
  { first, last, step }: { first: number; last: number; step: number },
  clock: number,
  sign: number,
): number {
  let allowed = 0;
  for (const [cycle, byKind] of CYCLES) {
    if (cycle < 4 * step || episodes.length === 0) continue;
    const slack = cycle === YEAR ? Math.max(DAY, 0.6 * step) : Math.max(SLACK, step / 2);
    const isLike = (then: number): boolean => cycle !== DAY || !byKind || isWeekend(then) === isWeekend(clock);
    const peaks: number[] = [];
    // Days are compared with days of their own kind, of which a week has at least two.
    for (let turn = 1; turn <= (cycle === DAY ? 7 : TURNS); turn++) {
      if (turn > TURNS && !byKind) break;
      for (const then of [clock - turn * cycle, clock + turn * cycle]) {
        if (isLike(then) && peaks.length < TURNS && then >= first - slack && then <= last)
          peaks.push(peakAt(episodes, then - slack, then + slack, sign, 0.75 * cycle));
      }
    }
    peaks.sort((a, b) => b - a);
    allowed = Math.max(allowed, peaks[1] ?? peaks[0] ?? 0);
  }
  return GROWTH * allowed;
}

/** Records the departure that the tracker has just closed. One that became the normal lasts until the old one returns. */
export function noteEpisode(episodes: Episode[], { ended, hasReturned }: Tracker, clock: number): void {
  if (ended) episodes.push([ended.start, ended.end, ended.peak]);
  else if (hasReturned && episodes.length > 0) episodes[episodes.length - 1][1] = clock;
}
