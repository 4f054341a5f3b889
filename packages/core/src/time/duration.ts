export const SECOND = 1000;
export const MINUTE: number = 60 * SECOND;
export const HOUR: number = 60 * MINUTE;
export const DAY: number = 24 * HOUR;
export const WEEK: number = 7 * DAY;
/** The mean month of the Gregorian calendar. */
export const MONTH: number = 30.436875 * DAY;

const UNITS = { month: MONTH, week: WEEK, day: DAY, hour: HOUR, minute: MINUTE, second: SECOND };

/** Milliseconds in the largest unit that divides them, such as "5 minutes". */
export function describeDuration(milliseconds: number): string {
  const [name, size] = Object.entries(UNITS).find(([, unit]) => milliseconds % unit === 0) ?? ["second", SECOND];
  const count = Number((milliseconds / size).toPrecision(6));
  return `${count} ${name}${count === 1 ? "" : "s"}`;
}
