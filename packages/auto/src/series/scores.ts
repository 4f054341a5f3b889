// Auto's one score for each row. Flagged rows lie above the cutoff and all others below, each in the order of their evidence.
import type { Review } from "../baseline/review.js";
import { SETTINGS } from "../baseline/settings.js";
import { runsWhere } from "./runs.js";

export interface Evidence {
  reviews: readonly Review[];
  /** For each row: whether it is flagged, how unusual the shapes around it are, and the columns' pooled evidence. */
  flags: Uint8Array;
  heights: Float64Array;
  pooled?: Float64Array;
}

function highestDepartures(reviews: readonly Review[]): Float64Array {
  const highest = reviews[0].scores.slice();
  for (const { scores } of reviews.slice(1)) {
    for (let row = 0; row < highest.length; row++)
      if (scores[row] > highest[row] || Number.isNaN(highest[row])) highest[row] = scores[row];
  }
  return highest;
}

export function scoresOf(
  { reviews, flags, heights, pooled }: Evidence,
  cutoff: number,
  hasShapes: boolean,
): Float64Array {
  const departures = highestDepartures(reviews);
  const evidence = departures.map((departure, row) => {
    if (Number.isNaN(departure)) return departure;
    if (pooled) return pooled[row] + SETTINGS.pooledHeight * heights[row];
    return hasShapes && heights[row] > 0 ? heights[row] : Math.min(departure / cutoff, 1) * (hasShapes ? 1e-3 : 1);
  });
  // A larger departure scores higher. Its rows share its size, so that their shapes still order them.
  for (const [start, end] of runsWhere(flags.length, (row) => flags[row] === 1)) {
    const size = departures.subarray(start, end).reduce((a, b) => Math.max(a, b), cutoff) / cutoff;
    for (let row = start; row < end; row++)
      evidence[row] += (hasShapes ? SETTINGS.departureWeight : 1) * Math.log(size);
  }
  return evidence.map((own, row) => (flags[row] ? cutoff + own : (cutoff * own) / (1 + own)));
}
