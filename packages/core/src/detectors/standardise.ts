import Type from "typebox";

/**
 * The score of any change after a constant stretch. A constant, because nothing there gives the change a scale.
 * @internal
 */
export const JUMP_SCORE = 1000;

/** A distance from `centre` in units of `spread`. Differences within rounding error count as none. @internal */
export function standardise(distance: number, spread: number, centre: number): number {
  const rounding = 4 * Number.EPSILON * Math.abs(centre);
  if (spread > rounding) return Math.min(distance / spread, Number.MAX_VALUE);
  if (Number.isNaN(spread + distance)) return Number.NaN;
  return distance > 4 * rounding ? JUMP_SCORE : 0;
}

export function warmUpOption(): Type.TInteger {
  return Type.Integer({ default: 0, minimum: 0, maximum: 1e9, description: "Rows to learn before scoring any." });
}
