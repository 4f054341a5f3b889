import { selectInPlace } from "../stats/summary.js";
import { DAY, HOUR, MINUTE, MONTH, SECOND, WEEK } from "./duration.js";

const multiples = (unit: number, counts: number[]): number[] => counts.map((count) => count * unit);
const ROUND_STEPS = [
  ...multiples(1, [1, 2, 5, 10, 20, 50, 100, 200, 250, 500]),
  ...[SECOND, MINUTE].flatMap((unit) => multiples(unit, [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30])),
  ...multiples(HOUR, [1, 2, 3, 4, 6, 8, 12]),
  ...[DAY, WEEK],
];

/** The usual distance between ascending times, in milliseconds; NaN if they are all the same. @internal */
export function usualStep(sorted: Float64Array): number {
  const gaps = new Float64Array(sorted.length);
  let count = 0;
  for (let i = 1; i < sorted.length; i++) if (sorted[i] > sorted[i - 1]) gaps[count++] = sorted[i] - sorted[i - 1];
  if (count === 0) return Number.NaN;
  const steps = gaps.subarray(0, count);
  const middle = selectInPlace(steps, (count - 1) >> 1);
  const share = (step: number, tolerance: number): number =>
    steps.reduce((sum, gap) => sum + Number(Math.abs(gap - step) <= tolerance), 0) / count;
  const exact = share(middle, 0);
  if (exact === 1) return middle;
  const months = Math.round(middle / MONTH);
  const weekly = middle % WEEK === 0 && exact > 0.75;
  if (months > 0 && !weekly && Math.abs(middle - months * MONTH) <= 2.5 * DAY) return months * MONTH;
  if (exact > 0.75) return middle;
  // A clock with jitter aims at a round step, and even a slightly wrong one would drift through the seasons.
  const round = ROUND_STEPS.find((step) => Math.abs(middle - step) <= 0.08 * step);
  if (round) return round;
  const near = steps.filter((gap) => Math.abs(gap - middle) <= middle / 2);
  return near.reduce((sum, gap) => sum + gap, 0) / near.length;
}

/** A time near the first that lies on the grid which fits all times best: the circular mean of their phases. */
export function gridOrigin(sorted: Float64Array, step: number): number {
  let [sines, cosines, onGrid] = [0, 0, 0];
  for (const time of sorted) {
    const phase = (2 * Math.PI * ((time - sorted[0]) % step)) / step;
    sines += Math.sin(phase);
    cosines += Math.cos(phase);
    if (phase === 0) onGrid++;
  }
  return sorted[0] + (2 * onGrid > sorted.length ? 0 : Math.round((Math.atan2(sines, cosines) * step) / (2 * Math.PI)));
}
