import { finiteValues, InputError, quantileInPlace, selectInPlace } from "@tsad/core";
import { checkRange, checkWholeNumber, readScores } from "./inputs.js";

export const THRESHOLD_ALIASES = { thr: "threshold" } as const;

/** Flags the scores at or above the threshold. An unscored row is never flagged. */
export function scoresToBinary(scores: ArrayLike<number>, threshold: number): Uint8Array {
  const flags = new Uint8Array(scores.length);
  for (let row = 0; row < flags.length; row++) flags[row] = scores[row] >= threshold && scores[row] > -Infinity ? 1 : 0;
  return flags;
}

/** The quantile of the finite scores. */
export function thresholdByQuantile(scores: ArrayLike<number>, quantile: number): number {
  checkRange("The quantile", quantile, 0, 1);
  return quantileInPlace(finiteValues(scores), quantile);
}

/** The k-th highest score. Ties with it are flagged too. */
export function thresholdByTopK(scores: ArrayLike<number>, k: number): number {
  checkWholeNumber("k", k, 1, scores.length);
  return selectInPlace(readScores(scores), scores.length - k);
}

/** Flags from a score at or above `high` until one below `low`, or an unscored row. */
export function applyHysteresis(scores: ArrayLike<number>, high: number, low: number): Uint8Array {
  if (!(low <= high)) throw new InputError(`The low threshold (${low}) must not be above the high one (${high}).`);
  const flags = new Uint8Array(scores.length);
  for (let row = 0, active = false; row < flags.length; row++) {
    active = scores[row] >= (active ? low : high);
    flags[row] = active ? 1 : 0;
  }
  return flags;
}
