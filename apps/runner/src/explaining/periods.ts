// The periods to explain: the one that was asked for, or those of the events.
import { Auto } from "@tsad/auto";
import {
  createMatrix,
  DAY,
  findEvents,
  InputError,
  type Matrix,
  numberToTime,
  parseTime,
  unixUnitOf,
} from "@tsad/core";
import { seriesToWatch } from "@tsad/explain";
import type { ReadOptions } from "@tsad/io";
import { formatNumber, formatTime } from "@tsad/report";
import type { Subject } from "./subject.js";

export interface Period {
  at: number;
  until?: number;
}

/** The detector takes some tens of milliseconds for each. */
const MOST_WATCHED = 48;

export function timeText(time: number, { dated }: Subject): string {
  return dated ? formatTime(time).replace(" 00:00:00", "") : formatNumber(time / 1000, 12);
}

function timeFrom(flag: string, text: string, { dated }: Subject, { timeUnit, dateOrder }: ReadOptions): number {
  const number = text.trim() === "" ? Number.NaN : Number(text);
  const compact = dated && /^(?:19|20)\d{6}$/.test(text) ? text.replace(/(....)(..)/, "$1-$2-") : undefined;
  const time =
    Number.isFinite(number) && !compact
      ? numberToTime(number, timeUnit ?? (dated ? unixUnitOf(number) : undefined) ?? "step")
      : parseTime(compact ?? text, dateOrder ?? "ymd");
  if (!Number.isNaN(time)) return time;
  throw new InputError(`${flag} ${text} is not a time. Write it like 2024-06-10T14:30, or as the file's numbers are.`);
}

/** A date with no time of day stands for all of that day. */
export function periodFrom(at: string, until: string | undefined, subject: Subject, reading: ReadOptions): Period {
  const { times } = subject;
  const isDate = (text: string): boolean => /^\d{4}-\d\d-\d\d$/.test(text);
  const given = timeFrom("--at", at, subject, reading);
  const inThatDay = isDate(at) ? times.find((time) => time >= given && time < given + DAY) : undefined;
  const start = inThatDay ?? given;
  const last = times[times.length - 1];
  const step = last - (times[times.length - 2] ?? last);
  if (start < times[0] || (start > last && start >= last + step)) {
    const range = `${timeText(times[0], subject)} to ${timeText(last, subject)}`;
    throw new InputError(`--at ${at} is outside the file, which runs from ${range}. Choose a time between those.`);
  }
  if (until !== undefined)
    return { at: start, until: timeFrom("--until", until, subject, reading) + (isDate(until) ? DAY - 1 : 0) };
  const isFinerThanDays = inThatDay !== undefined && step < DAY;
  return { at: start, until: isFinerThanDays ? given + DAY - 1 : undefined };
}

/** The events of the series, or of a cube's total and largest slices, the strongest first. */
export function eventPeriods(subject: Subject): Required<Period>[] {
  const { times } = subject;
  const watched: Matrix[] = subject.cube
    ? seriesToWatch(subject.cube, MOST_WATCHED).map((values) => ({ ...createMatrix(times.length, 1, values), times }))
    : [subject.series];
  return watched
    .filter(({ values }) => values.some(Number.isFinite))
    .flatMap((data) => findEvents(Auto().fit(data).training, { data, features: [], gap: 2 }))
    .sort((a, b) => b.score - a.score)
    .map(({ start, end }) => ({ at: times[start.row], until: times[end.row] }));
}
