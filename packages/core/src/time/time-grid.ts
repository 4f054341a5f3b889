import { createMatrix, isComplete, type Matrix, pickRows } from "../data/matrix.js";
import { describeDuration, WEEK } from "./duration.js";
import { gridOrigin, usualStep } from "./step.js";

/** A series on evenly spaced times. */
export interface TimeGrid {
  /** One row per step; NaN where a long gap left none. */
  data: Matrix;
  /** In milliseconds; NaN where the times gave no grid. */
  step: number;
  /** The row of `data` for each of the caller's rows, or -1. Left out when nothing had to move. */
  slots?: Int32Array;
  /** What was done, for the user. */
  notices: string[];
}

export interface GridOptions {
  /** The step to use, such as that of the series a model was fitted to. Found from the times by default. */
  step?: number;
  /** False for categories, which must be repeated where numbers are averaged or interpolated. */
  blends?: boolean;
}

/** A grid may have this many slots per row, or `ROOMY` in all. */
const SLOTS_PER_ROW = 20;
const ROOMY = 100_000;
/** The longest gap that is bridged, in steps: where gaps are rare, and where they are the series' habit. */
const RARE_BRIDGE = 2;
const HABITUAL_BRIDGE = 8;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function isEven(times: Float64Array, step: number): boolean {
  for (let i = 1; i < times.length; i++) if (!(Math.abs(times[i] - times[0] - i * step) <= 1e-3 * step)) return false;
  return step > 0;
}

/** The rows that have a time, earliest first. */
function timeOrder(times: Float64Array, notices: string[]): Int32Array {
  const order = new Int32Array(times.length).map((_, row) => row).filter((row) => Number.isFinite(times[row]));
  const early = order.filter((row, i) => i > 0 && times[row] < times[order[i - 1]]).length;
  if (order.length < times.length)
    notices.push(`Left ${counted(times.length - order.length, "row")} with no time unscored.`);
  if (early === 0) return order;
  notices.push(`Put the rows in time order; the time went backwards at ${counted(early, "row")}.`);
  return order.sort((a, b) => times[a] - times[b] || a - b);
}

/** Puts rows in time order, and leaves out those with no time if others have one. */
export function toTimeOrder(source: Matrix): Omit<TimeGrid, "step"> {
  const { times } = source;
  const notices: string[] = [];
  const isOrdered = times?.every((time, row) => time >= times[Math.max(0, row - 1)]);
  if (isOrdered || !times?.some(Number.isFinite)) return { data: source, notices };
  const order = timeOrder(times, notices);
  const slots = new Int32Array(source.rows).fill(-1);
  for (let i = 0; i < order.length; i++) slots[order[i]] = i;
  return { data: pickRows(source, order), slots, notices };
}

/** Each time's slot, from 0. Undefined if no grid of a sensible size holds them. */
function placeOnGrid(sorted: Float64Array, origin: number, step: number, notices: string[]): Float64Array | undefined {
  const first = Math.round((sorted[0] - origin) / step);
  const places = sorted.map((time) => Math.round((time - origin) / step) - first);
  const fits = (): boolean => places[places.length - 1] < Math.max(ROOMY, SLOTS_PER_ROW * places.length);
  if (fits()) return places;
  const week = Math.max(1, Math.round(WEEK / step));
  let [removed, shortened] = [0, 0];
  for (let i = 1; i < places.length; i++) {
    const weeks = Math.floor((places[i] - removed - places[i - 1] - HABITUAL_BRIDGE - 2) / week);
    if (weeks > 0) [removed, shortened] = [removed + weeks * week, shortened + 1];
    places[i] -= removed;
  }
  if (!fits()) return undefined;
  notices.push(
    `Shortened ${counted(shortened, "long gap")} by whole weeks, which keeps the daily and weekly phase but no other.`,
  );
  return places;
}

