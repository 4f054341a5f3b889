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
const MOST_PHASES = 1000;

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

/** The phase from `lowest` up to `highest` that fits these rows best, whatever their level. */
function bestPhase(series: Float64Array, cycle: Cycle, lowest: number, highest: number): number {
  const step = Math.ceil(series.length / ROWS_TO_ALIGN) | 1;
  const count = Math.ceil(series.length / step);
  const finest = Math.max(Number.isInteger(cycle.period) ? 1 : 0.25, Math.floor(cycle.period / MOST_PHASES));
  let [best, leastCost] = [lowest, Infinity];
  for (let phase = lowest; phase <= highest; phase += finest) {
    let [sum, squares] = [0, 0];
    for (let row = 0; row < series.length; row += step) {
      const gap = series[row] - valueAt(cycle, row + phase);
      sum += gap;
      squares += gap * gap;
    }
    if (squares - (sum * sum) / count < leastCost) [best, leastCost] = [phase, squares - (sum * sum) / count];
  }
  return best;
}

/** The series that the cycle came from, less that cycle. */
export function withoutCycle(series: Float64Array, cycle: Cycle | undefined, phase = 0): Float64Array {
  if (!cycle) return series;
  const rest = new Float64Array(series.length);
  for (let row = 0; row < rest.length; row++) rest[row] = series[row] - valueAt(cycle, row + phase);
  return rest;
}

/** The same for another series. Its phase is found, and followed, since a slightly wrong period adds up. */
export function withoutAlignedCycle(series: Float64Array, cycle: Cycle | undefined): Float64Array {
  if (!cycle) return series;
  const { period } = cycle;
  const parts = Math.max(1, Math.floor(series.length / Math.max(512, 2 * period)));
  const slip = Math.ceil(period / 30);
  const rest = new Float64Array(series.length);
  for (let part = 0, phase = 0; part < parts; part++) {
    const [start, end] = [part, part + 1].map((border) => Math.floor((border * series.length) / parts));
    const rows = series.subarray(start, end);
    phase = part === 0 ? bestPhase(rows, cycle, 0, period) : bestPhase(rows, cycle, phase - slip, phase + slip);
    rest.set(withoutCycle(rows, cycle, phase), start);
    phase = ((phase + rows.length) % period) + period;
  }
  return rest;
}

/** Whether these rows are just like those a period before and after them, as in a signal with no noise. */
export function recursExactly(series: Float64Array, start: number, end: number, period: number): boolean {
  const differs = (value: number, row: number): boolean => Math.abs(series[row] - value) > 1e-6;
  return !series
    .subarray(start, end)
    .some((value, t) => differs(value, start + t - period) || differs(value, start + t + period));
}
