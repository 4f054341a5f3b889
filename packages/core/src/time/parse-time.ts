// Never uses Date.parse, whose results depend on the machine's zone. A time with no offset is UTC.
import { DAY } from "./duration.js";

export type DateOrder = "dmy" | "mdy" | "ymd";
export type TimeUnit = "s" | "ms" | "us" | "ns" | "serial" | "step";

const MONTHS = "january february march april may june july august september october november december".split(" ");
const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    utc: 0,
    gmt: 0,
    cet: 1,
    cest: 2,
    est: -5,
    edt: -4,
    cdt: -5,
    mst: -7,
    mdt: -6,
    pst: -8,
    pdt: -7,
  }),
);

const CLOCK =
  /(?:^|t|,?\s+(?:at\s+)?|[_:](?=\d\d:\d\d:\d\d))(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?=\s?[ap]\.?m))\s?(?:([ap])\.?m\.?)?\s?([a-z]{1,4})?\s?(?:([+-])(\d\d):?(\d\d)?)?(?:\s(?:utc|\(.*\))|\[.*\])?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[t_ :-]?(\d\d)(?:(\d\d)(?:(\d\d)(?:\.?(\d{3})|\.(\d+))?)?)?(z|[+-]\d{4})?)?$/;
const DATE_AND_HOUR = /^\d{4}-\d\d-\d\d[t ]\d\d$/;
const YEAR_AND_PERIOD = /^(\d{4})[- ]?([qmw])(\d\d?)$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/;
const YEAR_FIRST = /^(\d{4})(?:[-/.](\d{1,2})[-/.](\d{1,2})|[-/](\d\d)|年(\d{1,2})月(\d{1,2})日)$/;
const YEAR_UNKNOWN = /^(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(?:(\d{1,2})(?:st|nd|rd|th|\.)?[-/\s]?)?([a-z]{3,9})\.?,?[-/\s]?(\d{4}|\d\d)$/;
/** Before a clock time, as in syslog, the number is a day and no year. */
const NAME_THEN_NUMBER = /^[a-z]{3,9}\.? \d\d$/;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[-/\s](\d{1,2})(?:st|nd|rd|th)?,?[-/\s](\d{4}|\d\d)$/;

/** Midnight of a date, or NaN if there is no such date. @internal */
export function dayStart(year: number, month: number, day: number): number {
  const time = Date.UTC(year, month - 1, day);
  return month >= 1 && month <= 12 && day >= 1 && time < Date.UTC(year, month, 1) ? time : Number.NaN;
}

/** Two digits mean 1969 to 2068, as in POSIX. */
function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

function monthNamed(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name)) + 1;
}

/** The start of a quarter, a month or an ISO week, whose first is the one with 4 January. */
function periodStart(year: number, kind: string, number: number): number {
  if (kind !== "w") return dayStart(year, kind === "q" ? 3 * number - 2 : number, 1);
  const fourth = dayStart(year, 1, 4);
  const daysSinceMonday = (new Date(fourth).getUTCDay() + 6) % 7;
  return number >= 1 && number <= 53 ? fourth + (7 * (number - 1) - daysSinceMonday) * DAY : Number.NaN;
}

function parseDate(text: string, order: DateOrder): number {
  const period = YEAR_AND_PERIOD.exec(text);
  if (period) return periodStart(Number(period[1]), period[2], Number(period[3]));
  const iso = YEAR_FIRST.exec(text);
  if (iso) return dayStart(Number(iso[1]), Number(iso[2] ?? iso[4] ?? iso[5]), Number(iso[3] ?? iso[6] ?? 1));
  const [, first, , second, third] = YEAR_UNKNOWN.exec(text) ?? [];
  if (first && order === "ymd") return dayStart(fullYear(first), Number(second), Number(third));
  if (first && order === "dmy") return dayStart(fullYear(third), Number(second), Number(first));
  if (first) return dayStart(fullYear(third), Number(first), Number(second));
  const named = DAY_THEN_NAME.exec(text);
  if (named) return dayStart(fullYear(named[3]), monthNamed(named[2]), Number(named[1] ?? 1));
  const american = NAME_THEN_DAY.exec(text);
  return american ? dayStart(fullYear(american[3]), monthNamed(american[1]), Number(american[2])) : Number.NaN;
}

