// Single rows that the rows around them cannot account for, beyond what the series' own noise would do.
import { mad, median, quantile, selectInPlace } from "@tsad/core";
import { relativeSizes, tailBound, usualSize } from "../tail-bound.js";
import { NEGLIGIBLE } from "./diagnosis.js";
import type { Hill } from "./hills.js";
import { runsWhere } from "./runs.js";

/** The chance per row that noise passes as a spike on its own, and that it passes with a hill to back it. */
const RISK = 5e-6;
const RISK_ON_HILL = 3e-5;
/** One row that holds this share of a hill's excess error makes it a lone spike. */
const LONE = 0.3;
/** A spike must also be this many times as large as nearly all of the rows near it. */
const NEAR = 32;
const ALONE = 2.5;
/** Spikes in more than this share of the rows are a habit. */
const HABIT = 0.05;
const FEWEST_SCHEDULED = 12;

function relative(errors: Float64Array, ordinary: Float64Array): Float64Array {
  return relativeSizes(errors, usualSize(ordinary) + NEGLIGIBLE / 5);
}

/** Spikes of one size that come at even intervals, such as those of a nightly job, are part of the season. */
function isScheduled(spikes: Hill[]): boolean {
  const intervals = spikes.slice(1).map(({ start }, i) => start - spikes[i].start);
  const [usual, heights] = [median(intervals), spikes.map(({ height }) => height)];
  const onTime = intervals.filter((rows) => Math.abs(rows - usual) <= 1).length;
  return onTime >= Math.max(FEWEST_SCHEDULED, 0.7 * intervals.length) && mad(heights) < 0.07 * median(heights);
}

/** Each as a hill of its own rows, whose height is 1 at the bound of the ordinary errors. */
export function findSpikes(errors: Float64Array, ordinary: Float64Array, cutoff: number): Hill[] {
  const sizes = relative(errors, ordinary);
  const usual = errors === ordinary ? sizes : relative(ordinary, ordinary);
  // What healthy rows do again and again is normal, however far it stands from the rest.
  const habitual = errors === ordinary ? 0 : 1.3 * selectInPlace(usual.slice(), Math.max(0, usual.length - 3));
  const bound = Math.max(7, habitual, tailBound(usual, RISK));
  const runs = runsWhere(sizes.length, (row) => sizes[row] > cutoff * bound);
  if (runs.length > Math.max(3, HABIT * sizes.length)) return [];
  const spikes = runs.flatMap(([start, end]): Hill[] => {
    const top = sizes.subarray(start, end).reduce((a, b) => Math.max(a, b));
    const around = [
      ...sizes.subarray(Math.max(0, start - NEAR), Math.max(0, start - 1)),
      ...sizes.subarray(end + 1, end + NEAR),
    ];
    return top > ALONE * quantile(around, 0.93) ? [{ start, end, from: start, to: end, height: top / bound }] : [];
  });
  return isScheduled(spikes) ? [] : spikes;
}

/** Tells the hills that are lone spikes of a size which the noise makes now and then, as heavy-tailed noise does. */
export function tailNoiseTest(errors: Float64Array, ordinary: Float64Array, cutoff: number): (hill: Hill) => boolean {
  const sizes = relative(errors, ordinary);
  const bound = tailBound(errors === ordinary ? sizes : relative(ordinary, ordinary), RISK_ON_HILL);
  return ({ start, end }) => {
    let [largest, energy] = [0, 0];
    for (const size of sizes.subarray(Math.max(0, start - 2), end + 2)) {
      largest = Math.max(largest, size);
      // The mean square of bell-shaped noise is π/2 times its squared mean size.
      energy += size * size - Math.PI / 2;
    }
    return largest ** 2 > Math.max(LONE * energy, 16) && largest < cutoff * bound;
  };
}
