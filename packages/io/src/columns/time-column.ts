import {
  DAY,
  dayStart,
  foldName,
  HOUR,
  InputError,
  MINUTE,
  numberToTime,
  parseTime,
  preview,
  SECOND,
  type TimeUnit,
  unixUnitOf,
} from "@tsad/core";
import type { Cells } from "../cells.js";
import { commonest } from "../header.js";
import type { ReadOptions } from "../read-options.js";
import { lackYears } from "../values/times.js";
import type { ColumnProfile } from "./profile.js";
import { badCell, type CellReader, type Readers, textOf } from "./readers.js";

export interface TimeColumn {
  /** One, or the parts: a date and a time of day, or a year, a month and so on. */
  profiles: ColumnProfile[];
  /** Set where the cells are numbers. */
  unit?: TimeUnit;
  dated: boolean;
  /** NaN where the time is missing. */
  read: CellReader;
}

const TIME_NAME =
  /^(?:(?:unix|epoch|utc|@)?(?:time|timestamp|ts)(?:utc|unix|s|sec|ms|us|ns)?|t|date|datetime|ds|epoch|unix|zeit|datum|zeitstempel)(?:[([].*)?$/;
const TIME_HINT = /time|date|datum|epoch|yyyy|[_\s](?:at|ts)$/i;
const MONTH_HINT = /month|period|yyyymm|^ym$/i;
const YEARS_1995_TO_2040 = [7.9e11, 2.2e12];
const SERIALS_1968_TO_2064 = [25_000, 60_000];
/** A date with nothing between its parts, down to the day, hour, minute, second or millisecond. */
const COMPACT_DATE = /^(?:19|20)\d{6}(?:\d\d|\d{4}|\d{6}|\d{9})?$/;
const COMPACT_MONTH = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])$/;