function sinceMidnight(match: RegExpExecArray): number {
  const [, hours, minutes = 0, seconds = 0, fraction = 0, half, zone, sign, offsetHours = 0, offsetMinutes = 0] = match;
  if (Number(hours) > (half ? 12 : 24) || Number(minutes) > 59 || Number(seconds) > 60) return Number.NaN;
  const hour = half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours);
  const offset = sign
    ? (sign === "-" ? -1 : 1) * (Number(offsetHours) * 60 + Number(offsetMinutes))
    : 60 * (ZONE_HOURS.get(zone ?? "utc") ?? Number.NaN);
  return ((hour * 60 + Number(minutes) - offset) * 60 + Number(seconds)) * 1000 + Number(`0.${fraction}e3`);
}

/** Milliseconds since 1970, or since midnight for a clock time alone. NaN if the text is no time. */
export function parseTime(given: string, order: DateOrder): number {
  if (given.length > 80) return Number.NaN;
  const text = given
    .toLowerCase()
    .replace(/\s+/g, " ")
    .replace(WEEKDAY, "")
    .replace(/^([a-z]{3} \d{1,2}) (\d\d:\d\d:\d\d(?: [ap]m)?(?: [a-z]{3,4})?) (\d{4})$/, "$1 $3 $2")
    .replace(/^(q\d)[- /](\d{4})$/, "$2$1")
    .replace(DATE_AND_HOUR, "$&:00")
    .replace(
      COMPACT,
      (_all, y, m, d, h = "00", min = "00", s = "00", thousandths = undefined, fraction = "0", zone = "") =>
        `${y}-${m}-${d} ${h}:${min}:${s}.${thousandths ?? fraction}${zone}`,
    );
  const clock = CLOCK.exec(text);
  if (!clock) return parseDate(text, order);
  const date = text.slice(0, clock.index);
  if (NAME_THEN_NUMBER.test(date)) return Number.NaN;
  return (date === "" ? 0 : parseDate(date, order)) + sinceMidnight(clock);
}

/** Whether a text starts with a date whose day and month could be either way round. @internal */
export function needsDateOrder(text: string): boolean {
  return /^(?:[a-z]+\.?,?\s+)?\d{1,2}([-/.])\d{1,2}\1\d\d/i.test(text);
}

/** Each Unix unit covers 1973 to 5138, so the size of a value tells which it is in. @internal */
export function unixUnitOf(value: number): TimeUnit | undefined {
  if (value < 1e8) return undefined;
  return (["s", "ms", "us"] as const).find((_, index) => value < 1e11 * 1000 ** index) ?? "ns";
}

/** The day on which Unix time starts, as a spreadsheet counts. @internal */
export const SERIAL_OF_1970 = 25_569;

/** The nearest second or tenth, if the serial's decimals can be a rounding of that, and else the nearest millisecond. */
function serialToTime(serial: number): number {
  const time = (serial - SERIAL_OF_1970) * DAY;
  const decimals = String(serial).split(".")[1]?.length ?? 0;
  const slack = Math.max(0.5, DAY / 10 ** decimals);
  const roundings = [1000, 100].map((grain) => Math.round(time / grain) * grain);
  return roundings.find((rounded) => Math.abs(rounded - time) <= slack) ?? Math.round(time);
}

/** @internal */
export function numberToTime(value: number, unit: TimeUnit): number {
  if (unit === "serial") return serialToTime(value);
  if (unit === "us") return value / 1e3;
  if (unit === "ns") return Math.round(value / 1e3) / 1e3;
  return unit === "ms" ? value : Math.round(value * 1e6) / 1e3;
}
