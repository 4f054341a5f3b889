// On a line, three neighbours are often far closer to each other than chance suggests, so LOF alone flags 20 normal
// values in 10,000. With two values or more it flags under 2.

/** Normal values reach this factor about once in 20,000. */
const BEYOND_CHANCE = 40;
const DEVIATIONS = 4.5;
/** A deviation estimated from few values may be far too small, as in Student's t. */
const FEW_VALUES = 6;

/** Whether a flagged value stands: it is far from the recent normal ones too, or its factor is beyond chance. */
export function isConfirmed(value: number, factor: number, normal: readonly number[]): boolean {
  if (factor >= BEYOND_CHANCE) return true;
  const centre = normal.reduce((sum, each) => sum + each, 0) / normal.length;
  const squares = normal.reduce((sum, each) => sum + (each - centre) ** 2, 0);
  return (
    Math.abs(value - centre) > DEVIATIONS * (1 + FEW_VALUES / normal.length) * Math.sqrt(squares / (normal.length - 1))
  );
}
