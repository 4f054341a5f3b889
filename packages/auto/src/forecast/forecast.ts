import {
  blueprintOf,
  DAY,
  type Feed,
  InputError,
  KeyedDetectors,
  type Labels,
  MONTH,
  Pipeline,
  parseDuration,
  pickColumns,
  pickRows,
  preview,
  type ReadRules,
  type Scorer,
  type SeriesPart,
  type Span,
  stagesOf,
  unscored,
  usualStep,
  Zone,
} from "@tsad/core";
import { Baseline } from "../baseline.js";
import { noticeTaker } from "../detect/job.js";
import { PointReader, toFeed } from "../detect/point-reader.js";
import { rulesOf } from "../detect/settings.js";
import { nextTask } from "../detect/slices.js";
import type { FieldOptions, Point, Points, ShapingOptions } from "../detect/types.js";
import { openDays, timeAfter } from "./future-times.js";
import { forecastColumn, type Prospect } from "./series-forecast.js";

export interface ForecastOptions<Item = Point> extends FieldOptions<Item>, ShapingOptions {
  /** How far ahead, in rows or as a duration such as "14d". */
  horizon: Span;
  /** The share of future values that the band is to hold. Defaults to 0.9. */
  level?: number;
  signal?: AbortSignal;
}

/** With several features, the prospect is the first's. */
export interface ForecastRow extends Prospect {
  /** How many steps after the series' last row. */
  ahead: number;
  time?: Date;
  key?: string;
  labels?: Labels;
  /** Where there are several, by name. */
  features?: Record<string, Prospect>;
}

export interface Forecast {
  /** Series by series, each in the order of time. */
  rows: ForecastRow[];
  notices: string[];
}

const FEWEST_ROWS = 8;
const MOST_ROWS = 1_000_000;

const noScores: Scorer = {
  score: async (series) =>
    series.map((part) => ({ ...part, features: part.data.names ?? [], scored: unscored(part.data.rows) })),
};

/** Each series as the stages leave it, from its last new normal on, and without an unfinished bucket. */
async function shapedSeries(feed: Feed, rules: ReadRules, notice: (message: string) => void): Promise<SeriesPart[]> {
  const blueprint = blueprintOf(Baseline());
  const stages = stagesOf({ ...rules, holidays: undefined }, blueprint);
  const pipeline = new Pipeline(new KeyedDetectors(blueprint), { stages, scorer: noScores, incidents: false, notice });
  const byKey = new Map<string, SeriesPart>();
  for await (const { series, blocks } of pipeline.run(feed)) {
    const unfinished = blocks.find((block) => block.unfinished)?.data.times?.[0];
    for (const part of series) {
      const { times, rows } = part.data;
      const kept = Array.from({ length: rows }, (_, row) => row).filter((row) => !times || times[row] !== unfinished);
      if (times) kept.sort((a, b) => times[a] - times[b]);
      const setAside = part.setAside && Uint8Array.from(kept, (row) => Number(part.setAside?.[row]));
      byKey.set(part.key, { ...part, setAside, data: pickRows(part.data, kept) });
    }
  }
  return [...byKey.values()];
}

/** The steps ahead that the horizon holds, with their times where the rows have any. */
function futureOf(
  { times, rows }: SeriesPart["data"],
  horizon: Span,
  zone: Zone,
): { ahead: number; time?: number; clock: number }[] {
  if (!times && typeof horizon === "string")
    throw new InputError("The rows have no times. Give the horizon as a number of rows.");
  const clocks = times?.map((time) => zone.toLocal(time)).sort();
  const step = clocks ? usualStep(clocks) : 1;
  if (!(step > 0)) throw new InputError("All rows have the same time. Name another column with --time.");
  // Months differ in length, so 365d is to hold twelve of them.
  const slack = step >= MONTH ? 0.1 : 1e-9;
  const count = typeof horizon === "number" ? horizon : Math.max(1, Math.floor(parseDuration(horizon) / step + slack));
  if (count > MOST_ROWS)
    throw new InputError(`A horizon of ${horizon} is more than a million rows. Shorten it, or give --every.`);
  const steps = Array.from({ length: count }, (_, i) => i + 1);
  if (!times || !clocks) return steps.map((ahead) => ({ ahead, clock: rows - 1 + ahead }));
  const isOpen = openDays(clocks, step);
  const future = [];
  for (let ahead = 1; typeof horizon === "number" ? future.length < count : ahead <= count; ahead++) {
    const time = timeAfter(times[rows - 1], ahead, step, zone);
    if (isOpen(zone.toLocal(time))) future.push({ ahead, time, clock: zone.toLocal(time) });
  }
  return future;
}

