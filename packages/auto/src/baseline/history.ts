// The rows that a stream is fitted to again, in bounded memory: the latest in full, and older ones thinned.
import { DAY, MINUTE, WEEK } from "@tsad/core";
import { clip, differences, sampledQuantile } from "./robust.js";

export interface HistoryState {
  /** Rows up to the last fit, as (value − origin) / unit. */
  packed: Float32Array;
  origin: number;
  unit: number;
  /** Rows since then. */
  fresh: Float64Array;
  /** The first row's clock, and then pairs of a distance and how many rows in a row follow at it. */
  runs: Float64Array;
  /** The clock from which no row was dropped. */
  denseFrom: number;
}

export interface Rows {
  values: Float64Array;
  clocks: Float64Array;
}

/** All rows are kept for five weeks, within these limits. */
const FEWEST_DENSE = 2560;
const MOST_DENSE = 4096;
/** Before that, one row in each half hour is kept for the week's season. */
const THIN_STEP = 30 * MINUTE;
const MOST_THIN = (3 * WEEK) / THIN_STEP;

function thinned({ values, clocks }: Rows, step: number, isDated: boolean): Rows & { denseFrom: number } {
  const dense = Math.max(FEWEST_DENSE, isDated ? Math.min(MOST_DENSE, (35 * DAY) / step) : 0);
  const from = values.length - Math.floor(dense);
  if (from <= 0) return { values, clocks, denseFrom: -Infinity };
  const kept: number[] = [];
  for (let i = 1; isDated && step < THIN_STEP && i < from; i++) {
    if (Math.floor(clocks[i] / THIN_STEP) !== Math.floor(clocks[i - 1] / THIN_STEP)) kept.push(i);
  }
  const older = kept.slice(-MOST_THIN);
  const pick = (all: Float64Array): Float64Array => {
    const own = new Float64Array(older.length + all.length - from);
    for (let i = 0; i < older.length; i++) own[i] = all[older[i]];
    own.set(all.subarray(from), older.length);
    return own;
  };
  return { values: pick(values), clocks: pick(clocks), denseFrom: clocks[from] };
}

export class History {
  denseFrom: number;
  #packed: Float32Array;
  #origin: number;
  #unit: number;
  #fresh: number[];
  #runs: number[];
  #last = 0;

  constructor(state?: HistoryState) {
    this.#packed = state?.packed ?? new Float32Array(0);
    this.#origin = state?.origin ?? 0;
    this.#unit = state?.unit ?? 1;
    this.#fresh = Array.from(state?.fresh ?? []);
    this.#runs = Array.from(state?.runs ?? []);
    this.denseFrom = state?.denseFrom ?? -Infinity;
    this.#last = this.#clocks().at(-1) ?? 0;
  }

  get length(): number {
    return this.#packed.length + this.#fresh.length;
  }

  /** The rows since the last fit. */
  get freshRows(): number {
    return this.#fresh.length;
  }

  /** A row that is a little early or late is stored as on time, and one from the past as of the last row's time. */
  push(value: number, clock: number, step: number): void {
    this.#fresh.push(value);
    const elapsed = Math.max(0, clock - this.#last);
    this.#pushClock(Math.abs(elapsed - step) < step / 10 && step < 20 * DAY ? step : elapsed, clock);
  }

  read(): Rows {
    const packed = this.#packed;
    const values = new Float64Array(this.length);
    for (let i = 0; i < packed.length; i++) values[i] = this.#origin + this.#unit * packed[i];
    values.set(this.#fresh, packed.length);
    return { values, clocks: this.#clocks() };
  }

  /** Drops what is not needed any more, and halves the size of the rest. */
  compact(all: Rows, step: number, isDated: boolean): Rows {
    const { values, clocks, denseFrom } = thinned(all, step, isDated);
    const recent = values.subarray(-64);
    const median = sampledQuantile(recent, 0.5);
    // Single precision holds small whole numbers exactly, but not small changes of a large one.
    const isOffset = Math.abs(median) > 1e4 * sampledQuantile(differences(recent), 0.75, 0, recent.length - 1, true);
    this.#origin = isOffset ? median : 0;
    this.#unit =
      2 **
      Math.max(
        -1000,
        Math.floor(Math.log2(Math.abs(median) || recent.reduce((a, b) => Math.max(a, Math.abs(b)), 0) || 1)),
      );
    this.#packed = new Float32Array(values.length);
    for (let i = 0; i < values.length; i++) this.#packed[i] = clip((values[i] - this.#origin) / this.#unit, 1e38);
    this.#fresh = [];
    this.#runs = [];
    for (let i = 0; i < clocks.length; i++) this.#pushClock(clocks[i] - this.#last, clocks[i]);
    this.denseFrom = Math.max(this.denseFrom, denseFrom);
    return this.read();
  }

  save(): HistoryState {
    return {
      packed: this.#packed,
      origin: this.#origin,
      unit: this.#unit,
      fresh: Float64Array.from(this.#fresh),
      runs: Float64Array.from(this.#runs),
      denseFrom: this.denseFrom,
    };
  }

  #pushClock(distance: number, clock: number): void {
    const runs = this.#runs;
    if (runs.length === 0) {
      runs.push(clock);
      this.#last = clock;
      return;
    }
    if (runs.length > 1 && runs[runs.length - 2] === distance) runs[runs.length - 1]++;
    else runs.push(distance, 1);
    this.#last += distance;
  }

  #clocks(): Float64Array {
    const runs = this.#runs;
    const clocks = new Float64Array(this.length);
    if (runs.length > 0) clocks[0] = runs[0];
    for (let run = 1, row = 1; run < runs.length; run += 2) {
      for (const end = row + runs[run + 1]; row < end; row++) clocks[row] = clocks[row - 1] + runs[run];
    }
    return clocks;
  }
}