function gatherRows(source: Matrix, order: Int32Array, places: Float64Array, blends: boolean): Matrix {
  const { width } = source;
  const grid = createMatrix(places[places.length - 1] + 1, width);
  grid.values.fill(Number.NaN);
  for (let i = 0, sharing = 0; i < order.length; i++) {
    const [from, to] = [order[i] * width, places[i] * width];
    if (i > 0 && places[i] !== places[i - 1]) sharing = 0;
    if (sharing > 0 && !(blends && isComplete(source.values, from, from + width))) continue;
    for (let j = 0; j < width; j++) {
      const value = source.values[from + j];
      grid.values[to + j] = sharing === 0 ? value : grid.values[to + j] + (value - grid.values[to + j]) / (sharing + 1);
    }
    if (isComplete(source.values, from, from + width)) sharing++;
  }
  return grid;
}

function bridgeShortGaps({ width, values }: Matrix, places: Float64Array, blends: boolean, notices: string[]): void {
  const gaps = places.filter((place, i) => i > 0 && place > places[i - 1] + 1).length;
  const longest = gaps > places.length / 20 ? HABITUAL_BRIDGE : RARE_BRIDGE;
  let [bridged, open] = [0, 0];
  for (let i = 1; i < places.length; i++) {
    const missing = places[i] - places[i - 1] - 1;
    if (missing > longest) open += missing;
    if (missing < 1 || missing > longest) continue;
    bridged += missing;
    for (let j = 0; j < width; j++) {
      const before = values[places[i - 1] * width + j];
      const slope = blends ? (values[places[i] * width + j] - before) / (missing + 1) : 0;
      for (let step = 1; step <= missing; step++) values[(places[i - 1] + step) * width + j] = before + slope * step;
    }
  }
  const remedies = [bridged > 0 && `${bridged} filled from the rows around`, open > 0 && `${open} left empty`].filter(
    Boolean,
  );
  if (gaps > 0)
    notices.push(`Kept the phase across ${counted(gaps, "gap")}: of the missing steps, ${remedies.join(" and ")}.`);
}

/**
 * Puts rows that are out of order, repeated, missing or unevenly spaced on an even grid, so that a period or a window
 * is a fixed number of rows. Rows with no times are left as they are.
 */
export function toTimeGrid(source: Matrix, { step: wanted, blends = true }: GridOptions = {}): TimeGrid {
  const { times, names } = source;
  const notices: string[] = [];
  if (!times?.some(Number.isFinite)) return { data: source, step: Number.NaN, notices };
  const firstStep = wanted || times[1] - times[0];
  if (source.rows === 1 || isEven(times, firstStep)) return { data: source, step: firstStep, notices };
  const order = timeOrder(times, notices);
  const sorted = Float64Array.from(order, (row) => times[row]);
  const step = wanted || usualStep(sorted);
  const origin = gridOrigin(sorted, step);
  const onGrid = step > 0 ? placeOnGrid(sorted, origin, step, notices) : undefined;
  const places = onGrid ?? sorted.map((_, i) => i);
  const slots = new Int32Array(source.rows).fill(-1);
  for (let i = 0; i < order.length; i++) slots[order[i]] = places[i];
  const data = { ...gatherRows(source, order, places, blends), names };
  if (!onGrid) {
    notices.push("The times fit no even grid, so the rows are taken as evenly spaced. Gaps shift any seasonal phase.");
    return { data, step: Number.NaN, slots, notices };
  }
  const slotOf = (time: number): number => (time - origin) / step;
  const moved = sorted.filter((time) => Math.abs(slotOf(time) - Math.round(slotOf(time))) > 0.1).length;
  const merged = places.filter((place, i) => i > 0 && place === places[i - 1]).length;
  if (moved > 0) notices.push(`Moved ${counted(moved, "row")} to the nearest step of ${describeDuration(step)}.`);
  if (merged > 0) {
    notices.push(
      `Merged ${counted(merged, "row")} with another in the same step of ${describeDuration(step)}; they share a score.`,
    );
  }
  bridgeShortGaps(data, places, blends, notices);
  const start = origin + Math.round(slotOf(sorted[0])) * step;
  return {
    data: { ...data, times: new Float64Array(data.rows).map((_, slot) => start + slot * step) },
    step,
    slots,
    notices,
  };
}
