// Holds one column's rows, one after another, against its model of normal.

import { DAY, HOUR, MINUTE, type Reason } from "@tsad/core";
import { isMostlyWeekend, isWeekend } from "./calendar.js";
import { isReset, stepsBetween } from "./counter.js";
import { doubtFactor, type Model } from "./model.js";
import { type Episode, noteEpisode, recurring } from "./recurrence.js";
import { clip } from "./robust.js";
import { fromScale, toScale } from "./scale.js";
import { edgeReach, seasonAt } from "./season.js";
import { SETTINGS } from "./settings.js";
import { spreadAt } from "./spread.js";
import { Tracker, type TrackerState } from "./tracker.js";

export interface MonitorState {
  model: Model;
  tracker: TrackerState;
  episodes: Episode[];
  /** The last row: its clock, and its value for a counter to rise from. */
  clock: number;
  value: number;
  /** The last row on the model's scale. */
  scaled: number;
  /** For a departure that may be the calendar's: its first offset, and the season then. */
  leave: [offset: number, season: number] | null;
}

/** The rows that the model was fitted to, whose episodes are all known; new ones after a fit to healthy rows; or a stream. */
export type Rows = "fitted" | "new" | "live";

/** The scale's slope at a level, and the value there. */
interface Tangent {
  level: number;
  value: number;
  slope: number;
}

const WILD = 0.2;
/** A longer departure is a level shift. */
const LONGEST_SPIKE = 3;
export const MOST_EPISODES = 64;
/** On the first morning, a change on the full hour may be the start of office hours. Finer rows tell that soon enough. */
const COARSE = 10 * MINUTE;
const FIRST_DAYS_ROWS = 3000;

export function reasonOf(sign: number, rows: number, patience: number): Reason {
  if (rows >= patience) return "new normal";
  if (rows > LONGEST_SPIKE) return sign > 0 ? "level shift up" : "level shift down";
  return sign > 0 ? "spike" : "dip";
}

/** `assess` judges a row and changes no state. `accept` then learns that row. */
export class Monitor {
  readonly tracker: Tracker;
  readonly #season = { value: 0, doubt: 0 };
  /** The row without its seasons and trend, on the model's scale. */
  level = 0;
  #clock = 0;
  #value = 0;
  /** What the seasons and the trend add to the level at this row. */
  #course = 0;
  #spread = 1;
  /** A counter's value is `base` plus `steps` increments. */
  #base = 0;
  #steps = 1;
  #isUnjudged = false;
  #tangent: Tangent | undefined;
  #leave: MonitorState["leave"] = null;

  constructor(
    readonly state: MonitorState,
    private readonly cutoff: number,
    private readonly rows: Rows = "live",
  ) {
    const allowance = (sign: number): number => this.#allowance(sign);
    this.tracker = new Tracker(state.model.dynamics, state.tracker, cutoff, allowance);
  }

  /** NaN for a missing value. */
  get score(): number {
    return this.#isUnjudged ? 0 : this.tracker.score;
  }

  /** Whether the row departs from the model, but as a schedule or the calendar allows. */
  get isExcused(): boolean {
    return this.tracker.sign !== 0 && this.tracker.score < this.cutoff;
  }

  /** The error in deviations of the noise; 0 where there is none. */
  get residual(): number {
    return this.tracker.residual || 0;
  }

