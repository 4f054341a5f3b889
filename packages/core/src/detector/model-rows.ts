// The way from a caller's rows to those that a batch model gets, and back.

import { completeRows, isComplete, type Matrix, pickRows } from "../data/matrix.js";
import { InputError } from "../errors.js";
import type { Threshold } from "../thresholds/threshold.js";
import { type GridOptions, toTimeGrid } from "../time/time-grid.js";
import type { ModelScores } from "./models.js";
import { extraColumn, OUTLIER, type Scored, unscored } from "./results.js";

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
}

export function toModelRows(all: Matrix, { readsContext, acceptsMissing, grid }: Appetite): ModelRows {
  const kept = isComplete(all.values) ? undefined : completeRows(all);
  const missing = kept ? all.rows - kept.length : 0;
  const hidden = acceptsMissing ? undefined : kept;
  if (!hidden && !readsContext) return { data: all, missing };
  const data =
    hidden && readsContext ? { ...all, values: all.values.map((x) => (Number.isFinite(x) ? x : Number.NaN)) } : all;
  const placed = readsContext && grid ? toTimeGrid(data, grid) : undefined;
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
  scored.explain = (row) => (slots[row] >= 0 ? inner.explain(slots[row]) : undefined);
  return scored;
}

/** The loop runs faster in a function of its own than within `labelledBy`. */
function eachFlagged(threshold: Threshold, scores: Float64Array): Int8Array {
  const labels = new Int8Array(scores.length);
  for (let row = 0; row < scores.length; row++) if (threshold.flags(scores[row])) labels[row] = OUTLIER;
  return labels;
}

/** Finite scores with the verdicts of a threshold that does not move. */
export function labelledBy(threshold: Threshold, scores: Float64Array): Scored {
  const labels = eachFlagged(threshold, scores);
  const thresholds = new Float64Array(scores.length).fill(threshold.cutoff());
  return { scores, labels, thresholds, extras: Object.create(null), explain: () => undefined };
}

/** The one cutoff that a model held all its scores against, if there is one. */
export function soleCutoff({ scores, thresholds }: ModelScores): number | undefined {
  const used = thresholds?.filter((_, row) => !Number.isNaN(scores[row]));
  return used?.every((cutoff) => cutoff === used[0]) ? used[0] : undefined;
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
