// The model of normal on a stream of one or more columns.
import {
  argMax,
  type Band,
  type Contributions,
  columnOf,
  type Matrix,
  NORMAL,
  OUTLIER,
  type StreamModel,
  type Verdict,
  Zone,
} from "@tsad/core";
import { LiveColumn, type LiveColumnState } from "./live-column.js";
import type { ModelOptions } from "./model.js";
import { type BaselineOptions, modelOptions } from "./options.js";
import { gapBefore, noteTime, type PunctualityState, startPunctuality } from "./punctuality.js";

export interface LiveState {
  /** The rows so far, which are the clock where there is no time. */
  rows: number;
  /** Settled by the first row. */
  isDated: boolean | null;
  clock: number;
  columns: LiveColumnState[];
  punctuality: PunctualityState;
}

export function verdictOf(score: number, threshold: number): Verdict {
  return { score, threshold, label: score >= threshold ? OUTLIER : NORMAL };
}

export class LiveModel implements StreamModel<LiveState> {
  readonly columns: LiveColumn[];
  readonly options: ModelOptions;
  readonly #zone: Zone;
  readonly #punctuality: PunctualityState;
  /** The row and the time that were last assessed, so that scoring, explaining and learning share the work. */
  readonly #assessed: number[];
  #isAssessed = false;
  #rows: number;
  #isDated: boolean | null;
  #clock: number;

  constructor(options: BaselineOptions, width: number, state?: LiveState, crowd = width) {
    this.options = modelOptions(options, crowd);
    this.columns = Array.from({ length: width }, (_, j) => new LiveColumn(this.options, state?.columns[j]));
    this.#zone = Zone.of(options.zone);
    this.#punctuality = state?.punctuality ?? startPunctuality();
    this.#assessed = new Array(width + 1).fill(Number.NaN);
    this.#rows = state?.rows ?? 0;
    this.#isDated = state?.isDated ?? null;
    this.#clock = state?.clock ?? 0;
  }

  score(row: Float64Array, time: number): number | Verdict {
    this.assess(row, time);
    let score = Number.NaN;
    for (const { monitor } of this.columns)
      if (monitor && !(monitor.score <= score)) score = monitor.score >= 0 ? monitor.score : score;
    if (Number.isNaN(score)) return score;
    const verdict = verdictOf(score, this.options.cutoff);
    const gap = gapBefore(this.#punctuality, time);
    if (gap) verdict.gap = gap;
    return verdict;
  }

  band(into: Band<number>, first: number, cutoff: number, row: Float64Array, time: number): void {
    this.assess(row, time);
    const wanted = Number.isNaN(cutoff) ? this.options.cutoff : cutoff;
    for (let j = 0; j < row.length; j++) {
      const { monitor } = this.columns[j];
      into.expected[first + j] = monitor?.expected ?? Number.NaN;
      into.lower[first + j] = monitor?.lower(wanted) ?? Number.NaN;
      into.upper[first + j] = monitor?.upper(wanted) ?? Number.NaN;
    }
  }

  explain(row: Float64Array, time: number): Contributions {
    this.assess(row, time);
    const shares = this.columns.map(({ monitor }) => (monitor?.score || 0) ** 2);
    const { monitor } = this.columns[argMax(shares)];
    return { shares, reason: monitor?.reason, expected: monitor?.expected };
  }

  learn(row: Float64Array, time: number, mayFit = true): void {
    if (!row.some(Number.isFinite)) return;
    this.assess(row, time);
    this.#clock = this.#clockAt(time);
    this.#isDated ??= Number.isFinite(time);
    for (let j = 0; j < row.length; j++) this.columns[j].accept(this.#assessed[j], this.#clock, this.#isDated, mayFit);
    noteTime(this.#punctuality, time);
    this.#rows++;
    this.#isAssessed = false;
  }

  /** Starts a fresh model from earlier rows, with one fit. */
  preload(data: Matrix): void {
    const { times, rows } = data;
    if (rows === 0) return;
    this.#isDated = Number.isFinite(times?.[0]);
    const clocks = new Float64Array(rows);
    for (let i = 0; i < rows; i++, this.#rows++) {
      this.#clock = this.#clockAt(times?.[i] ?? Number.NaN);
      clocks[i] = this.#clock;
      noteTime(this.#punctuality, times?.[i] ?? Number.NaN);
    }
    // The rows to come may follow at any time.
    this.#punctuality.last = Number.NaN;
    for (const [j, column] of this.columns.entries())
      column.preload(columnOf(data, j).map(finiteOrNaN), clocks, this.#isDated);
  }

  /** Leaves each column's monitor on this row. Changes no state. */
  assess(row: Float64Array, time: number): void {
    const assessed = this.#assessed;
    let isKnown = this.#isAssessed && Object.is(time, assessed[row.length]);
    for (let j = 0; j < row.length && isKnown; j++) isKnown = Object.is(finiteOrNaN(row[j]), assessed[j]);
    if (isKnown) return;
    const clock = this.#clockAt(time);
    for (let j = 0; j < row.length; j++) {
      assessed[j] = finiteOrNaN(row[j]);
      this.columns[j].monitor?.assess(assessed[j], clock);
    }
    assessed[row.length] = time;
    this.#isAssessed = true;
  }

  save(): LiveState {
    return {
      rows: this.#rows,
      isDated: this.#isDated,
      clock: this.#clock,
      columns: this.columns.map((column) => column.save()),
      punctuality: this.#punctuality,
    };
  }

  /** A row that lacks its time in a series that has them is taken to be on time. */
  #clockAt(time: number): number {
    if (!(this.#isDated ?? Number.isFinite(time))) return this.#rows;
    if (Number.isFinite(time)) return this.#zone.toLocal(time);
    return this.#clock + (this.columns[0].monitor?.state.model.step ?? this.#punctuality.step);
  }
}

export function finiteOrNaN(value: number): number {
  return Number.isFinite(value) ? value : Number.NaN;
}
