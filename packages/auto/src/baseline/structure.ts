// Chooses the scale and the seasons of a series. Each season is kept only where the data bears it out.
import { HOUR, variance, WEEK } from "@tsad/core";
import { detectPeriods } from "@tsad/kernels";
import { type Cycle, calendarCycles } from "./calendar.js";
import { blockLevel } from "./level.js";
import { correlationTime, deviationOf, differences, minus, misfitOf } from "./robust.js";
import {
  allToScale,
  chooseScale,
  type Errors,
  errorsOf,
  fromScale,
  noiseFloor,
  plainScale,
  type Scale,
  type Support,
  supportOf,
} from "./scale.js";
import { fitSeason, type Season, type SeasonFit, seasonAt } from "./season.js";

/** One column with no missing value, in time order. */
export interface Series {
  values: Float64Array;
  clocks: Float64Array;
  /** The usual distance between rows, on the clock. */
  step: number;
  /** Whether the clock tells the time, and does not just count rows. */
  isDated: boolean;
  /** A cycle's length on the clock, to use in place of any that would be found. */
  period?: number;
  /** Of a stream: the means of these rows and of earlier ones, and in that series how many rows each stands for. */
  means?: Series;
  averaged?: number;
}

export interface Structure {
  scale: Scale;
  seasons: Season[];
  /** The values on that scale, and the same without their seasons. */
  scaled: Float64Array;
  rest: Float64Array;
  parameters: number;
}

/** The log-likelihood by which a season must gain more than its free values would gain by chance. */
const EVIDENCE = 4;
const FEWEST_LEVEL_ROWS = 12;
const FEWEST_TURNS = 2.9;
const SHORT_PERIOD = 4 * HOUR;
const MANY_TURNS = 3.5;
const LEVEL_ROWS = 15;
const SHORT = 400;
const MOST_PERIOD_SLOTS = 1440;
/** Periods are looked for in this many of the latest steps. */
const MOST_SEARCHED = 40_000;
/** Beside the calendar's seasons, only short periods are left to find. */
const MOST_BESIDE_CALENDAR = 1300;

interface Trial extends SeasonFit {
  gain: number;
}

/** The level is taken over whole cycles, or the season would be part of it. */
function levelWindow({ kind, length }: Cycle, series: Series): number {
  const { step } = series;
  const cycle = kind === "working day" ? WEEK : length;
  return Math.min(spanOf(series), cycle * Math.max(1, Math.ceil((FEWEST_LEVEL_ROWS * step) / cycle - 0.01))) - step / 2;
}

/** How much better `base` is without a season, beyond chance. It loses its slow level first. */
function tryCycle(cycle: Cycle, base: Float64Array, series: Series, floor: number): Trial {
  const { clocks, step } = series;
  const window = levelWindow(cycle, series);
  const fit = fitSeason(base, clocks, cycle, window, floor);
  // A year's season must beat a level that follows the series from month to month.
  const judged =
    cycle.kind === "time of year" ? Math.min(window, Math.max(8 * WEEK, FEWEST_LEVEL_ROWS * step)) : window;
  const rest = minus(base, fit.fitted);
  const after = minus(rest, blockLevel(rest, clocks, judged));
  const before = minus(base, blockLevel(base, clocks, judged));
  const rows = base.length;
  const time = correlationTime(after, deviationOf(after, floor));
  const chance = (time: number): number =>
    EVIDENCE * time - rows * Math.log(1 - Math.min(0.9, 1 / fit.turns, (time * fit.parameters) / rows));
  // Among a few turns, two faults may well meet in one slot.
  const furthest = fit.turns < MANY_TURNS ? 3 : undefined;
  const gainOf = (old: Float64Array, own: Float64Array): number =>
    misfitOf(old, floor, furthest) - misfitOf(own, floor, furthest);
  const gain = gainOf(before, after) - chance(time);
  if (gain > 0 || time < 2) return { ...fit, gain };
  // A short job is small beside slow wandering, but plain in the steps from row to row.
  return { ...fit, gain: gainOf(differences(before), differences(after)) - 2 * chance(1) };
}

/** The cycles that the values show, on a grid of the latest steps. */
function foundCycles(rest: Float64Array, { clocks, step }: Series, most: number): Cycle[] {
  const last = clocks[clocks.length - 1];
  let first = clocks.length - 1;
  const isDense = (row: number): boolean => last - clocks[row] < step * Math.min(most, 1.5 * (clocks.length - row) + 8);
  while (first > 0 && isDense(first - 1)) first--;
  const grid = new Float64Array(Math.round((last - clocks[first]) / step) + 1).fill(Number.NaN);
  for (let i = first; i < clocks.length; i++) grid[Math.round((clocks[i] - clocks[first]) / step)] = rest[i];
  return detectPeriods(grid)
    .filter(({ rows }) => FEWEST_TURNS * rows < grid.length)
    .map(({ rows, exact }) => {
      const drift = (Math.abs(exact - rows) * grid.length) / rows;
      const period = drift < Math.max(0.5, rows / 10) ? rows : exact;
      const slots = Math.min(MOST_PERIOD_SLOTS, period === rows ? rows : Math.max(rows, 48));
      return { kind: "period", length: period * step, slots };
    });
}

function isCovered({ length }: Cycle, seasons: readonly Season[]): boolean {
  return seasons.some(({ kind, length: own, isCoarse }) => {
    const turns = own / length;
    const isMultiple = Math.abs(turns - Math.round(turns)) < Math.min(0.02 * turns, 0.05);
    return kind !== "month end" && own <= WEEK && !isCoarse && isMultiple;
  });
}

