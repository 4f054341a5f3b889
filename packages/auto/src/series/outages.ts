// A season that stops for whole periods. That matches itself and is too long to be a peak, so no view sees it.
import { mad, mean, median } from "@tsad/core";
import type { Habits } from "./habits.js";
import { heaviestStretch, runsWhere } from "./runs.js";
import type { ShapeEvent } from "./shapes.js";
import type { Stretch } from "./views.js";
import { WindowSums } from "./window-sums.js";

const FEWEST_PERIODS = 6;
const STEPS_PER_PERIOD = 4;
/** The season has stopped where less than this share of its usual swing is left. */
const STOPPED = 0.25;
/** The other periods must agree on that swing to within this share. */
const STEADY = 0.15;
/** More stops are a habit, such as weekends. */
const MOST_STOPS = 2;

/** For windows of one period, `step` rows apart: how far the values swing, whatever their phase. */
function swingsOf(values: Float64Array, period: number, step: number): Float64Array {
  const sums = new WindowSums(values);
  const squares = new WindowSums(values.map((value) => value * value));
  return Float64Array.from({ length: Math.floor((values.length - period) / step) + 1 }, (_, i) =>
    Math.sqrt(Math.max(0, squares.mean(i * step, i * step + period) - sums.mean(i * step, i * step + period) ** 2)),
  );
}

export function findOutages(
  { values, rest }: Stretch,
  { cycle }: Habits,
  gaps: Uint8Array,
  cutoff: number,
): ShapeEvent[] {
  if (!cycle || values.length < FEWEST_PERIODS * cycle.period) return [];
  const period = Math.round(cycle.period);
  const step = Math.ceil(period / STEPS_PER_PERIOD);
  const swings = swingsOf(values, period, step);
  const usual = median(swings);
  const isStopped = (swing: number): boolean => swing < STOPPED * usual;
  const stops = runsWhere(swings.length, (i) => isStopped(swings[i])).filter(([first, after]) => after - first > 1);
  if (stops.length === 0 || stops.length > MOST_STOPS) return [];
  if (mad(swings.filter((swing) => !isStopped(swing))) > STEADY * usual) return [];
  const level = median(rest);
  return stops.flatMap(([first, after]): ShapeEvent[] => {
    const [from, to] = [first * step, (after - 1) * step + period];
    if (mean(gaps.subarray(from, to)) > 0.5) return [];
    const flat = median(values.subarray(from, to));
    const before = Math.max(0, from - step);
    // The edges are where a flat line begins and ceases to fit better than the season.
    const gains = values
      .subarray(before, to + step)
      .map((value, t) => Math.abs(rest[before + t] - level) - Math.abs(value - flat));
    const [start, end] = heaviestStretch(gains).map((row) => before + row);
    const strength = (STOPPED * usual) / (median(swings.subarray(first, after)) + 0.01 * usual);
    return end > start && strength >= cutoff ? [{ start, end, from: start, to: end, reason: "missed beat" }] : [];
  });
}
