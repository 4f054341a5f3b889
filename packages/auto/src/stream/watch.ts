import {
  argMax,
  type Contributions,
  isComplete,
  type Matrix,
  NORMAL,
  OUTLIER,
  rowOf,
  type StreamModel,
  type Verdict,
} from "@tsad/core";
import { type ColumnState, ColumnWatch, freshColumn } from "./column-watch.js";
import { SETTINGS } from "./settings.js";

export interface WatchState {
  rows: number;
  columns: ColumnState[];
  /** The blend that opened the incident or last raised it, and the row at which it did. */
  peak: number;
  peakRow: number;
  /** The last row whose blend reached the cutoff. */
  loudRow: number;
}

export interface WatchOptions {
  cutoff: number;
  features: readonly string[];
}

const WARM_UP = 50;
/** An incident is over after this many rows below the cutoff. */
const QUIET_ROWS = 48;
/** Early records are easily broken, so the cutoff is twice as high at this row and falls from there. */
const YOUTH = 40;
const CROWDING = 0.12;

/** Watches all columns and turns the highest blend into one alarm for each incident. */
export class Watch implements StreamModel<WatchState> {
  readonly #state: WatchState;
  readonly #columns: ColumnWatch[];
  readonly #blends: Float64Array;
  /** The row and time that the columns last assessed, so that scoring and then learning costs one search. */
  readonly #assessed: Float64Array;
  readonly #unit: number;

  constructor(
    private readonly options: WatchOptions,
    state?: WatchState,
  ) {
    const width = options.features.length;
    const share = 2 ** -Math.min(3, Math.max(0, Math.ceil(Math.log2(width)) - 1));
    const columns = (): ColumnState[] => Array.from({ length: width }, () => freshColumn(share));
    this.#state = state ?? { rows: 0, columns: columns(), peak: 0, peakRow: 0, loudRow: -Infinity };
    this.#columns = this.#state.columns.map((column) => new ColumnWatch(column));
    this.#blends = new Float64Array(width);
    this.#assessed = new Float64Array(width + 1).fill(Number.NaN);
    this.#unit = SETTINGS.unit * width ** CROWDING;
  }

  score(row: Float64Array, time: number): number | Verdict {
    const { rows, loudRow } = this.#state;
    if (rows < WARM_UP) return Number.NaN;
    const top = this.#assess(row, time);
    const blend = this.#blends[top];
    const threshold = this.#threshold();
    const alarms =
      blend >= threshold * this.#unit &&
      rows - loudRow > QUIET_ROWS &&
      !this.#columns[top].isTailNoise(this.options.cutoff);
    const peak = this.#openPeak();
    const isEcho = !alarms && peak > 0 && blend <= SETTINGS.rise * peak;
    const score = (isEcho ? (SETTINGS.opens * blend) / (blend + SETTINGS.opens) : blend) / this.#unit;
    return { score, threshold, label: alarms ? OUTLIER : NORMAL };
  }

  learn(row: Float64Array, time: number): void {
    const state = this.#state;
    const blend = this.#blends[this.#assess(row, time)];
    if (state.rows >= WARM_UP) {
      if (blend > Math.max(SETTINGS.opens, SETTINGS.rise * this.#openPeak()))
        [state.peak, state.peakRow] = [blend, state.rows];
      if (blend >= this.#threshold() * this.#unit) state.loudRow = state.rows;
    }
    for (const column of this.#columns) column.accept(time);
    this.#assessed[0] = Number.NaN;
    state.rows++;
  }

  learnAll(data: Matrix): void {
    for (let i = 0; i < data.rows; i++) {
      if (isComplete(rowOf(data, i))) this.learn(rowOf(data, i), data.times?.[i] ?? Number.NaN);
    }
  }

  explain(row: Float64Array, time: number): Contributions {
    const top = this.#assess(row, time);
    return { shares: this.#blends.map((blend) => blend * blend), ...this.#columns[top].describe() };
  }

  save(): WatchState {
    return this.#state;
  }

  #threshold(): number {
    return this.options.cutoff * (1 + YOUTH / this.#state.rows);
  }

  #openPeak(): number {
    const { rows, peak, peakRow } = this.#state;
    return rows - peakRow > SETTINGS.coolDown ? 0 : peak;
  }

  /** Gives the column with the highest blend. */
  #assess(row: Float64Array, time: number): number {
    let isKnown = Object.is(time, this.#assessed[row.length]);
    for (let j = 0; j < row.length && isKnown; j++) isKnown = row[j] === this.#assessed[j];
    if (!isKnown) {
      for (let j = 0; j < row.length; j++) {
        this.#blends[j] = this.#columns[j].assess(row[j], time);
        this.#assessed[j] = row[j];
      }
      this.#assessed[row.length] = time;
    }
    return argMax(this.#blends);
  }
}