const spanOf = ({ clocks, step }: Series): number => clocks[clocks.length - 1] - clocks[0] + step;

function floorOf({ averaged = 1 }: Series, support: Support, scale: Scale): number {
  return noiseFloor(scale, support) / Math.sqrt(averaged);
}

/** The rows on a scale, less the seasons that their longer history of means shows. Short periods are left to the rows. */
function startOf(series: Series, support: Support, scale: Scale): Structure {
  const { means, clocks } = series;
  const scaled = allToScale(scale, series.values);
  if (!means) return { scale, seasons: [], scaled, rest: scaled, parameters: 0 };
  const seasons = searchSeasons(means, support, scale)
    .seasons.filter(({ kind, length }) => kind !== "period" || FEWEST_TURNS * length > spanOf(series))
    .map((season) => ({
      ...season,
      support: season.support.map((bins) => Math.min(255, bins * (means.averaged ?? 1))),
      isCoarse: true,
    }));
  const here = { value: 0, doubt: 0 };
  const rest = scaled.map((value, row) => {
    seasonAt(seasons, clocks[row], here);
    return value - here.value;
  });
  return { scale, seasons, scaled, rest, parameters: 0 };
}

function add(structure: Structure, { season, fitted, parameters }: SeasonFit): void {
  structure.seasons.push(season);
  structure.parameters += parameters;
  structure.rest = minus(structure.rest, fitted);
}

/** Fits the cycles of an earlier choice, with no search among the rows. */
export function refitStructure(
  series: Series,
  support: Support,
  scale: Scale,
  cycles: readonly (Cycle & Pick<Season, "isCoarse">)[],
): Structure {
  const structure = startOf(series, support, scale);
  const floor = floorOf(series, support, scale);
  for (const { kind, length, slots, isCoarse } of cycles) {
    const cycle = { kind, length, slots };
    if (!isCoarse) add(structure, fitSeason(structure.rest, series.clocks, cycle, levelWindow(cycle, series), floor));
  }
  return structure;
}

function searchSeasons(series: Series, support: Support, scale: Scale): Structure {
  const { clocks, step, isDated, period, means } = series;
  if (period !== undefined) {
    const slots = Math.max(1, Math.min(MOST_PERIOD_SLOTS, Math.round(period / step)));
    const isCoarse = means && FEWEST_TURNS * period > spanOf(series);
    return refitStructure(series, support, scale, [{ kind: "period", length: period, slots, isCoarse }]);
  }
  const floor = floorOf(series, support, scale);
  const structure = startOf(series, support, scale);
  const consider = (cycle: Cycle): void => {
    const trial = tryCycle(cycle, structure.rest, series, floor);
    if (trial.gain > 0) add(structure, trial);
  };
  const considerFound = (most: number, longest = Infinity): void => {
    for (const cycle of foundCycles(structure.rest, series, most))
      if (cycle.length <= longest && !isCovered(cycle, structure.seasons)) consider(cycle);
  };
  const calendar = isDated ? calendarCycles(step, clocks[0], clocks[clocks.length - 1]) : [];
  // A few days can mimic any short period, which is better known from its own many turns.
  if (calendar.length > 0 && step < HOUR) considerFound(MOST_BESIDE_CALENDAR, SHORT_PERIOD);
  const before = structure.seasons.length;
  for (const cycle of calendar) consider(cycle);
  const isExplained = structure.seasons.length > before;
  if (!(isExplained && step >= HOUR)) considerFound(isExplained ? MOST_BESIDE_CALENDAR : MOST_SEARCHED);
  return structure;
}

export function fitStructure(series: Series, support: Support): Structure {
  const { values, clocks, step, means } = series;
  if (means && !support.isSmallCount) {
    // The rows of a quiet weekend cannot show how the noise grows with the level.
    const { low, high } = supportOf(means.values);
    if (high - low > 2 * (support.high - support.low))
      return searchSeasons(
        series,
        support,
        fitStructure(means, { ...support, low: Math.min(low, support.low), high }).scale,
      );
  }
  const first = searchSeasons(
    series,
    support,
    chooseScale(
      values,
      errorsOf(values, (row) => values[row === 0 ? Math.min(1, values.length - 1) : row - 1]),
      support,
    ),
  );
  const { scale, scaled, rest, seasons } = first;
  const level = blockLevel(rest, clocks, LEVEL_ROWS * step);
  // Counts that repeat exactly are a schedule, and have no Poisson noise.
  if (scale.kind === "count") {
    const errors = minus(rest, level);
    // The errors of rare counts are mostly nothing too, but their season explains little.
    const isExact = seasons.length > 0 && deviationOf(errors, 1e-6) < 0.01 && variance(errors) < variance(scaled) / 2;
    const plain = plainScale(support);
    return isExact ? refitStructure(series, support, plain, seasons) : first;
  }
  // Seasons that add on one scale do not on another. That decides in a short series, and the noise's size in a long one.
  const refitted: Errors = (other, rows) => {
    const own = other.kind === scale.kind ? rest : refitStructure(series, support, other, seasons).rest;
    const errors = minus(own, blockLevel(own, clocks, LEVEL_ROWS * step));
    return Float64Array.from(rows, (row) => errors[row]);
  };
  const guessed = errorsOf(values, (row) => fromScale(scale, scaled[row] - rest[row] + level[row]));
  const better = chooseScale(values, values.length <= SHORT && seasons.length > 0 ? refitted : guessed, support, scale);
  return better.kind === scale.kind ? first : refitStructure(series, support, better, seasons);
}
