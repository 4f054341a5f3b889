import { quantileInPlace } from "@tsad/core";
import { localLevel } from "@tsad/kernels";
import { movingMean } from "./window-sums.js";

const MOST_CYCLES = 200;
const ROWS_TO_ALIGN = 1000;

/** The median of each phase of the period, over the first cycles, around their own level. */
export function usualCycle(values: Float64Array, period: number): Float64Array {
  const head = values.subarray(0, MOST_CYCLES * period);
  const level = localLevel(head, 2 * period);
  const atPhase = new Float64Array(MOST_CYCLES);
  const cycle = new Float64Array(period).map((_, phase) => {
    let count = 0;
    for (let row = phase; row < head.length; row += period) atPhase[count++] = head[row] - level[row];
    return quantileInPlace(atPhase.subarray(0, count), 0.5);
  });
  return movingMean(cycle, Math.floor(period / 100));
}

/** The phase of the cycle at which a series starts. */
function phaseOf(values: Float64Array, cycle: Float64Array): number {
  const rows = Math.min(values.length, MOST_CYCLES * cycle.length);
  const step = Math.ceil(rows / ROWS_TO_ALIGN) | 1;
  const count = Math.ceil(rows / step);
  let [best, lowest] = [0, Infinity];
  for (let phase = 0; phase < cycle.length; phase += Math.ceil(cycle.length / 4096)) {
    let [sum, squares] = [0, 0];
    for (let row = 0; row < rows; row += step) {
      const gap = values[row] - cycle[(row + phase) % cycle.length];
      sum += gap;
      squares += gap * gap;
    }
    if (squares - (sum * sum) / count < lowest) [best, lowest] = [phase, squares - (sum * sum) / count];
  }
  return best;
}

/** The series less its usual cycle, which may be empty. The phase is found unless it is given. */
export function withoutCycle(values: Float64Array, cycle: Float64Array, phase?: number): Float64Array {
  if (cycle.length === 0) return values;
  const start = phase ?? phaseOf(values, cycle);
  const rest = new Float64Array(values.length);
  for (let row = 0; row < rest.length; row++) rest[row] = values[row] - cycle[(row + start) % cycle.length];
  return rest;
}
