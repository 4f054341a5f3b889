// New rows against healthy ones: a mean that stays where it never was. Looking both ways, this sees shifts that are far
// smaller than the band, and that set in too gently for the level to stay behind.
import { mean, median, variance } from "@tsad/core";
import { bridgeGaps } from "@tsad/kernels";
import { differences } from "../baseline/robust.js";
import { SETTINGS } from "../baseline/settings.js";
import { heaviestStretch, runsWhere } from "./runs.js";
import { movingMean } from "./window-sums.js";

export interface Shift {
  start: number;
  end: number;
  sign: number;
  /** 1 at the edge of what healthy rows do. */
  strength: number;
}

/** Over more rows than this, a level that has moved a little is drift. */
export const MOST_COMPARED = 1500;
const WINDOWS = [16, 48];
const FEWEST_WINDOWS = 6;
/** A shift lasts while it is above this share of its bound, and a row at its edge has moved by this share of it. */
const HOLD = 0.6;
const EDGE = 0.35;

/** A spike is no shift: each value is held near the middle of its neighbours. */
function withoutSpikes(values: Float64Array, reach: number): Float64Array {
  return values.map((value, row) => {
    const centre = median(values.subarray(Math.max(0, row - 2), row + 3));
    return Math.max(centre - reach, Math.min(centre + reach, value));
  });
}

/** Both series have lost their seasons. `floor` is the deviation of rounding. */
export function findShifts(given: Float64Array, healthyRows: Float64Array, floor: number, cutoff: number): Shift[] {
  const bridged = bridgeGaps(healthyRows.subarray(-20_000));
  const usual = mean(bridged);
  const spread = Math.max(floor, Math.sqrt(variance(bridged)));
  const healthy = withoutSpikes(
    bridged.map((value) => value - usual),
    3 * spread,
  );
  const values = withoutSpikes(
    given.map((value) => value - usual || 0),
    3 * spread,
  );
  // A smooth column has slow moods that the healthy rows may not show.
  const noise = Math.max(floor, Math.sqrt(variance(differences(healthy)) / 2));
  const caution = 1 + SETTINGS.moods * Math.max(0, 1 - noise / spread) ** 2;
  const shifts: Shift[] = [];
  for (const window of WINDOWS.filter((size) => FEWEST_WINDOWS * size <= healthy.length && size <= values.length)) {
    const own = Math.max(Math.sqrt(variance(movingMean(healthy, window))), noise / Math.sqrt(window));
    const bound = cutoff * caution * SETTINGS.shiftBound * own * (1 + (5 * window) / healthy.length);
    const means = movingMean(values, window);
    for (const sign of [1, -1]) {
      for (const [first, after] of runsWhere(means.length, (row) => sign * means[row] >= HOLD * bound)) {
        const top = means.subarray(first, after).reduce((most, value) => Math.max(most, sign * value), 0);
        if (top < bound) continue;
        const from = Math.max(0, first - window);
        const edge = EDGE * sign * mean(values.subarray(first, after));
        const [start, end] = heaviestStretch(values.subarray(from, after + window).map((value) => sign * value - edge));
        if (end - start >= window / 2)
          shifts.push({ start: from + start, end: from + end, sign, strength: top / bound });
      }
    }
  }
  return shifts;
}
