// One column of a whole series against its model of normal: the rows that it was fitted to, or new ones.
import type { Reason } from "@tsad/core";
import { stepOf } from "./live-column.js";
import { fitModel, type Model, type ModelOptions } from "./model.js";
import { MOST_EPISODES, Monitor, type MonitorState, reasonOf } from "./monitor.js";
import { sampledQuantile } from "./robust.js";
import { fromScale, toScale } from "./scale.js";
import { type Season, seasonAt } from "./season.js";
import { SETTINGS } from "./settings.js";
import { startingRows } from "./smoothing.js";
import { DRIFT_ROWS, type TrackerState } from "./tracker.js";

/** NaN marks a missing value. */
export interface Column {
  values: Float64Array;
  clocks: Float64Array;
  isDated: boolean;
}

export interface Review {
  values: Float64Array;
  scores: Float64Array;
  expected: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  /** Each row's error, in deviations of the noise. */
  residuals: Float64Array;
  /** Each row without its seasons and trend, on the model's scale. */
  rest: Float64Array;
  reasonAt(row: number): Reason;
}

/** What a fitted column keeps: where it stood after its last row, and the range that its level has had. */
export interface FittedColumn extends MonitorState {
  levels: [low: number, high: number];
}

/** The share of a departure's size at which it began, and the rows within which one resumes the last. */
const ONSET = 0.3;
/** Healthy rows vouch for the old normal for as many new rows, up to this. */
const NEW_PATIENCE = 1000;
/** New rows that outnumber the patience this many times are a long series, in which drift is to be expected. */
const LONG = 5;
const FEWEST_RELAPSES = 4;
const NEAR = 4;

function review({ values, clocks }: Column, monitor: Monitor, cutoff: number, levels?: [number, number]): Review {
  const [scores, expected, lower, upper, residuals, rest] = [0, 1, 2, 3, 4, 5].map(
    () => new Float64Array(values.length),
  );
  /** For each row of a departure, how many rows that has in all, with its sign. */
  const lengths = new Int32Array(values.length);
  const { tracker } = monitor;
  const { scale, isCounter, isNonNegative } = monitor.state.model;
  let first = 0;
  let rows = 0;
  let firm = -1;
  const close = (end: number): void => {
    const all = rows >= tracker.dynamics.patience ? rows : Math.min(end - first, tracker.dynamics.patience - 1);
    for (let row = first; row < end; row++) lengths[row] *= all;
    // The rows that it took to be sure of the end were back to normal already.
    for (let row = firm + 1; row < end; row++) if (scores[row] === cutoff) scores[row] = own(row);
    rows = 0;
  };
  // A departure that set in gently is seen late. It began where the rows had first come a good part of the way.
  const flagOnset = (seen: number): number => {
    const least = ONSET * Math.abs(rest[seen] - tracker.centre);
    let row = seen;
    while (
      row > firm + 1 &&
      seen - row < tracker.dynamics.patience &&
      tracker.sign * (rest[row - 1] - tracker.centre) > least
    ) {
      scores[--row] = cutoff;
      lengths[row] = tracker.sign;
      if (isCounter) continue;
      // The level had followed these rows, and what they should have been is what it was before.
      expected[row] = Math.max(
        isNonNegative ? 0 : -Infinity,
        fromScale(scale, toScale(scale, values[row]) - rest[row] + tracker.centre),
      );
      lower[row] = Math.min(lower[row], expected[row]);
      upper[row] = Math.max(upper[row], expected[row]);
    }
    return row;
  };
  const own = (row: number): number => {
    const error = values[row] - expected[row];
    return (cutoff * error) / ((error > 0 ? upper[row] : lower[row]) - expected[row]) || 0;
  };
  for (let row = 0; row < values.length; row++) {
    monitor.assess(values[row], clocks[row]);
    scores[row] = monitor.score;
    expected[row] = monitor.expected;
    lower[row] = monitor.lower();
    upper[row] = monitor.upper();
    residuals[row] = monitor.residual;
    rest[row] = monitor.level;
    if (Number.isNaN(values[row])) continue;
    if (rows > 0 && tracker.rows <= 1) close(row);
    if (tracker.rows === 1)
      first = (tracker.isGradual || row - firm <= NEAR) && scores[row] >= cutoff ? flagOnset(row) : row;
    rows = tracker.rows;
    lengths[row] = tracker.sign;
    monitor.accept();
    if (!tracker.state.departure?.shortfall) firm = rows > 0 ? row : firm;
    if (!levels) continue;
    levels[0] = Math.min(levels[0], tracker.state.level);
    levels[1] = Math.max(levels[1], tracker.state.level);
  }
  if (rows > 0) close(values.length);
  const { patience } = tracker.dynamics;
  const reasonAt = (row: number): Reason => reasonOf(lengths[row] || residuals[row], Math.abs(lengths[row]), patience);
  return { values, scores, expected, lower, upper, residuals, rest, reasonAt };
}

export function unreviewed(rows: number): Review {
  const unknown = (): Float64Array => new Float64Array(rows).fill(Number.NaN);
  const residuals = new Float64Array(rows);
  return {
    values: unknown(),
    scores: unknown(),
    expected: unknown(),
    lower: unknown(),
    upper: unknown(),
    residuals,
    rest: unknown(),
    reasonAt: () => "spike",
  };
}

