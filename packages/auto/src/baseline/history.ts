// The rows that a stream is fitted to again, in bounded memory: the latest in full, and older ones as means.
import { concatValues, DAY, MINUTE } from "@tsad/core";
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

export interface Sampling {
  step: number;
  isDated: boolean;
  isCounter: boolean;
}

/** Rows are kept for five weeks, within these limits. */
const FEWEST_DENSE = 2560;
const MOST_DENSE = 6048;
/** So many finer rows would span too few days. Fewer of them are kept, and before those a mean for each bin of time. */
export const BIN: number = 5 * MINUTE;
const FINE_DENSE = 3000;
const MOST_BINS = (12 * DAY) / BIN;

export const isFine = (step: number, isDated: boolean): boolean => isDated && step <= BIN / 2;

const binStart = (clock: number): number => Math.floor(clock / BIN) * BIN;

/** A row for each bin, at `offset` from its start: the mean of its rows, or the last of a running total's. */
export function binned({ values, clocks }: Rows, offset = 0, isTotal = false): Rows {
  const bins = { values: new Float64Array(values.length), clocks: new Float64Array(values.length) };
  let bin = -1;
  for (let i = 0, count = 0; i < values.length; i++) {
    const clock = binStart(clocks[i]) + offset;
    if (clock !== bins.clocks[bin]) {
      bins.clocks[++bin] = clock;
      count = 0;
    }
    bins.values[bin] = isTotal ? values[i] : bins.values[bin] + (values[i] - bins.values[bin]) / ++count;
  }
  return sliced(bins, 0, bin + 1);
}

export function sliced({ values, clocks }: Rows, start: number, end?: number): Rows {
  return { values: values.subarray(start, end), clocks: clocks.subarray(start, end) };
}

function thinned(rows: Rows, { step, isDated, isCounter }: Sampling): Rows & { denseFrom: number } {
  const { clocks } = rows;
  const hasBins = isFine(step, isDated);
  const weeks = isDated ? Math.min(MOST_DENSE, Math.floor((35 * DAY) / step)) : 0;
  const from = clocks.length - (hasBins ? FINE_DENSE : Math.max(FEWEST_DENSE, weeks));
  if (from <= 0) return { ...rows, denseFrom: -Infinity };
  const dense = sliced(rows, from);
  if (!hasBins) return { ...dense, denseFrom: clocks[from] };
  // The last bin may lack rows that are still dense. It then lies just before them, and takes them in later.
  const older = sliced(binned(sliced(rows, 0, from), BIN - step, isCounter), -MOST_BINS);
  older.clocks[older.clocks.length - 1] = clocks[from - 1];
  return {
    values: concatValues([older.values, dense.values]),
    clocks: concatValues([older.clocks, dense.clocks]),
    denseFrom: clocks[from],
  };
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
  compact(all: Rows, sampling: Sampling): Rows {
    const { values, clocks, denseFrom } = thinned(all, sampling);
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
