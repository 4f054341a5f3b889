// The way from a caller's rows to those that a batch model gets, and back.

import { completeRows, isComplete, type Matrix, pickRows } from "../data/matrix.js";
import { InputError } from "../errors.js";
import { type GridOptions, toTimeGrid, toTimeOrder } from "../time/time-grid.js";
import { bandOf, mapBand } from "./band.js";
import { extraColumn, type Scored, unscored } from "./results.js";

export interface ModelRows {
  data: Matrix;
  /** The row of `data` whose result each of the caller's rows takes, or -1. Left out when they are the same rows. */
  slots?: Int32Array;
  /** How many of the caller's rows have a missing value. */
  missing: number;
  /** The step of the time grid, where there is one. */
  step?: number;
  notices?: string[];
}

export interface Appetite {
  readsContext: boolean;
  acceptsMissing: boolean;
  /** Given for a whole series, which is then put on a time grid. */
  grid?: GridOptions;
  /** The series is only put in time order. */
  readsTimes?: boolean;
}

export function toModelRows(all: Matrix, { readsContext, acceptsMissing, grid, readsTimes }: Appetite): ModelRows {
  const kept = isComplete(all.values) ? undefined : completeRows(all);
  const missing = kept ? all.rows - kept.length : 0;
  const hidden = acceptsMissing ? undefined : kept;
  if (!hidden && !readsContext) return { data: all, missing };
  const data =
    hidden && readsContext ? { ...all, values: all.values.map((x) => (Number.isFinite(x) ? x : Number.NaN)) } : all;
  const placed = readsContext && grid ? (readsTimes ? toTimeOrder(data) : toTimeGrid(data, grid)) : undefined;
  if (!hidden) return { data, ...placed, missing };
  const slots = new Int32Array(all.rows).fill(-1);
  for (const [index, row] of hidden.entries()) slots[row] = readsContext ? (placed?.slots?.[row] ?? row) : index;
  return { data: readsContext ? data : pickRows(all, hidden), ...placed, slots, missing };
}

/** One value per row of the model, as one per row of the caller. */
export function onCallerRows(values: Float64Array, { slots }: ModelRows): Float64Array {
  return slots ? Float64Array.from(slots, (slot) => (slot < 0 ? Number.NaN : values[slot])) : values;
}

export function scoredOnCallerRows(inner: Scored, rows: ModelRows): Scored {
  const { slots } = rows;
  if (!slots) return inner;
  const scored = unscored(slots.length);
  scored.scores = onCallerRows(inner.scores, rows);
  scored.thresholds = onCallerRows(inner.thresholds, rows);
  for (let row = 0; row < slots.length; row++) if (slots[row] >= 0) scored.labels[row] = inner.labels[slots[row]];
  for (const [name, values] of Object.entries(inner.extras)) extraColumn(scored, name).set(onCallerRows(values, rows));
  const band = bandOf(inner);
  if (band)
    Object.assign(
      scored,
      mapBand(band, (values) => onCallerRows(values, rows)),
    );
  if (inner.gaps) {
    const rowOfSlot = new Int32Array(inner.scores.length).fill(-1);
    for (let row = 0; row < slots.length; row++) if (slots[row] >= 0) rowOfSlot[slots[row]] = row;
    scored.gaps = inner.gaps.map((gap) => ({ ...gap, row: rowOfSlot[gap.row] })).filter(({ row }) => row >= 0);
  }
  scored.explain = (row) => (slots[row] >= 0 ? inner.explain(slots[row]) : undefined);
  return scored;
}

/** The caller's weights, checked, as one per row of the model. */
export function weightsOfModelRows(given: ArrayLike<number>, { data, slots }: ModelRows): Float64Array {
  const expected = slots?.length ?? data.rows;
  if (given.length !== expected) throw new InputError(`sampleWeight has ${given.length} values for ${expected} rows.`);
  const weights = new Float64Array(data.rows);
  for (let row = 0; row < expected; row++) {
    if (!(given[row] >= 0 && given[row] < Infinity)) {
      throw new InputError(`sampleWeight is ${given[row]} at row ${row}. Give a finite number that is not negative.`);
    }
    const slot = slots ? slots[row] : row;
    if (slot >= 0) weights[slot] += given[row];
  }
  return weights;
}
