// Lasting departures from healthy data. They may fill most of a series, and so need not stand out within it.
import { mean, variance } from "@tsad/core";
import type { Diagnosis } from "./diagnosis.js";
import type { Habits } from "./habits.js";
import { runsWhere } from "./runs.js";
import type { Survey } from "./views.js";
import { movingMean } from "./window-sums.js";

export const DEPARTURE = { windows: [16, 48, 256, 1024], sigmas: 4.5, doubt: 4, noiseSigmas: 6, hold: 0.6, fewest: 6 };

export interface Departures {
  /** 1 at the edge of what healthy rows do. */
  strengths: Float64Array;
  at(cutoff: number): Diagnosis[];
}

/** Each row's moving mean, in signed multiples of the furthest that a healthy one would go. */
function excursions(
  values: Float64Array,
  healthy: Float64Array,
  sigmas: number,
  shape: (mean: number) => number,
): Float64Array {
  const result = new Float64Array(values.length);
  const { windows, doubt, fewest } = DEPARTURE;
  for (const window of windows.filter((rows) => fewest * rows <= healthy.length && rows <= values.length)) {
    const usual = movingMean(healthy, window).map(shape);
    const centre = mean(usual);
    // Few windows of healthy data tell little of their spread.
    const reach = sigmas * (1 + (doubt * window) / healthy.length) * Math.sqrt(variance(usual)) + 0.01;
    const means = movingMean(values, window);
    for (let row = 0; row < values.length; row++) {
      const covered = (Math.min(row, window / 2) + Math.min(values.length - row, window / 2)) / window;
      const excursion = ((shape(means[row]) - centre) / reach) * Math.sqrt(covered);
      if (Math.abs(excursion) > Math.abs(result[row])) result[row] = excursion;
    }
  }
  return result;
}

/** Pulls each value in to the range of nearly all healthy ones and a little more, so that a spike is no departure. */
function limited(values: Float64Array, healthy: Float64Array): Float64Array {
  const [centre, reach] = [mean(healthy), 4 * Math.sqrt(variance(healthy)) + 0.05];
  return values.map((value) => Math.max(centre - reach, Math.min(centre + reach, value)));
}

export function findDepartures(scored: Survey, healthy: Survey, habits: Habits, gaps: Uint8Array): Departures {
  const compare = (
    own: Float64Array,
    usual: Float64Array,
    sigmas: number,
    shape: (mean: number) => number,
  ): Float64Array =>
    excursions(
      limited(own, usual).map((value, row) => (gaps[row] ? centreOf(usual) : value)),
      limited(usual, usual),
      sigmas,
      shape,
    );
  const centres = new Map([healthy.rest, healthy.errors].map((usual) => [usual, mean(usual)]));
  const centreOf = (usual: Float64Array): number => centres.get(usual) ?? 0;
  const floor = 0.3 * centreOf(healthy.errors) + 1e-3;
  const level = habits.wanders
    ? new Float64Array(gaps.length)
    : compare(scored.rest, healthy.rest, DEPARTURE.sigmas, (value) => value);
  const noise = compare(scored.errors, healthy.errors, DEPARTURE.noiseSigmas, (value) =>
    Math.log(Math.max(0, value) + floor),
  );
  const strengths = level.map((value, row) => Math.max(Math.abs(value), Math.abs(noise[row])));

  function diagnose([start, end]: [number, number]): Diagnosis {
    const [shift, change] = [level, noise].map((all) => mean(all.subarray(start, end)));
    const isShift = Math.abs(shift) > 0.6 * Math.abs(change);
    const usual = habits.wanders ? mean(scored.rest.subarray(start, end)) : centreOf(healthy.rest);
    const expected = scored.values.slice(start, end).map((value, t) => value - scored.rest[start + t] + usual);
    const reason = isShift ? `level shift ${shift > 0 ? "up" : "down"}` : `variance ${change > 0 ? "rise" : "drop"}`;
    return { start, end, reason, expected };
  }
  return {
    strengths,
    at: (cutoff) =>
      runsWhere(strengths.length, (row) => strengths[row] >= DEPARTURE.hold * cutoff)
        .filter(([start, end]) => strengths.subarray(start, end).some((strength) => strength >= cutoff))
        .map(diagnose),
  };
}
