// What happens at the same time every day, week or year is a schedule, even before a season has taken it in.
import { DAY, MINUTE, MONTH, WEEK } from "@tsad/core";
import { isNearMonthEnd, isWeekend, YEAR } from "./calendar.js";
import type { Model } from "./model.js";
import type { Tracker } from "./tracker.js";

/** A departure that has ended: its first and last clock, and how far it went. */
export type Episode = [start: number, end: number, peak: number];

interface Turn {
  length: number;
  /** How much earlier or later a departure may come than it did. */
  slack: number;
  /** Whether only days of the same kind are compared, working days or weekends. */
  byKind?: boolean;
  /** How long a departure must have lasted to count when there is no other turn to confirm it. */
  alone: number;
}

/** A departure is expected if it happened in two of this many neighbouring turns. */
const TURNS = 3;
const SLACK = 10 * MINUTE;
/** It may go this many times as far as it did. */
const GROWTH = 1.25;

/** Without times, the longest season stands for the day. */
function turnsOf({ isDated, step, seasons }: Model, clock: number): Turn[] {
  const day = isDated ? DAY : (seasons.at(-1)?.length ?? 0);
  const slack = Math.max((SLACK * day) / DAY, step / 2);
  // Once a week is enough for a weekend, but twice the same incident is no weekly job.
  const week = { length: 7 * day, slack, alone: isDated && !isWeekend(clock) ? Infinity : day / 12 };
  if (!isDated) return [{ length: day, slack, alone: Infinity }, week];
  const months = step < WEEK && isNearMonthEnd(clock) ? [{ length: MONTH, slack: 2 * DAY, alone: Infinity }] : [];
  const year = { length: YEAR, slack: Math.max(DAY, 0.6 * step), alone: step < WEEK ? Infinity : 0 };
  return [{ length: DAY, slack, alone: 0 }, { length: DAY, slack, alone: 0, byKind: true }, week, ...months, year];
}

/** The furthest that an episode went around that time, of those that lasted `shortest` and less than a turn. */
function peakAt(
  episodes: readonly Episode[],
  then: number,
  { length, slack }: Turn,
  sign: number,
  shortest: number,
): number {
  let low = 0;
  for (let high = episodes.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (episodes[middle][1] < then - slack) low = middle + 1;
    else high = middle;
  }
  let peak = 0;
  for (let i = low; i < episodes.length && episodes[i][0] <= then + slack; i++) {
    const lasted = episodes[i][1] - episodes[i][0];
    if (lasted >= shortest && lasted < 0.75 * length) peak = Math.max(peak, sign * episodes[i][2]);
  }
  return peak;
}

function neighbouringTurns(clock: number, { length, slack, byKind }: Turn, first: number, last: number): number[] {
  const clocks: number[] = [];
  for (let turn = 1; turn <= (byKind ? 7 : TURNS); turn++) {
    for (const then of [clock - turn * length, clock + turn * length]) {
      const isLike = !byKind || isWeekend(then) === isWeekend(clock);
      if (isLike && clocks.length < TURNS && then >= first - slack && then <= last) clocks.push(then);
    }
  }
  return clocks;
}

/** How far other turns of the calendar, up to the clock `last`, allow a departure to go. */
export function recurring(
  episodes: readonly Episode[],
  model: Model,
  clock: number,
  sign: number,
  last: number,
): number {
  if (episodes.length === 0) return 0;
  let allowed = 0;
  for (const turn of turnsOf(model, clock)) {
    if (turn.length < 4 * model.step) continue;
    const clocks = neighbouringTurns(clock, turn, model.first, last);
    const shortest = clocks.length === 1 ? turn.alone - model.step : 0;
    const peaks = clocks.map((then) => peakAt(episodes, then, turn, sign, shortest)).sort((a, b) => b - a);
    allowed = Math.max(allowed, peaks[1] ?? peaks[0] ?? 0);
  }
  return GROWTH * allowed;
}

/** Records the departure that the tracker has just closed. One that became the normal lasts until the old one returns. */
export function noteEpisode(episodes: Episode[], { ended, hasReturned }: Tracker, clock: number): void {
  if (ended) episodes.push([ended.start, ended.end, ended.peak]);
  else if (hasReturned && episodes.length > 0) episodes[episodes.length - 1][1] = clock;
}