/** Columns of whole numbers that together are a time. */
const PARTS = {
  year: { name: /^#?(?:year|yr|yy|yyyy|jahr)$/, range: [1700, 2200] },
  month: { name: /^(?:month|mon|mo|mm|monat)$/, range: [1, 12] },
  day: { name: /^(?:day|dy|dd|dayofmonth|tag)$/, range: [1, 31] },
  dayOfYear: { name: /^(?:doy|dayofyear|yday|jday|julianday)$/, range: [1, 366] },
  hour: { name: /^(?:hour|hr|hh|hourofday|hourending|stunde)$/, range: [0, 24] },
  minute: { name: /^(?:minute|mi|mn)$/, range: [0, 59] },
  // These names also stand for a minimum, rainfall and a duration.
  perhapsMinute: { name: /^(?:min|mm)$/, range: [0, 59] },
  perhapsSecond: { name: /^(?:second|sec|ss)$/, range: [0, 59] },
};
const TIME_LIKE = /\d:\d\d|\d[-/.]\d+[-/.]\d|\p{L}{3}[ -]\d|\d[ -]\p{L}{3}/u;

const within = (value: number, [low, high]: number[]): boolean => value >= low && value <= high;
const hasTimeName = ({ name }: ColumnProfile): boolean => TIME_NAME.test(foldName(name));
const isClock = ({ sort, clocks, times }: ColumnProfile): boolean => sort === "time" && clocks === times;

export function sampleValues(sample: readonly Cells[], read: CellReader, most = Infinity): number[] {
  const values: number[] = [];
  for (const cells of sample)
    for (let row = 0; row < cells.rows && values.length < most; row++) values.push(read(cells, row));
  return values;
}

function isMostlyMonotone(values: number[]): boolean {
  const rises = values.filter((value, i) => value > values[i - 1]).length;
  const falls = values.filter((value, i) => value < values[i - 1]).length;
  return Math.min(rises, falls) <= 0.1 * (rises + falls);
}

/** For a time of day that is written as a number: a fraction of the day, 1305 or 130500. */
function clockReading(values: number[]): ((value: number) => number) | undefined {
  if (values.every((value) => value >= 0 && value < 1)) return (value) => Math.round(value * DAY);
  const scale = values.some((value) => value > 2400) ? 1 : 100;
  const partsOf = (value: number): number[] => [1e4, 100, 1].map((place) => Math.floor((value * scale) / place) % 100);
  const isClock = (value: number): boolean =>
    Number.isInteger(value) && within(value * scale, [0, 240_000]) && partsOf(value).every((part) => part < 60);
  if (!values.every(isClock) || values.every((value) => value < 100)) return undefined;
  return (value) => 1000 * partsOf(value).reduce((seconds, part) => 60 * seconds + part);
}

/** 240416, if that is a date. */
function shortDate(value: number): number {
  return parseTime(String(value).replace(/^(\d\d)(\d\d)(\d\d)$/, "$1-$2-$3"), "ymd");
}

export class TimeFinder {
  constructor(
    private readonly sample: readonly Cells[],
    private readonly readers: Readers,
    private readonly options: ReadOptions,
  ) {}

  /** `others` are the columns that may complete it. */
  given(profile: ColumnProfile, others: readonly ColumnProfile[] = []): TimeColumn {
    if (this.#lacksYear(profile))
      throw new InputError(`the dates in column ${preview(profile.name)} have no year. Add it, or give --no-time.`);
    if (profile.sort !== "number" && profile.sort !== "time")
      throw new InputError(`column ${preview(profile.name)} holds no times. Give another with --time, or --no-time.`);
    if (isClock(profile)) {
      const dates = others.filter((other) => !isClock(other) && this.#holdsDates(other));
      const date = dates.map((other) => this.#alone(other)).find((time) => this.#isDaily(time));
      return date ? this.#withTimeOfDay(date, [profile]) : this.#alone(profile);
    }
    const time = this.#fromParts(profile, others) ?? this.#alone(profile);
    return this.#isDaily(time) ? this.#withTimeOfDay(time, others) : time;
  }

  /** A column of dates if there is one, and else numbers whose names and values both suggest time. */
  find(candidates: readonly ColumnProfile[], chosenFeatures = 0): TimeColumn | undefined {
    const dates = candidates.filter(
      (each) => each.sort === "time" && (!isClock(each) || hasTimeName(each)) && !this.#lacksYear(each),
    );
    if (dates.length > 0) return this.#finest(dates, candidates);
    const numeric = candidates.filter(({ sort }) => sort === "number");
    const leavesFeature = (time: TimeColumn): boolean =>
      chosenFeatures > 0 || numeric.some((profile) => !time.profiles.includes(profile));
    if (numeric.length + chosenFeatures < 2) return undefined;
    const found = numeric.find((profile) => this.#countsTime(profile));
    if (found) return [this.given(found, candidates), this.given(found)].find(leavesFeature);
    // In a table of things, a year is only one more feature.
    const year = this.#part("year", numeric);
    if (!year) return undefined;
    const time = this.given(year, candidates);
    const times = this.#values(time.read);
    return leavesFeature(time) && isMostlyMonotone(times) && new Set(times).size > 3 ? time : undefined;
  }

  /** A column that looks like the time, though it could not be read as one. */
  unread(candidates: readonly ColumnProfile[]): ColumnProfile | undefined {
    const seemsTime = (profile: ColumnProfile): boolean =>
      profile.sort === "text" &&
      (hasTimeName(profile) || TIME_HINT.test(profile.name)) &&
      TIME_LIKE.test(textOf(this.sample[0], 0, profile.column));
    return candidates.find((profile) => seemsTime(profile) || (profile.sort === "time" && this.#lacksYear(profile)));
  }

  #lacksYear({ sort, column }: ColumnProfile): boolean {
    if (sort !== "time" && sort !== "text") return false;
    const [cells] = this.sample;
    return lackYears(Array.from({ length: Math.min(cells.rows, 200) }, (_, row) => textOf(cells, row, column)));
  }

  /** The first with the name of a time, unless that is constant, or is only the day of a later one. */
  #finest(dates: readonly ColumnProfile[], candidates: readonly ColumnProfile[]): TimeColumn {
    const [first, ...rest] = [...dates.filter(hasTimeName), ...dates.filter((profile) => !hasTimeName(profile))];
    const time = this.given(first, candidates);
    const times = this.#values(time.read);
    const distinct = new Set(times).size;
    if (distinct === times.length || (distinct > 1 && !this.#isDaily(time))) return time;
    for (const other of rest.filter((profile) => !isClock(profile) && !profile.undecided)) {
      const finer = this.#alone(other);
      const own = this.#values(finer.read);
      const refines = distinct === 1 || own.every((value, row) => Math.abs(value - times[row]) < DAY);
      if (refines && new Set(own).size > distinct) return finer;
    }
    return time;
  }

  #alone(profile: ColumnProfile): TimeColumn {
    if (profile.sort === "number") return this.#fromNumbers(profile);
    return { profiles: [profile], dated: !isClock(profile), read: this.readers.time(profile) };
  }

  #holdsDates(profile: ColumnProfile): boolean {
    return profile.sort === "time" || (profile.sort === "number" && /dat/i.test(profile.name));
  }

  #isDaily({ dated, read }: TimeColumn): boolean {
    return dated && this.#values(read).every((time) => time % DAY === 0);
  }

  #withTimeOfDay(date: TimeColumn, others: readonly ColumnProfile[]): TimeColumn {
    const plus = (time: TimeColumn, profile: ColumnProfile, read: CellReader, scale: number): TimeColumn => ({
      profiles: [...time.profiles, profile],
      dated: true,
      read: (cells, row) => time.read(cells, row) + scale * read(cells, row),
    });
    const clock = others.find(isClock);
    if (clock) return plus(date, clock, this.readers.time(clock), 1);
    // With one row a day, a column named `hour` is a measurement.
    const days = this.#values(date.read);
    if (new Set(days).size === days.length) return date;
    for (const other of others.filter((each) => each.sort === "number" && hasTimeName(each))) {
      const toClock = clockReading(this.#numbers(other));
      const read = this.readers.number(other);
      const timed = toClock && plus(date, other, (cells, row) => toClock(read(cells, row)), 1);
      // A duration is also named `time`, but is in no order.
      if (timed && isMostlyMonotone(this.#values(timed.read))) return timed;
    }
    const hour = this.#part("hour", others);
    if (!hour) return date;
    const hourly = plus(date, hour, this.readers.number(hour), HOUR);
    const refined = (time: TimeColumn, part: keyof typeof PARTS, scale: number): TimeColumn | undefined => {
      const profile = this.#part(
        part,
        others.filter((other) => !time.profiles.includes(other)),
      );
      const finer = profile && plus(time, profile, this.readers.number(profile), scale);
      return finer && (part === "minute" || this.#ticksEvenly(finer, time)) ? finer : undefined;
    };
    const toMinute = refined(hourly, "minute", MINUTE) ?? refined(hourly, "perhapsMinute", MINUTE);
    return toMinute ? (refined(toMinute, "perhapsSecond", SECOND) ?? toMinute) : hourly;
  }

  /** Whether the finer time tells more rows apart and mostly moves by one step, as it would not with a measurement. */
  #ticksEvenly(finer: TimeColumn, coarser: TimeColumn): boolean {
    const times = this.#values(finer.read);
    if (new Set(times).size === new Set(this.#values(coarser.read)).size) return false;
    const steps = times.flatMap((time, row) => (row > 0 && time !== times[row - 1] ? time - times[row - 1] : []));
    const usual = commonest(steps);
    return steps.filter((step) => step === usual).length >= 0.8 * steps.length;
  }

  #part(part: keyof typeof PARTS, among: readonly ColumnProfile[]): ColumnProfile | undefined {
    const { name, range } = PARTS[part];
    return among.find(
      (profile) =>
        profile.sort === "number" &&
        name.test(foldName(profile.name)) &&
        this.#numbers(profile).every((value) => Number.isInteger(value) && within(value, range)),
    );
  }

  #fromParts(year: ColumnProfile, others: readonly ColumnProfile[]): TimeColumn | undefined {
    if (this.options.timeUnit || !this.#part("year", [year])) return undefined;
    const month = this.#part("month", others);
    const day = month && this.#part("day", others);
    const dayOfYear = day ? undefined : this.#part("dayOfYear", others);
    if (dayOfYear) {
      const [readYear, readDay] = [this.readers.number(year), this.readers.number(dayOfYear)];
      const read: CellReader = (cells, row) => dayStart(readYear(cells, row), 1, 1) + (readDay(cells, row) - 1) * DAY;
      return { profiles: [year, dayOfYear], dated: true, read };
    }
    const profiles = [year, month, day].filter((profile) => profile !== undefined);
    const readers = profiles.map((profile) => this.readers.number(profile));
    const read: CellReader = (cells, row) => {
      const parts = readers.map((readPart) => readPart(cells, row));
      const time = dayStart(parts[0], parts[1] ?? 1, parts[2] ?? 1);
      if (!Number.isNaN(time) || parts.some(Number.isNaN)) return time;
      throw badCell(cells, row, profiles[profiles.length - 1].column, "makes no date. Mend it, or give --no-time.");
    };
    return { profiles, dated: true, read };
  }

  #values(read: CellReader): number[] {
    return sampleValues(this.sample, read, 1000).filter(Number.isFinite);
  }

  #numbers(profile: ColumnProfile): number[] {
    return this.#values(this.readers.lenient(profile));
  }

  #countsTime(profile: ColumnProfile): boolean {
    const { name, column } = profile;
    const hinted = hasTimeName(profile) || TIME_HINT.test(name);
    const values = this.#numbers(profile);
    const advances = new Set(values).size > 1 && isMostlyMonotone(values);
    if (this.#isCompactMonth(profile, values)) return true;
    if (this.#isCompactDate(values)) return hinted || advances;
    const isUnix = values.every((value) => within(numberToTime(value, unixUnitOf(value) ?? "ms"), YEARS_1995_TO_2040));
    if (isUnix) return hinted || (name === "x0" && column === 0 && advances);
    return hasTimeName(profile) && isMostlyMonotone(values);
  }

  /** Ten digits could be Unix seconds of the 2030s too, but those would not all end in a day and an hour. */
  #isCompactDate(values: number[]): boolean {
    const isDate = (text: string): boolean =>
      COMPACT_DATE.test(text) && !Number.isNaN(parseTime(text.slice(0, 14), "ymd"));
    return values.length > 0 && values.every((value) => isDate(String(value)));
  }

  #isCompactMonth(profile: ColumnProfile, values: number[]): boolean {
    const isNamed = MONTH_HINT.test(profile.name) || /date/i.test(profile.name) || hasTimeName(profile);
    return isNamed && values.length > 0 && values.every((value) => COMPACT_MONTH.test(String(value)));
  }

  #fromNumbers(profile: ColumnProfile): TimeColumn {
    const values = this.#numbers(profile);
    const { timeUnit } = this.options;
    if (!timeUnit && (this.#isCompactDate(values) || this.#isCompactMonth(profile, values)))
      return { profiles: [profile], dated: true, read: this.readers.time(profile) };
    const days = !timeUnit && /dat/i.test(profile.name) ? values.map(shortDate) : [Number.NaN];
    if (days.every(Number.isFinite) && isMostlyMonotone(days)) {
      const readNumber = this.readers.number(profile);
      const read: CellReader = (cells, row) => {
        const value = readNumber(cells, row);
        const time = shortDate(value);
        if (Number.isNaN(time) && !Number.isNaN(value))
          throw badCell(cells, row, profile.column, "is not a date like 240416. Mend it, or give --time-unit.");
        return time;
      };
      return { profiles: [profile], dated: true, read };
    }
    const isSerial =
      values.every((value) => within(value, SERIALS_1968_TO_2064)) &&
      (/dat/i.test(profile.name) || !values.every(Number.isInteger));
    const unit = timeUnit ?? unixUnitOf(values[0] ?? 0) ?? (isSerial ? "serial" : "step");
    return { profiles: [profile], unit, dated: unit !== "step", read: this.readers.time(profile, unit) };
  }
}
