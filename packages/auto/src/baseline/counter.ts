// A running total is judged by its increments.
import { DAY } from "@tsad/core";

/** Fewer rises in a row may be the morning of a daily cycle. */
const FEWEST_RISES = 20;
/** A counter falls in at most this share of the rows in which it moves. */
const MOST_FALLS = 0.05;

/** Whether the values only rise, but for rare resets. A trend with noise that happens to do so steps back and forth. */
export function isCounter(values: Float64Array): boolean {
  let rises = 0;
  let falls = 0;
  let slips = 0;
  for (let i = 1; i < values.length; i++) {
    if (values[i] < 0) return false;
    if (values[i] > values[i - 1]) rises++;
    else if (values[i] < values[i - 1] / 2) falls++;
    else if (values[i] < values[i - 1]) slips++;
  }
  return rises >= FEWEST_RISES && falls <= MOST_FALLS * rises && slips <= 0.002 * rises;
}

/**
 * Whether a counter has started again. A business figure that drops to 0, or to a share of itself, has not.
 * `increment` is its usual rise per row.
 */
export function isReset(value: number, previous: number, increment: number, step: number): boolean {
  if (!(value < previous / 2)) return false;
  return step < DAY || (value > 0 && value < 3 * increment);
}

/** The rise per step at each row; NaN at the first and at resets. */
export function incrementsOf(values: Float64Array, clocks: Float64Array, step: number): Float64Array {
  const increments = new Float64Array(values.length).fill(Number.NaN);
  for (let i = 1; i < values.length; i++) {
    if (values[i] >= values[i - 1] / 2)
      increments[i] = (values[i] - values[i - 1]) / stepsBetween(clocks[i - 1], clocks[i], step);
  }
  return increments;
}

export function stepsBetween(before: number, clock: number, step: number): number {
  return Math.max(1, Math.round((clock - before) / step));
}
