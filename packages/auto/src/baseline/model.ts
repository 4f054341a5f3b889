// The model of normal for one column: a scale, seasons, a trend, how the level moves, and the noise around it.
import { DAY, parseDuration, WEEK } from "@tsad/core";
import { spansBothKinds } from "./calendar.js";
import { incrementsOf, isCounter } from "./counter.js";
import { type DynamicsFit, fitDynamics, type Rest } from "./dynamics.js";
import { BIN, binned, isFine, sliced } from "./history.js";
import type { NoiseOptions } from "./noise.js";
import { deviationOf, sampledQuantile } from "./robust.js";
import { fromScale, noiseFloor, type Scale, supportOf, toScale } from "./scale.js";
import { type Season, seasonAt } from "./season.js";
import { fitSmoothing, type Smoothing } from "./smoothing.js";
import { fitSpread, type Spread, spreadAt } from "./spread.js";
import { fitStructure, refitStructure, type Series, type Structure } from "./structure.js";
import type { Dynamics } from "./tracker.js";

/** Plain data. */
export interface Model {
  isDated: boolean;
  step: number;
  /** The clock of the first and the last row that it was fitted to. */
  first: number;
  last: number;
  isCounter: boolean;
  isNonNegative: boolean;
  scale: Scale;
  seasons: Season[];
  /** The trend per step, counted from `last`. */
  slope: number;
  /** The deviation of rounding, on the scale. */
  floor: number;
  spread: Spread;
  dynamics: Dynamics;
  rows: number;
  /** Whether it has seen enough to know how weekends differ from working days. */
  knowsWeekends: boolean;
}

export interface ModelOptions {
  /** The score from which a row is flagged. */
  cutoff: number;
  /** How many series share the risk of a false event. */
  crowd: number;
  period?: number | string;
  counter?: boolean;
  settleAfter?: number | string;
}

/** What a stream knows from before a fit. */
interface Past {
  /** Rows before this are means, which serve the seasons only. */
  denseFrom?: number;
  /** Its scale and cycles are kept where they still apply, unless the fit `searches` for them again. */
  earlier?: Model;
  searches?: boolean;
}

export interface ModelFit extends Omit<DynamicsFit, "dynamics"> {
  model: Model;
}

function toClock(span: number | string, step: number): number {
  return typeof span === "number" ? span * step : parseDuration(span);
}

/** A day, but 20 to 300 rows, and 8 rows of a week or more. A normal that was seen only briefly is given up sooner. */
function patienceOf({ step, isDated, values }: Series, settleAfter: ModelOptions["settleAfter"]): number {
  if (settleAfter !== undefined) return Math.max(1, Math.round(toClock(settleAfter, step) / step));
  const usual = !isDated ? 300 : step >= WEEK ? 8 : Math.max(20, Math.min(300, Math.round(DAY / step)));
  return Math.min(usual, Math.max(8, values.length));
}

function withIncrements(series: Series): Series {
  const increments = incrementsOf(series.values, series.clocks, series.step);
  const clocks = series.clocks.filter((_, i) => !Number.isNaN(increments[i]));
  return { ...series, clocks, values: increments.filter((increment) => !Number.isNaN(increment)) };
}

function denseOf(all: Series, denseFrom: number): Series {
  const from = all.clocks.findIndex((clock) => clock >= denseFrom);
  if (from <= 0) return all;
  const means = isFine(all.step, all.isDated)
    ? { ...all, ...binned(all), step: BIN, averaged: BIN / all.step }
    : undefined;
  return { ...all, ...sliced(all, from), means };
}

/** A row's own share in its season makes its residual smaller, and the season's error makes a new row's larger. */
export function doubtFactor(doubt: number, wasFitted: boolean): number {
  return Math.sqrt(wasFitted ? 1 - Math.min(0.5, doubt) : 1 + doubt);
}