  /** The same in deviations of the usual noise, however noisy the latest rows were. */
  get usualResidual(): number {
    return (this.level - this.state.tracker.level) / (this.#spread * this.state.model.dynamics.present.deviation) || 0;
  }

  get reason(): Reason {
    const { sign, rows, residual } = this.tracker;
    return reasonOf(sign || residual, rows, this.state.model.dynamics.patience);
  }

  get expected(): number {
    const { scale, dynamics } = this.state.model;
    const median = this.#toValue(this.tracker.centre);
    if (scale.kind !== "count" || this.#isUnjudged) return median;
    // The mean of a square exceeds the square of the mean by the variance, which rare counts bound by their mean.
    const mean = (median - this.#base) / this.#steps;
    return median + this.#steps * Math.min(0.4 * mean, (this.#spread * dynamics.present.deviation) ** 2);
  }

  /** The value below which a row scores `cutoff`. */
  lower(cutoff = this.cutoff): number {
    const { centre, lower } = this.tracker;
    return this.#toValue(centre + ((lower - centre) * cutoff) / this.cutoff);
  }

  upper(cutoff = this.cutoff): number {
    const { centre, upper } = this.tracker;
    return this.#toValue(centre + ((upper - centre) * cutoff) / this.cutoff);
  }

  assess(value: number, clock: number): void {
    const { model, tracker } = this.state;
    const { step, scale } = model;
    const steps = stepsBetween(this.state.clock, clock, step);
    this.#clock = clock;
    this.#value = value;
    seasonAt(model.seasons, clock, this.#season);
    this.#course = this.#season.value + (model.slope * (clock - model.last)) / step;
    // A straight line through n rows misses the next by 4/n of the noise's variance, and as much again if it bends.
    const trendDoubt = model.slope !== 0 && this.rows !== "fitted" ? 8 / model.rows : 0;
    this.#spread =
      spreadAt(model.spread, this.#season.value) * doubtFactor(this.#season.doubt + trendDoubt, this.rows === "fitted");
    let judged = value;
    if (model.isCounter) {
      const previous = this.state.value;
      const increment = fromScale(scale, tracker.level + this.#course);
      this.#isUnjudged = !Number.isNaN(value) && (Number.isNaN(previous) || isReset(value, previous, increment, step));
      this.#base = previous;
      this.#steps = steps;
      judged = this.#isUnjudged ? Number.NaN : (value - previous) / steps;
    }
    const isLearning = this.#isLearning(clock);
    this.#tangent = isLearning && this.rows === "live" ? this.#tangentBelow() : undefined;
    const fall = this.#tangent ? (judged - this.#tangent.value) / this.#tangent.slope : 0;
    this.level = fall < 0 ? tracker.level + fall : toScale(scale, judged) - this.#course;
    // Nothing is just what a series at or below its floor should have.
    if (judged === 0 && model.isNonNegative) this.level = Math.min(this.level, tracker.level);
    this.tracker.assess(this.level, clock, this.#spread, steps - 1, isLearning);
  }

  accept(): void {
    const { state, tracker } = this;
    if (Number.isNaN(this.#value)) return;
    tracker.accept();
    state.clock = this.#clock;
    state.value = this.#value;
    state.scaled = this.level + this.#course;
    state.leave = tracker.sign === 0 ? null : this.#leave;
    if (this.rows === "fitted") return;
    noteEpisode(state.episodes, tracker, this.#clock);
    if (state.episodes.length > MOST_EPISODES) state.episodes.splice(0, state.episodes.length - MOST_EPISODES);
  }

  /** A young series that varies by a good share of itself may yet cross zero, so its falls are measured on a straight line. */
  #tangentBelow(): Tangent | undefined {
    const { scale, dynamics, rows } = this.state.model;
    if ((scale.kind !== "log" && scale.kind !== "root") || rows >= SETTINGS.youngRows) return undefined;
    const { level } = this.state.tracker;
    const { deviation } = dynamics.present;
    const value = fromScale(scale, level + this.#course);
    const rise = fromScale(scale, level + this.#course + deviation) - value;
    return rise > WILD * value ? { level, value, slope: rise / deviation } : undefined;
  }

  #toValue(level: number): number {
    const { scale, isNonNegative } = this.state.model;
    if (this.#isUnjudged) return this.#value;
    const tangent = this.#tangent;
    const exact =
      tangent && level < tangent.level
        ? tangent.value + (level - tangent.level) * tangent.slope
        : fromScale(scale, level + this.#course);
    const own = clip(exact, Number.MAX_VALUE);
    // A first negative value that the noise explains is no event, so it lifts the floor for its row.
    const isHeld = isNonNegative && own < 0 && !(this.#value < this.#base && this.score < this.cutoff);
    return this.#base + this.#steps * (isHeld ? 0 : own);
  }

  #isFirstWeekend(clock: number): boolean {
    const { knowsWeekends, first, last, step } = this.state.model;
    return !knowsWeekends && isWeekend(clock) && !isMostlyWeekend(first, last + step);
  }

  /** Until a day has gone round twice, on the first weekend, and where a trend bends, a slow change may be the course. */
  #isLearning(clock: number): boolean {
    const { rows, isDated, step, first, last, slope, dynamics } = this.state.model;
    if (this.#isFirstWeekend(clock)) return true;
    if (this.rows !== "live") return false;
    const isFirstDays = isDated && step < DAY && last - first < 1.95 * DAY && rows < FIRST_DAYS_ROWS;
    const isBent = slope !== 0 && dynamics.longRun.deviation > SETTINGS.bent * dynamics.present.deviation;
    return rows < SETTINGS.youngRows || isFirstDays || isBent;
  }

  /** Whether a departure that starts at this row may be a part of the calendar that has not been seen yet. */
  #mayBeCalendar(): boolean {
    const { first, step, knowsWeekends } = this.state.model;
    const clock = this.#clock;
    if (knowsWeekends) return false;
    const isFirstMorning = step >= COARSE && clock - first < DAY / 2 && clock % HOUR < MINUTE;
    const changesKind = isWeekend(clock) !== isWeekend(this.state.clock);
    // The season has moved and the value has not, as when an office stays closed.
    const offset = this.level - this.tracker.centre;
    const staysBehind =
      this.#isFirstWeekend(clock) && offset < 0 && this.level + this.#course - this.state.scaled > offset / 2;
    return (isFirstMorning && this.rows === "live") || changesKind || staysBehind;
  }

  #allowance(sign: number): number {
    const { model, episodes, tracker } = this.state;
    const clock = this.#clock;
    const offset = Math.abs(this.level - this.tracker.centre);
    const seasonal = this.#season.value;
    this.#leave = tracker.departure ? this.state.leave : this.#mayBeCalendar() ? [sign * offset, seasonal] : null;
    const [granted, then] = this.#leave ?? [0, seasonal];
    const unseen = granted * sign > 0 ? 1.5 * Math.abs(granted) + Math.max(0, sign * (then - seasonal)) : 0;
    const last = this.rows === "fitted" ? model.last : clock;
    return Math.max(unseen, edgeReach(model.seasons, clock, sign), recurring(episodes, model, clock, sign, last));
  }
}
