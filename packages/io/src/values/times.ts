// Times as particular programs write them.
import { DAY, type DateOrder, HOUR, parseTime } from "@tsad/core";

/** Only names with one meaning: BST, CST and IST each have several. */
const ZONE_OFFSETS: Record<string, string> = {
  wet: "+0000",
  west: "+0100",
  eet: "+0200",
  eest: "+0300",
  msk: "+0300",
  hkt: "+0800",
  sgt: "+0800",
  jst: "+0900",
  kst: "+0900",
  aest: "+1000",
  aedt: "+1100",
  nzst: "+1200",
  nzdt: "+1300",
};
const GERMAN_MONTHS: Record<string, string> = {
  januar: "jan",
  februar: "feb",
  mär: "mar",
  märz: "mar",
  mrz: "mar",
  mai: "may",
  juni: "jun",
  juli: "jul",
  okt: "oct",
  oktober: "oct",
  dez: "dec",
  dezember: "dec",
};
const RESPELLINGS = new Map(Object.entries({ ...ZONE_OFFSETS, ...GERMAN_MONTHS }));

/** A web server's log. */
const BRACKETS = /^\[(.*)\]$/;
/** A meter's interval, which is known by its start. */
const INTERVAL = /^(.{8,}\d:\d\d(?: ?[ap]m)?) [-–] (?:\S+ )?\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?$/;
/** Oracle and Db2. */
const DOTTED_CLOCK = /(?<=^\S{8,11})[ -](\d\d?)\.(\d\d)\.(\d\d)(?!\d)/;
/** Go. */
const NAME_AFTER_OFFSET = /( [+-]\d{4}) (?:[a-z]{3,5}|[+-]\d+)(?: m=[+-][\d.]+)?$/;
const LONGEST_TIME = 100;

/** The text in a form that `parseTime` knows, if it is a time. */
export function usualTimeText(text: string): string {
  if (text.length > LONGEST_TIME) return text;
  return text
    .toLowerCase()
    .replace(BRACKETS, "$1")
    .replace(INTERVAL, "$1")
    .replace(" @ ", " ")
    .replace(DOTTED_CLOCK, " $1:$2:$3")
    .replace(NAME_AFTER_OFFSET, "$1")
    .replace(/\p{L}{3,}/gu, (word) => RESPELLINGS.get(word) ?? word);
}

/** As `parseTime`. The common forms pay nothing for the rare ones. */
export function readTime(text: string, order: DateOrder): number {
  const time = parseTime(text, order);
  return Number.isNaN(time) ? parseTime(usualTimeText(text), order) : time;
}

const TIGHT_INTERVAL = /(?<=^| )(\d\d?:\d\d)[-–](\d\d?:\d\d)$/;

/** The start of `13:00-13:30`, whose end could be an offset too: only a whole column of them tells. */
export function intervalStart(text: string): string | undefined {
  const [, start, end] = TIGHT_INTERVAL.exec(text) ?? [];
  if (start === undefined) return undefined;
  const length = (parseTime(end, "ymd") - parseTime(start, "ymd") + DAY) % DAY;
  return length > 0 && length <= HOUR ? text.slice(0, -end.length - 1) : undefined;
}

const MONTH_AND_NUMBER = /^(\p{L}{3,9})\.?[ -]([0-2]?\d|3[01])$/u;
const SYSLOG_TIME = /^[a-z]{3} +\d\d? \d\d:\d\d(?::[\d.]+)?$/i;
/** How many times as often as the month a number must change to be its day. */
const DAYS_PER_MONTH_AT_LEAST = 5;

/** `Apr 16` is a month of 2016, unless a clock time follows it, or `Apr 17` and the other days do. */
export function lackYears(texts: readonly string[]): boolean {
  if (SYSLOG_TIME.test(texts[0])) return true;
  const dates = texts.map((text) => MONTH_AND_NUMBER.exec(text)).filter((match) => match !== null);
  const changes = (part: number): number =>
    dates.filter((date, i) => i > 0 && date[part] !== dates[i - 1][part]).length;
  return changes(2) > DAYS_PER_MONTH_AT_LEAST * Math.max(1, changes(1));
}
