// The cycles that a series may follow. A clock is a local time in milliseconds, or a row's number where there is none.
import { DAY, HOUR, MINUTE, MONTH, WEEK } from "@tsad/core";

export const YEAR: number = 12 * MONTH;

/** Divides time into slots that each get a value. */
export interface Cycle {
  kind: "time of day" | "working day" | "weekday" | "month end" | "time of year" | "period";
  /** On the clock. */
  length: number;
  /** The slots of one turn. `working day` has two turns, the second for weekends. */
  slots: number;
}

const MONTH_END_SLOTS = 4;
/** The weekday's own course is coarser than the day's, on which it is laid. */
const MOST_WEEKDAY_SLOTS = 96;
/** 1 January 1970 was a Thursday. */
const EPOCH_WEEKDAY = 3;

const turnOf = (clock: number, length: number): number => clock - Math.floor(clock / length) * length;

export function isWeekend(clock: number): boolean {
  return turnOf(clock + EPOCH_WEEKDAY * DAY, WEEK) >= 5 * DAY;
}

/** The date that was last asked for, since rows come in order and dates are slow to work out. */
const latest = { day: Number.NaN, month: 0, date: 0, daysLeft: 0, dayOfYear: 0 };

function dateOf(clock: number): typeof latest {
  const day = Math.floor(clock / DAY);
  if (day === latest.day) return latest;
  const date = new Date(day * DAY);
  latest.day = day;
  latest.month = date.getUTCMonth() || 0;
  latest.date = date.getUTCDate() || 1;
  latest.daysLeft = Date.UTC(date.getUTCFullYear(), latest.month + 1, 1) / DAY - day - 1;
  // Counted in a leap year, so that a date has the same slot in every year.
  latest.dayOfYear = (Date.UTC(2000, latest.month, latest.date) - Date.UTC(2000, 0, 1)) / DAY;
  return latest;
}

export function isNearMonthEnd(clock: number): boolean {
  const { date, daysLeft } = dateOf(clock);
  return date === 1 || daysLeft < 3;
}

/** A row that comes early by this share of a slot belongs to the one that it was due in. */
export const EARLY = 0.02;

function slotInTurn(clock: number, { length, slots }: Cycle): number {
  return Math.floor((turnOf(clock, length) * slots) / length + EARLY) % slots;
}

export function slotOf(cycle: Cycle, clock: number): number {
  switch (cycle.kind) {
    case "working day":
      return slotInTurn(clock, cycle) + (isWeekend(clock) ? cycle.slots : 0);
    case "month end": {
      const { date, daysLeft } = dateOf(clock);
      return daysLeft < 2 ? 1 + daysLeft : date === 1 ? 3 : 0;
    }
    case "time of year": {
      // A month's stamp may be its first or last midnight in another zone.
      if (cycle.slots <= 12) return Math.floor((dateOf(clock + 1.5 * DAY).month * cycle.slots) / 12);
      return Math.floor((dateOf(clock).dayOfYear * cycle.slots) / 366);
    }
    default:
      return slotInTurn(clock, cycle);
  }
}

export function tableSize({ kind, slots }: Cycle): number {
  return kind === "working day" ? 2 * slots : slots;
}

/** The time spent in weekends, counted from a Monday. */
function weekendTime(clock: number): number {
  const fromMonday = clock + EPOCH_WEEKDAY * DAY;
  return Math.floor(fromMonday / WEEK) * 2 * DAY + Math.max(0, turnOf(fromMonday, WEEK) - 5 * DAY);
}

/** Whether the time from `first` to `end` holds two working days and two days of weekends. One of each may be a fault. */
export function spansBothKinds(first: number, end: number): boolean {
  const weekends = weekendTime(end) - weekendTime(first);
  return Math.min(weekends, end - first - weekends) >= 1.95 * DAY;
}

export function isMostlyWeekend(first: number, end: number): boolean {
  return 2 * (weekendTime(end) - weekendTime(first)) > end - first;
}

/** The calendar's cycles that rows `step` apart can show between two clocks, shortest first. */
export function calendarCycles(step: number, first: number, last: number): Cycle[] {
  const span = last - first + step;
  const daySlots = Math.round(DAY / Math.max(step, MINUTE));
  const cycles: Cycle[] = [];
  if (daySlots > 1 && span >= 1.95 * DAY) cycles.push({ kind: "time of day", length: DAY, slots: daySlots });
  if (daySlots >= 1 && step < 1.5 * DAY) {
    if (spansBothKinds(first, last + step)) cycles.push({ kind: "working day", length: DAY, slots: daySlots });
    if (span >= 1.95 * WEEK)
      cycles.push({ kind: "weekday", length: WEEK, slots: 7 * Math.min(daySlots, MOST_WEEKDAY_SLOTS) });
    if (span >= 2 * MONTH) cycles.push({ kind: "month end", length: MONTH, slots: MONTH_END_SLOTS });
  }
  const yearSlots = step < 1.5 * DAY ? 366 : Math.round(YEAR / step);
  if (step >= HOUR && yearSlots > 1 && span >= 1.98 * YEAR)
    cycles.push({ kind: "time of year", length: YEAR, slots: yearSlots });
  return cycles;
}
