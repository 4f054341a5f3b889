import { foldName, InputError, numberToTime, parseTime, preview, type TimeUnit, unixUnitOf } from "@tsad/core";
import type { Cells } from "../cells.js";
import type { ReadOptions } from "../read-options.js";
import type { ColumnProfile } from "./profile.js";
import type { CellReader, Readers } from "./readers.js";

export interface TimeColumn {
  /** One, or a date and a time of day. */
  profiles: ColumnProfile[];
  /** Set where the cells are numbers. */
  unit?: TimeUnit;
  dated: boolean;
  read: CellReader;
}

const TIME_NAME =
  /^(?:(?:unix|epoch|utc|@)?(?:time|timestamp|ts)(?:utc|unix|s|sec|ms|us|ns)?|t|date|datetime|ds|epoch|unix|zeit|datum|zeitstempel)(?:[([].*)?$/;
const TIME_HINT = /time|date|epoch|[_\s](?:at|ts)$/i;
const YEARS_1995_TO_2040 = [7.9e11, 2.2e12];
const SERIALS_1968_TO_2064 = [25_000, 60_000];

const within = (value: number, [low, high]: number[]): boolean => value >= low && value <= high;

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

export class TimeFinder {
  constructor(
    private readonly sample: readonly Cells[],
    private readonly readers: Readers,
    private readonly options: ReadOptions,
  ) {}

  given(profile: ColumnProfile, others: readonly ColumnProfile[] = []): TimeColumn {
    const { sort, clocks, times, name } = profile;
    if (sort === "number") return this.#fromNumbers(profile);
    if (sort !== "time")
      throw new InputError(`column ${preview(name)} holds no times. Give another with --time, or --no-time.`);
    const read = this.readers.time(profile);
    const isClock = clocks === times;
    const partner = others.find((other) => other.sort === "time" && (other.clocks === other.times) !== isClock);
    const date = isClock ? partner : profile;
    if (!partner || !date || this.#values(date, this.readers.time(date)).some((time) => time % 86_400_000 !== 0)) {
      return { profiles: [profile], dated: !isClock, read };
    }
    const readPartner = this.readers.time(partner);
    return {
      profiles: [profile, partner],
      dated: true,
      read: (cells, row) => read(cells, row) + readPartner(cells, row),
    };
  }

  /** A column of dates if there is one, and else a column of numbers whose name and values both suggest time. */
  find(candidates: readonly ColumnProfile[], chosenFeatures = 0): TimeColumn | undefined {
    const dates = candidates.filter(
      ({ sort, clocks, times, name }) => sort === "time" && (clocks < times || TIME_NAME.test(foldName(name))),
    );
    const date = dates.find(({ name }) => TIME_NAME.test(foldName(name))) ?? dates[0];
    if (date) return this.given(date, candidates);
    const numeric = candidates.filter(({ sort }) => sort === "number");
    const found = numeric.length + chosenFeatures > 1 && numeric.find((profile) => this.#countsTime(profile));
    return found ? this.given(found) : undefined;
  }

  #values({ column }: ColumnProfile, read: CellReader = (cells, row) => cells.plainNumber(row, column)): number[] {
    return sampleValues(this.sample, read, 1000).filter(Number.isFinite);
  }

  #countsTime(profile: ColumnProfile): boolean {
    const { name, column } = profile;
    const named = TIME_NAME.test(foldName(name));
    const hinted = named || TIME_HINT.test(name);
    if (!hinted && column > 0) return false;
    const values = this.#values(profile, this.readers.number(profile));
    const isUnix = values.every((value) => within(numberToTime(value, unixUnitOf(value) ?? "ms"), YEARS_1995_TO_2040));
    if (isUnix) return hinted || (name === "x0" && values.length > 1 && isMostlyMonotone(values));
    return named && (isMostlyMonotone(values) || this.#isCompactDate(values));
  }

  #isCompactDate(values: number[]): boolean {
    return values.every(
      (value) => /^(?:19|20)\d{6}(?:\d{6})?$/.test(String(value)) && !Number.isNaN(parseTime(String(value), "ymd")),
    );
  }

  #fromNumbers(profile: ColumnProfile): TimeColumn {
    const values = this.#values(profile, this.readers.number(profile));
    if (!this.options.timeUnit && this.#isCompactDate(values))
      return { profiles: [profile], dated: true, read: this.readers.time(profile) };
    const isSerial =
      values.every((value) => within(value, SERIALS_1968_TO_2064)) &&
      (/dat/i.test(profile.name) || !values.every(Number.isInteger));
    const unit = this.options.timeUnit ?? unixUnitOf(values[0] ?? 0) ?? (isSerial ? "serial" : "step");
    return { profiles: [profile], unit, dated: unit !== "step", read: this.readers.time(profile, unit) };
  }
}