/** The rows without their seasons and trend. */
function restOf(
  series: Series,
  { rest, seasons }: Structure,
  floor: number,
  earlier?: Spread,
): { rest: Rest; smoothing: Smoothing; spread: Spread } {
  const { step, clocks } = series;
  const rows = clocks.length;
  const steps = new Float64Array(rows);
  for (let i = 0; i < rows; i++) steps[i] = (clocks[i] - clocks[rows - 1]) / step;
  const smoothing = fitSmoothing(rest, steps, floor);
  const values = new Float64Array(rows);
  const seasonal = new Float64Array(rows);
  const spreads = new Float64Array(rows).fill(1);
  const here = { value: 0, doubt: 0 };
  for (let i = 0; i < rows; i++) {
    values[i] = rest[i] - smoothing.slope * steps[i];
    if (seasons.length === 0) continue;
    seasonAt(seasons, clocks[i], here);
    seasonal[i] = here.value;
    spreads[i] = doubtFactor(here.doubt, true);
  }
  const own = fitSpread(values, seasonal, floor);
  // A fine stream's rows may not span the season, whose other parts were measured before.
  const spread = earlier && earlier.width > 2 * own.width ? earlier : own;
  for (let i = 0; i < rows; i++) spreads[i] *= spreadAt(spread, seasonal[i]);
  return { rest: { values, clocks, spreads, step }, smoothing, spread };
}

/** See `NoiseOptions.beyond`. */
function ratiosOn({ scale, scaled }: Structure, isNonNegative: boolean): NoiseOptions["beyond"] {
  const typical = sampledQuantile(scaled, 0.5);
  return (residual, ratio) => {
    const value = fromScale(scale, typical + residual);
    if (!(isNonNegative && value > 0)) return Infinity;
    return toScale(scale, residual > 0 ? value * ratio : value / ratio) - typical;
  };
}

export function fitModel(
  given: Series,
  options: ModelOptions,
  { denseFrom = -Infinity, earlier, searches }: Past = {},
): ModelFit {
  const increments = (options.counter ?? isCounter(given.values)) ? withIncrements(given) : given;
  const all = increments.values.length > 0 ? increments : given;
  const { step, isDated, clocks } = all;
  const period = options.period === undefined ? undefined : toClock(options.period, step);
  const series = denseOf({ ...all, period }, denseFrom);
  const support = supportOf(series.values);
  const { isNonNegative } = support;
  const isKept =
    !searches &&
    earlier?.isCounter === (all !== given) &&
    earlier.step === step &&
    earlier.isNonNegative === isNonNegative;
  const structure = isKept
    ? refitStructure(series, support, earlier.scale, earlier.seasons)
    : fitStructure(series, support);
  const { scale, seasons } = structure;
  // Seasons are kept in single precision.
  const floor = noiseFloor(scale, support) + (seasons.length > 0 ? 1e-6 * deviationOf(structure.scaled, 0) : 0);
  const isAlike = series.means && earlier?.scale.kind === scale.kind && earlier.scale.unit === scale.unit;
  const { rest, smoothing, spread } = restOf(series, structure, floor, isAlike ? earlier.spread : undefined);
  const rows = rest.values.length;
  const { dynamics, ...tracked } = fitDynamics(rest, smoothing, {
    floor,
    cutoff: options.cutoff,
    crowd: options.crowd,
    patience: patienceOf(all, options.settleAfter),
    parameters: structure.parameters + (smoothing.slope === 0 ? 1 : 2),
    beyond: ratiosOn(structure, isNonNegative),
    isLog: scale.kind === "log",
  });
  const first = clocks[0];
  const last = clocks[clocks.length - 1];
  const knowsWeekends = !isDated || step >= DAY || spansBothKinds(first, last + step);
  const shape = { scale, seasons, slope: smoothing.slope, floor, spread, dynamics };
  const model = {
    isDated,
    step,
    first,
    last,
    rows,
    knowsWeekends,
    isCounter: all !== given,
    isNonNegative,
    ...shape,
  };
  return { model, ...tracked };
}
