// Noise whose size follows the season, beyond what the scale has evened out: a nightly job may vary more than the day.
import { deviationOf, sampledQuantile } from "./robust.js";

/** The noise's relative size in each of a few equal ranges of the season's value. */
export interface Spread {
  low: number;
  width: number;
  factors: number[];
}

const RANGES = 6;
/** The overall size counts as this many rows of each range. */
const PRIOR_ROWS = 8;
const FEW = 40;
/** Of a bell curve, 45% lies within this many deviations. */
const NORMAL_45 = 0.598;

function rangeOf({ low, width }: Omit<Spread, "factors">, seasonal: number): number {
  return Math.max(0, Math.min(RANGES - 1, Math.floor((seasonal - low) / width)));
}

export function spreadAt(spread: Spread, seasonal: number): number {
  return spread.factors.length === 0 ? 1 : spread.factors[rangeOf(spread, seasonal)];
}

/** `values` have lost their season, which is `seasonal`. Each is compared with the row before it in its range. */
export function fitSpread(values: Float64Array, seasonal: Float64Array, floor: number): Spread {
  let low = Infinity;
  let high = -Infinity;
  for (const value of seasonal) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  const ranges = { low, width: (high - low) / RANGES };
  if (!(high > low)) return { ...ranges, factors: [] };
  const groups: number[][] = Array.from({ length: RANGES }, () => []);
  const all = new Float64Array(values.length - 1);
  for (let i = 1; i < values.length; i++) {
    all[i - 1] = values[i] - values[i - 1];
    groups[rangeOf(ranges, seasonal[i])].push(all[i - 1]);
  }
  const least = Math.SQRT2 * floor;
  const overall = deviationOf(all, least);
  const factors = groups.map((group) => {
    // In a short group one fault must stay a minority.
    const steps = Float64Array.from(group);
    const middle = (): number => Math.max(least, sampledQuantile(steps, 0.45, 0, steps.length, true) / NORMAL_45);
    const own = (steps.length < FEW ? middle() : deviationOf(steps, least)) / overall;
    const factor = Math.sqrt((group.length * own * own + PRIOR_ROWS) / (group.length + PRIOR_ROWS));
    const isChance = Math.abs(Math.log(factor)) < 2.5 / Math.sqrt(group.length + PRIOR_ROWS);
    return isChance ? 1 : factor;
  });
  return { ...ranges, factors };
}
