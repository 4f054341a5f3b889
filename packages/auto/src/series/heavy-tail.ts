import { mean } from "@tsad/core";
import { evenSample, tailBound } from "../tail-bound.js";
import type { Hill } from "./hills.js";

const RISK = 4e-5;
/** One row that holds this share of a hill's excess error makes it a lone spike. */
const LONE = 0.4;

/**
 * Heavy-tailed noise makes lone spikes that stand far above the rest. This gives a hill's largest forecast error over
 * the largest that such noise would make, or infinity where the hill is no lone spike.
 */
export function spikeExcess(errors: Float64Array, ordinary: Float64Array): (hill: Hill) => number {
  const bound = tailBound(ordinary, RISK);
  const usual = (1.25 * mean(evenSample(ordinary, 20_000))) ** 2;
  return ({ start, end }) => {
    let [largest, energy] = [0, 0];
    for (const error of errors.subarray(Math.max(0, start - 2), end + 2)) {
      largest = Math.max(largest, error);
      energy += error * error - usual;
    }
    return largest > 0 && largest ** 2 > LONE * energy && largest ** 2 > 12 * usual ? largest / bound : Infinity;
  };
}
