// One column of a stream. Its model is fitted again to its history as that grows, and follows the rows in between.
import { DAY, usualStep } from "@tsad/core";
import { calendarCycles, YEAR } from "./calendar.js";
import { isCounter } from "./counter.js";
import { History, type HistoryState } from "./history.js";
import { fitModel, type ModelOptions } from "./model.js";
import { MOST_EPISODES, Monitor, type MonitorState } from "./monitor.js";
import { toScale } from "./scale.js";
import { SETTINGS } from "./settings.js";
import { settle } from "./tracker.js";

interface Schedule {
  /** The rows that were seen in all, at the last fit, and at the last search for a scale and seasons. */
  rows: number;
  fitted: number;
  searched: number;
  /** How many of the calendar's cycles that search could try. */
  cycles: number;
  /** Near 1, and drawn from the first value, so that streams of one age are not all fitted at the same row. */
  pace: number;
  /** How many departures have ended since the last fit. */
  departures: number;
}

export interface LiveColumnState {
  history: HistoryState;
  monitor: MonitorState | null;
  schedule: Schedule;
}

export const WARM_UP = 8;
/** The history is packed this often, which bounds a snapshot. */
const MOST_FRESH = 512;
const LONGEST_WAIT = 2048;
/** A fit is due when the rows have grown by one in so many, and a search for a scale and seasons at the next. */
const REFIT = 3;
const SEARCH = 2;

const GOLDEN = 0.618033988749895;

function paceOf(value: number): number {
  return 0.85 + 0.3 * ((1e3 * GOLDEN * Math.log1p(Math.abs(value))) % 1);
}

export function stepOf(clocks: Float64Array, isDated: boolean): number {
  return (isDated && usualStep(clocks)) || 1;
}

export class LiveColumn {
  /** Undefined during the warm-up. */
  monitor: Monitor | undefined;
  readonly #history: History;
  readonly #schedule: Schedule;

  constructor(
    private readonly options: ModelOptions,
    state?: LiveColumnState,
  ) {
    this.#history = new History(state?.history);
    this.#schedule = state?.schedule ?? { rows: 0, fitted: 0, searched: 0, cycles: 0, pace: 1, departures: 0 };
    if (state?.monitor) this.monitor = new Monitor(state.monitor, options.cutoff);
  }

  /** The row must be the one that `monitor` has last assessed. No fit takes in an event that others see, while not `mayFit`. */
  accept(value: number, clock: number, isDated: boolean, mayFit = true): void {
    const { monitor } = this;
    const history = this.#history;
    const schedule = this.#schedule;
    if (Number.isNaN(value)) return;
    monitor?.accept();
    history.push(value, clock, monitor?.state.model.step ?? 0);
    if (schedule.rows++ === 0) schedule.pace = paceOf(value);
    if (monitor?.tracker.ended) schedule.departures++;
    const hasCrossed =
      value < 0 &&
      monitor?.state.model.isNonNegative &&
      !monitor.state.tracker.departure &&
      !monitor.state.model.isCounter;
    if (mayFit && (hasCrossed || this.#isDue(clock))) this.#fit(value, clock, isDated);
    else if (monitor && history.freshRows >= MOST_FRESH) history.compact(history.read(), monitor.state.model);
  }

  /** Takes earlier rows at once, with one fit. */
  preload(values: Float64Array, clocks: Float64Array, isDated: boolean): void {
    const last = values.findLastIndex((value) => !Number.isNaN(value));
    if (last >= 0) this.#schedule.pace = paceOf(values[last]);
    for (let i = 0; i <= last; i++) if (!Number.isNaN(values[i])) this.#history.push(values[i], clocks[i], 0);
    this.#schedule.rows = this.#history.length;
    if (this.#history.length >= WARM_UP) this.#fit(values[last], clocks[last], isDated);
  }

  save(): LiveColumnState {
    return { history: this.#history.save(), monitor: this.monitor?.state ?? null, schedule: this.#schedule };
  }

  /** Fits come at a fixed share of the rows so far, so their cost per row is constant. */
  #isDue(clock: number): boolean {
    const { rows, fitted, departures, pace } = this.#schedule;
    if (!this.monitor) return rows >= WARM_UP;
    // A fit in the middle of a departure might take it in.
    if (this.monitor.state.tracker.departure) return rows - fitted > 2 * LONGEST_WAIT;
    const { isDated, step, first } = this.monitor.state.model;
    // Only the early days, weeks and years bring a new cycle within reach.
    const isNewDay =
      isDated && Math.floor((clock + step) / DAY) !== Math.floor(clock / DAY) && clock - first < 2 * YEAR + step;
    if (isNewDay && calendarCycles(step, first, clock).length > this.#schedule.cycles) return true;
    // A departure may be a new habit or season.
    return (
      (rows - fitted) * pace >=
      (departures > 0 ? Math.min(fitted, 2 * LONGEST_WAIT) / SETTINGS.stale : Math.min(LONGEST_WAIT, fitted / REFIT))
    );
  }

  #fit(value: number, clock: number, isDated: boolean): void {
    const history = this.#history;
    const schedule = this.#schedule;
    const all = history.read();
    const step = stepOf(all.clocks.subarray(-256), isDated);
    const counts = this.options.counter ?? this.monitor?.state.model.isCounter ?? isCounter(all.values);
    const rows = history.compact(all, { step, isDated, isCounter: counts });
    const cycles = isDated ? calendarCycles(step, rows.clocks[0], clock).length : 0;
    const searches =
      cycles > schedule.cycles ||
      schedule.rows - schedule.searched >= Math.min(4 * LONGEST_WAIT, schedule.searched / SEARCH);
    const earlier = this.monitor?.state;
    const { model, end, episodes } = fitModel({ ...rows, step, isDated }, this.options, {
      denseFrom: history.denseFrom,
      earlier: earlier?.model,
      searches,
    });
    // The rows have been accepted already, so a departure that only the new model sees is its normal.
    if (end.departure) {
      episodes.push([end.departure.start, end.departure.end, end.departure.peak]);
      settle(end, model.dynamics);
    }
    // Departures from before the dense rows are known only from when they happened.
    const older = earlier?.episodes.filter(([, last]) => last < history.denseFrom) ?? [];
    const state = {
      model,
      tracker: end,
      episodes: [...older, ...episodes].slice(-MOST_EPISODES),
      clock,
      value,
      scaled: model.isCounter ? Number.NaN : toScale(model.scale, value),
      leave: null,
    };
    this.monitor = new Monitor(state, this.options.cutoff);
    Object.assign(schedule, { fitted: schedule.rows, departures: 0 }, searches && { searched: schedule.rows, cycles });
  }
}
