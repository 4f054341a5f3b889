// Many columns that each err a little at the same time, which none of them would show alone.
import { mad, median, quantile } from "@tsad/core";
import type { Review } from "../baseline/review.js";
import { SETTINGS } from "../baseline/settings.js";
import { evenSample } from "../tail-bound.js";
import { movingMean } from "./window-sums.js";

export const FEWEST_POOLED = 4;
/** A residual of this many deviations counts for log 2, and larger ones for ever less more. */
const KNEE = 3;
const WINDOW = 5;
/** On independent noise, chance takes the pooled evidence no further than this many of its deviations. */
const CHANCE = 7;

/** For each row, the evidence of all channels but the strongest, which speaks for itself. */
export function pooledEvidence(reviews: readonly Review[]): Float64Array {
  const rows = reviews[0].residuals.length;
  const totals = new Float64Array(rows);
  const largest = new Float64Array(rows);
  for (const { residuals } of reviews) {
    for (let row = 0; row < rows; row++) {
      const evidence = Math.log1p(Math.min(1e4, (residuals[row] / KNEE) ** 2));
      totals[row] += evidence;
      largest[row] = Math.max(largest[row], evidence);
    }
  }
  return movingMean(
    totals.map((total, row) => total - largest[row]),
    WINDOW,
  );
}

/** The evidence that scores 1: beyond chance, and beyond all but a small share of the rows that were fitted. */
export function pooledBound(evidence: Float64Array): number {
  const sample = evenSample(evidence, 20_000);
  const centre = median(sample);
  // Columns that are mostly constant have next to no evidence, and rounding must not pass for some.
  return Math.max(centre + CHANCE * 1.48 * mad(sample, centre), quantile(sample, SETTINGS.pooledShare), 0.75);
}