/** A column with no value has no model. */
export function fitColumn(column: Column, options: ModelOptions): { fitted: FittedColumn | null; review: Review } {
  const isKnown = (_: number, row: number): boolean => !Number.isNaN(column.values[row]);
  const hasGaps = column.values.includes(Number.NaN);
  const values = hasGaps ? column.values.filter(isKnown) : column.values;
  const clocks = hasGaps ? column.clocks.filter(isKnown) : column.clocks;
  if (values.length === 0) return { fitted: null, review: unreviewed(column.values.length) };
  const { isDated } = column;
  const { model, start, episodes } = fitModel({ values, clocks, isDated, step: stepOf(clocks, isDated) }, options);
  const levels: [number, number] = [start.level, start.level];
  const state = {
    model,
    tracker: start,
    episodes,
    clock: clocks[0],
    value: Number.NaN,
    scaled: Number.NaN,
    leave: null,
  };
  const own = review(column, new Monitor(state, options.cutoff, "fitted"), options.cutoff, levels);
  return { fitted: { ...state, episodes: episodes.slice(-MOST_EPISODES), levels }, review: own };
}

/** Rows with no time are tried at each phase of the longest season. */
function bestShift(model: Model, { values, clocks }: Column): number {
  const season: Season | undefined = model.seasons.at(-1);
  if (!season || model.isCounter) return 0;
  const stride = Math.ceil(Math.min(values.length, 4 * season.length) / 256);
  const rows = Array.from({ length: Math.min(256, Math.floor(values.length / stride)) }, (_, i) => i * stride).filter(
    (row) => !Number.isNaN(values[row]),
  );
  const scaled = rows.map((row) => toScale(model.scale, values[row]));
  const errors = new Float64Array(rows.length);
  const here = { value: 0, doubt: 0 };
  const misfitAt = (shift: number): number => {
    for (const [i, row] of rows.entries()) {
      seasonAt(model.seasons, clocks[row] + shift, here);
      errors[i] = scaled[i] - here.value;
    }
    const centre = sampledQuantile(errors, 0.5);
    return errors.reduce((total, error) => total + Math.abs(error - centre), 0);
  };
  // They are taken to follow the training rows, unless another phase fits far better.
  let least = 0.9 * misfitAt(0);
  let best = 0;
  for (let shift = 1; shift < season.length; shift += Math.ceil(season.length / season.slots)) {
    const misfit = misfitAt(shift);
    if (misfit < least) [best, least] = [shift, misfit];
  }
  return best;
}

/** The level may have drifted since the fit. It starts where the new rows do, if that is about where it has been. */
function resumed({ model, tracker, levels, ...rest }: FittedColumn, column: Column, cutoff: number): TrackerState {
  const state = { ...tracker, departure: null, drift: 0, run: 0 };
  const probe = new Monitor({ ...rest, model, tracker: state, value: Number.NaN }, cutoff);
  const { present, longRun, rate } = model.dynamics;
  const firsts: number[] = [];
  for (
    let row = 0;
    row < column.values.length && firsts.length < startingRows(Math.max(rate, 1 / DRIFT_ROWS), Infinity);
    row++
  ) {
    probe.assess(column.values[row], column.clocks[row]);
    if (!Number.isNaN(probe.level)) firsts.push(probe.level);
    probe.state.value = column.values[row];
    probe.state.clock = column.clocks[row];
  }
  const level = sampledQuantile(Float64Array.from(firsts), 0.5);
  const isWithin =
    level > levels[0] - longRun.below * longRun.deviation && level < levels[1] + longRun.above * longRun.deviation;
  const isNear = Math.abs(level - state.level) < 2 * present.deviation;
  if (firsts.length < 3 || isNear || !(isWithin || (model.slope !== 0 && !model.isDated))) return state;
  return { ...state, level, longRun: level, weight: firsts.length };
}

/** A model that a long series departs from again and again, in a good share of its rows, describes another normal. */
function isOutdated(scores: Float64Array, cutoff: number, patience: number): boolean {
  let flagged = 0;
  let departures = 0;
  for (let row = 0; row < scores.length; row++) {
    if (!(scores[row] >= cutoff)) continue;
    flagged++;
    if (!(scores[row - 1] >= cutoff)) departures++;
  }
  return (
    scores.length >= LONG * patience && departures >= FEWEST_RELAPSES && flagged > SETTINGS.driftShare * scores.length
  );
}

/** Changes nothing. */
export function reviewNew(fitted: FittedColumn | null, given: Column, options: ModelOptions): Review {
  if (!fitted) return unreviewed(given.values.length);
  const { cutoff } = options;
  const { dynamics, rows } = fitted.model;
  const patience =
    options.settleAfter === undefined && given.values.length < LONG * dynamics.patience
      ? Math.max(dynamics.patience, Math.min(rows, NEW_PATIENCE))
      : dynamics.patience;
  const model = { ...fitted.model, dynamics: { ...dynamics, patience } };
  let column = given;
  if (!(given.isDated && model.isDated)) {
    column = { ...given, clocks: given.clocks.map((_, row) => model.last + (row + 1) * model.step) };
    const shift = model.isDated ? 0 : bestShift(model, column);
    column.clocks = column.clocks.map((clock) => clock + shift);
  }
  const tracker = resumed(fitted, column, cutoff);
  const follows = Math.abs(column.clocks[0] - fitted.clock - model.step) < model.step / 2 && given.isDated;
  const state = {
    model,
    tracker,
    episodes: [...fitted.episodes],
    clock: column.clocks[0],
    value: follows ? fitted.value : Number.NaN,
    scaled: Number.NaN,
    leave: null,
  };
  const own = review(column, new Monitor(state, cutoff, "new"), cutoff);
  return isOutdated(own.scores, cutoff, dynamics.patience) ? fitColumn(given, options).review : own;
}
