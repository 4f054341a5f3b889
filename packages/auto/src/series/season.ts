import { quantileInPlace } from "@tsad/core";
import { localLevel, type Period } from "@tsad/kernels";
import { movingMean } from "./window-sums.js";

/** One period of a series, at evenly spaced phases. The period need not be a whole number of rows. */
export interface Cycle {
  period: number;
  values: Float64Array;
}

const MOST_CYCLES = 200;
const ROWS_TO_ALIGN = 1000;
const MOST_PHASES = 4096;

/** The value between two entries; the first follows the last. */
function between(values: Float64Array, position: number): number {
  const entry = Math.floor(position);
  const before = values[entry % values.length];
  return before + (values[(entry + 1) % values.length] - before) * (position - entry);
}

/** The median of each phase of the period, over the first cycles, around their own level. */
export function usualCycle(series: Float64Array, { rows, exact }: Period): Cycle {
  const drift = (Math.abs(exact - rows) * series.length) / rows;
  const period = drift < Math.max(0.5, rows / 50) ? rows : exact;
  const head = series.subarray(0, MOST_CYCLES * rows);
  const level = localLevel(head, 2 * period);
  const swings = head.map((value, row) => value - level[row]);
  const atPhase = new Float64Array(2 * MOST_CYCLES);
  const values = new Float64Array(rows).map((_, phase) => {
    let count = 0;
    for (let at = (phase * period) / rows; at <= head.length - 1; at += period) atPhase[count++] = between(swings, at);
    return quantileInPlace(atPhase.subarray(0, count), 0.5);
  });
  return { period, values: movingMean(values, Math.floor(rows / 100)) };
}

function valueAt({ period, values }: Cycle, row: number): number {
  return between(values, (row * values.length) / period);
}

/** The row of the cycle at which a series starts. */
function phaseOf(series: Float64Array, cycle: Cycle): number {
  const rows = Math.min(series.length, MOST_CYCLES * cycle.values.length);
  const step = Math.ceil(rows / ROWS_TO_ALIGN) | 1;
  const count = Math.ceil(rows / step);
  const finest = Number.isInteger(cycle.period) ? 1 : 0.25;
  let [best, lowest] = [0, Infinity];
  for (let phase = 0; phase < cycle.period; phase += finest * Math.ceil(cycle.period / finest / MOST_PHASES)) {
    let [sum, squares] = [0, 0];
    for (let row = 0; row < rows; row += step) {
      const gap = series[row] - valueAt(cycle, row + phase);
      sum += gap;
      squares += gap * gap;
    }
    if (squares - (sum * sum) / count < lowest) [best, lowest] = [phase, squares - (sum * sum) / count];
  }
  return best;
}

/** The series less its usual cycle, if it has one. The phase is found unless it is given. */
export function withoutCycle(series: Float64Array, cycle: Cycle | undefined, phase?: number): Float64Array {
  if (!cycle) return series;
  const start = phase ?? phaseOf(series, cycle);
  const rest = new Float64Array(series.length);
  for (let row = 0; row < rest.length; row++) rest[row] = series[row] - valueAt(cycle, row + start);
  return rest;
}
