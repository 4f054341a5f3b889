import { createMatrix, type Matrix } from "@tsad/core";
import type { Steps } from "./timeline.js";

/**
 * A model of normal. It gets one series with its times, and gives the expected value of every row, also of those whose
 * value is NaN. `(series) => Baseline().fit(series).training.expected?.[0]` is one.
 */
export type NormalModel = (series: Matrix) => ArrayLike<number> | undefined;

/** A shorter history shows no season or trend, and the recent level says all there is to say. */
export const LEAST_MODELLED = 28;

/** The expected values up to the last step under study, from the steps before the first alone. */
export function modelled(
  model: NormalModel | undefined,
  times: Float64Array,
  series: Float64Array,
  { first, last }: Steps,
): Float64Array | undefined {
  if (!model || series.subarray(0, first).filter(Number.isFinite).length < LEAST_MODELLED) return undefined;
  const values = series.slice(0, last + 1).fill(Number.NaN, first);
  const given = model({ ...createMatrix(last + 1, 1, values), times: times.subarray(0, last + 1) });
  const expected = given && Float64Array.from(given);
  return expected?.subarray(first).every(Number.isFinite) ? expected : undefined;
}
