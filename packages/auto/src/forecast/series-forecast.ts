// The forecast of one column, from its model of normal.

import { DAY, type Matrix, mean, median, type Span, WEEK } from "@tsad/core";
import { columnsOf, type FittedModel } from "../baseline/fitted-model.js";
import type { Model } from "../baseline/model.js";
import { fromScale, type Scale, toScale } from "../baseline/scale.js";
import { seasonAt } from "../baseline/season.js";
import { spreadAt } from "../baseline/spread.js";
import { Baseline } from "../baseline.js";
import { forecastRemainder, type Remainder } from "./remainder.js";

export interface History {
  /** One column. It is NaN where a row is not to be learnt. */
  data: Matrix;
  /** The holidays' values, which `data` lacks. */
  holidays: { clock: number; value: number }[];
}

export interface Prospect {
  expected: number;
  lower: number;
  upper: number;
}

export interface ColumnOptions {
  zone?: string;
  period?: Span;
  level: number;
  /** The name of the holiday at a clock, if it is one. */
  holidayAt(clock: number): string | undefined;
}

const MOST_STEPS = 50_000;

function seasonOf({ seasons }: Model, clock: number): { value: number; doubt: number } {
  const season = { value: 0, doubt: 0 };
  seasonAt(seasons, clock, season);
  return season;
}

function periodsOf({ seasons, step, isDated }: Model, steps: number): number[] {
  const lengths = [
    ...seasons.filter(({ kind }) => kind !== "month end").map(({ length }) => length),
    ...(isDated ? [DAY, WEEK] : []),
  ];
  const whole = lengths.map((length) => length / step).filter((period) => Math.abs(period - Math.round(period)) < 1e-3);
  return [...new Set(whole.map(Math.round))].filter((period) => period > 1 && 2.5 * period <= steps);
}

function remainderOf(model: Model, values: Float64Array, clocks: Float64Array): Remainder {
  const { step, last, scale, slope } = model;
  const steps = Math.min(MOST_STEPS, Math.round((last - clocks[0]) / step) + 1);
  const remainder = new Float64Array(steps).fill(Number.NaN);
  const spreads = new Float64Array(steps).fill(1);
  const doubts: number[] = [];
  for (let row = 0; row < values.length; row++) {
    const place = steps - 1 + Math.round((clocks[row] - last) / step);
    if (place < 0 || place >= steps || Number.isNaN(values[row])) continue;
    const { value, doubt } = seasonOf(model, clocks[row]);
    remainder[place] = toScale(scale, values[row]) - value;
    spreads[place] = spreadAt(model.spread, value);
    doubts.push(doubt);
  }
  return { values: remainder, spreads, slope, periods: periodsOf(model, steps), doubt: Math.min(0.5, mean(doubts)) };
}

/** How far the holidays of each name lay from the days around them, on the model's scale. */
function holidayEffects(
  model: Model,
  { values }: Remainder,
  { holidays }: History,
  { holidayAt }: ColumnOptions,
): (clock: number) => number {
  const { step, last, scale } = model;
  const nameAt = (clock: number): string => `${holidayAt(clock)} ${step < DAY ? Math.floor((clock % DAY) / step) : ""}`;
  const reach = Math.ceil(WEEK / step);
  const effects = new Map<string, number[]>();
  const levels = new Map<number, number>();
  for (const { clock, value } of holidays) {
    const day = Math.floor(clock / DAY);
    const place = values.length + Math.round((clock - last) / step);
    if (!levels.has(day)) {
      const around = values.subarray(Math.max(0, place - reach), Math.max(0, place + reach)).filter(Number.isFinite);
      levels.set(day, around.length > 0 ? median(around) : Number.NaN);
    }
    const effect = toScale(scale, value) - seasonOf(model, clock).value - (levels.get(day) as number);
    if (Number.isFinite(effect)) effects.set(nameAt(clock), [...(effects.get(nameAt(clock)) ?? []), effect]);
  }
  return (clock) => (holidayAt(clock) === undefined ? 0 : median(effects.get(nameAt(clock)) ?? [0]));
}

/** A steady rise of logarithms or roots would grow ever faster. It goes on at its present pace in the data's units. */
function straightened(scale: Scale, start: number, centre: number): number {
  if (scale.kind === "plain" || !(centre > start)) return centre;
  const value = fromScale(scale, start);
  const pace = (fromScale(scale, start + 1e-6) - value) / 1e-6;
  return value > 0 ? toScale(scale, value + pace * (centre - start)) : centre;
}

/** The prospects at later clocks, which are local times, or rows' numbers where there are no times. */
export function forecastColumn(history: History, future: readonly number[], options: ColumnOptions): Prospect[] {
  const { zone, period, level } = options;
  // A running total is forecast as it stands, by its trend.
  const fitted = Baseline({ zone, period, counter: false }).fit(history.data).model as FittedModel;
  const { model } = fitted.columns[0] as { model: Model };
  const [{ values, clocks }] = columnsOf(history.data, zone);
  const remainder = remainderOf(model, values, clocks);
  const aheadOf = (clock: number): number => Math.max(1, Math.round((clock - model.last) / model.step));
  const outlookAt = forecastRemainder(remainder, aheadOf(future[future.length - 1]), level);
  const start = outlookAt(1).centre;
  const effectAt = holidayEffects(model, remainder, history, options);
  const inUnits = (scaled: number): number =>
    Math.max(model.isNonNegative ? 0 : -Infinity, fromScale(model.scale, scaled));
  return future.map((clock) => {
    const { centre, below, above } = outlookAt(aheadOf(clock));
    const season = seasonOf(model, clock).value;
    const spread = spreadAt(model.spread, season);
    const middle = straightened(model.scale, start, centre) + season + effectAt(clock);
    return {
      expected: inUnits(middle),
      lower: inUnits(middle - spread * below),
      upper: inUnits(middle + spread * above),
    };
  });
}
