import { InputError, preview } from "../errors.js";

export const SECOND = 1000;
export const MINUTE: number = 60 * SECOND;
export const HOUR: number = 60 * MINUTE;
export const DAY: number = 24 * HOUR;
export const WEEK: number = 7 * DAY;
/** The mean month of the Gregorian calendar. */
export const MONTH: number = 30.436875 * DAY;

const UNITS = { month: MONTH, week: WEEK, day: DAY, hour: HOUR, minute: MINUTE, second: SECOND };

/** Milliseconds in the largest unit that divides them, such as "5 minutes". @internal */
export function describeDuration(milliseconds: number): string {
  const [name, size] = Object.entries(UNITS).find(([, unit]) => milliseconds % unit === 0) ?? ["second", SECOND];
  const count = Number((milliseconds / size).toPrecision(6));
  return `${count} ${name}${count === 1 ? "" : "s"}`;
}

const SUFFIXES: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: WEEK, mo: MONTH };
/** @internal */
export const DURATION_PATTERN = "^(\\d+(?:\\.\\d+)?)(ms|s|m|h|d|w|mo)$";
const DURATION = new RegExp(DURATION_PATTERN);

/** The milliseconds of a text such as "90s", "5m", "2d", "1w" or "1mo". A month is the mean one. */
export function parseDuration(text: string): number {
  const [, count, suffix] = DURATION.exec(text) ?? [];
  if (!suffix) throw new InputError(`${preview(text)} is no duration. Write one such as 90s, 5m, 2h, 1d, 1w or 1mo.`);
  return Number(count) * SUFFIXES[suffix];
}
