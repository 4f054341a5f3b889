// Where an anomaly starts and ends, and what kind it is, from how its rows differ from those expected.
import { mean, median, type Reason, variance } from "@tsad/core";
import { type Expectation, expectation } from "./expectation.js";
import type { Hill } from "./hills.js";
import { heaviestStretch } from "./runs.js";

/** The rows from `start` up to `end`. */
export interface Diagnosis {
  start: number;
  end: number;
  reason: Reason;
}

/** In standardised values, a difference that nobody would see. */
const NEGLIGIBLE = 0.005;
const LONGEST_SPIKE = 3;
/** A row is odd if its squared deviation is this many times the usual, and no tiny share of the largest. */
const ODD = 3;
const SHARE_OF_LARGEST = 0.05;

function roughness(values: Float64Array): number {
  let total = 0;
  for (let row = 2; row < values.length; row++) total += Math.abs(values[row] - 2 * values[row - 1] + values[row - 2]);
  return total / (values.length - 2);
}

/** The longest run of one value within these rows, followed beyond them. */
function stuckRun(values: Float64Array, start: number, end: number): [number, number] {
  let best: [number, number] = [start, start];
  for (let row = start; row < end; ) {
    let [from, to] = [row, row + 1];
    while (values[from - 1] === values[row]) from--;
    while (values[to] === values[row]) to++;
    if (to - from > best[1] - best[0]) best = [from, to];
    row = to;
  }
  return best;
}

function reasonFor(actual: Float64Array, expected: Float64Array, flanks: Float64Array[], noise: number): Reason {
  const deviations = actual.map((value, t) => value - expected[t]);
  const [shift, scatter] = [mean(deviations), Math.sqrt(variance(deviations))];
  if (actual.length <= LONGEST_SPIKE)
    return deviations.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a)) > 0 ? "spike" : "dip";
  if (variance(expected) > 3 * noise && variance(actual) < 0.3 * variance(expected)) return "missed beat";
  const [own, around] = [roughness(actual), flanks.map(roughness).filter((value) => value >= 0)];
  if (actual.length >= 20 && own > 2.5 * Math.max(...around)) return "variance rise";
  if (Math.abs(shift) > 1.2 * scatter) return shift > 0 ? "level shift up" : "level shift down";
  if (own > 1.7 * Math.min(...around)) return "variance rise";
  return own < 0.5 * Math.max(...around) ? "variance drop" : "unusual shape";
}

function partOf({ first, values }: Expectation, start: number, end: number): Float64Array {
  return values.subarray(start - first, end - first);
}

/** Nothing if the rows are just as expected, as at the ends of a series with no noise. */
export function diagnose(
  values: Float64Array,
  hill: Hill,
  reference: Float64Array,
  period: number,
): Diagnosis | undefined {
  const margin = Math.min(2 + ((hill.end - hill.start) >> 1), reference.length >> 4);
  const [from, to] = [Math.max(0, hill.from - margin), Math.min(values.length, hill.to + margin)];
  const usual = expectation(values, from, to, reference, period);
  const last = usual.first + usual.values.length;
  const squares = (start: number, end: number): Float64Array =>
    partOf(usual, start, end).map((expected, t) => (values[start + t] - expected) ** 2);
  const flanks = [values.subarray(usual.first, from), values.subarray(to, last)];
  const inside = squares(from, to);
  if (inside.every((square) => square < NEGLIGIBLE ** 2)) return undefined;
  const flankNoise = [squares(usual.first, from), squares(to, last)].filter(({ length }) => length > 3).map(mean);
  const noise =
    1.3 * Math.min(mean(flankNoise) || Infinity, 3 * Math.min(...flankNoise), 3 * median(inside) + mean(inside));

  const [stuckFrom, stuckTo] = stuckRun(values, hill.start, hill.end);
  const isAlive = (flank: Float64Array): boolean => flank.length < 4 || new Set(flank).size > flank.length / 3;
  if (
    stuckTo - stuckFrom >= Math.max(8, (hill.end - hill.start) / 4) &&
    flanks.some((flank) => flank.length > 3 && isAlive(flank))
  ) {
    return {
      start: stuckFrom,
      end: stuckTo,
      reason: "stuck value",
    };
  }
  const odd = Math.max(ODD * noise, SHARE_OF_LARGEST * inside.reduce((a, b) => Math.max(a, b)));
  const [first, after, gain] = heaviestStretch(inside.map((square) => Math.min(square, 8 * odd) - odd));
  const touchesCore = from + first < hill.end && from + after > hill.start;
  const [start, end] = gain > 3 * odd && touchesCore ? [from + first, from + after] : [hill.start, hill.end];
  const expected = partOf(usual, start, end);
  return { start, end, reason: reasonFor(values.subarray(start, end), expected, flanks, noise) };
}