function forecastSeries(part: SeriesPart, horizon: Span, level: number, rules: ReadRules): ForecastRow[] | undefined {
  const { key, labels, data, setAside } = part;
  if (data.rows < FEWEST_ROWS) return undefined;
  const zone = Zone.of(rules.zone);
  const future = futureOf(data, horizon, zone);
  const isDaily = data.times && usualStep(data.times) < 5 * DAY;
  const names = new Map(
    isDaily ? rules.holidays?.map(({ date, name }) => [Date.parse(date) / DAY, name ?? date.slice(5)]) : [],
  );
  const holidayAt = (clock: number): string | undefined => names.get(Math.floor(clock / DAY));
  const histories = Array.from({ length: data.width }, (_, j) => {
    const column = pickColumns(data, [j]);
    const holidays = [];
    for (let row = 0; row < data.rows; row++) {
      const clock = zone.toLocal(data.times?.[row] ?? Number.NaN);
      if (setAside?.[row]) column.values[row] = Number.NaN;
      if (holidayAt(clock) === undefined) continue;
      holidays.push({ clock, value: column.values[row] });
      column.values[row] = Number.NaN;
    }
    return { data: column, holidays };
  });
  if (histories.some(({ data: { values } }) => values.filter(Number.isFinite).length < FEWEST_ROWS)) return undefined;
  if (future.length === 0) return [];
  const clocks = future.map(({ clock }) => clock);
  const columns = histories.map((history) => forecastColumn(history, clocks, { ...rules, level, holidayAt }));
  return future.map(({ ahead, time }, i) => ({
    ahead,
    ...(time !== undefined && { time: new Date(time) }),
    ...(key !== "" && { key, labels }),
    ...columns[0][i],
    ...(columns.length > 1 && {
      features: Object.fromEntries(columns.map((column, j) => [data.names?.[j] ?? `x${j}`, column[i]])),
    }),
  }));
}

/**
 * What comes next, from the same model of normal that `detect` judges by. It takes the same data, or an open source.
 *
 * @example
 * const { rows } = await forecast(sales, { horizon: "14d", holidays: "US" });
 * rows[0]; // { ahead: 1, time, expected: 412, lower: 380, upper: 447 }
 */
export async function forecast<Item extends Point>(
  data: Points<Item> | Feed,
  options: ForecastOptions<Item>,
): Promise<Forecast> {
  const { horizon, level = 0.9, signal } = options;
  if (!(typeof horizon === "string" ? parseDuration(horizon) > 0 : Number.isInteger(horizon) && horizon > 0))
    throw new InputError(`${preview(horizon)} is no horizon. Give a number of rows, or a duration such as 14d.`);
  if (!(level > 0 && level < 1))
    throw new InputError(`The level is ${preview(level)}. Give a share between 0 and 1, such as 0.9.`);
  const rules = await rulesOf(options, ["time", "key", "columns", "horizon", "level", "signal"]);
  const feed = typeof data === "object" && "blocks" in data ? data : toFeed(await new PointReader(options).read(data));
  const notices: string[] = [];
  const notice = noticeTaker(notices);
  const forecasts: ForecastRow[][] = [];
  for (const part of await shapedSeries(feed, rules, notice)) {
    await nextTask();
    signal?.throwIfAborted();
    const own = forecastSeries(part, horizon, level, rules);
    if (own) forecasts.push(own);
    else notice(`It has fewer than ${FEWEST_ROWS} values, and is left out.`, part.key);
  }
  if (forecasts.length === 0)
    throw new InputError(`A forecast needs at least ${FEWEST_ROWS} values of a series. Give more.`);
  return { rows: forecasts.flat(), notices };
}
