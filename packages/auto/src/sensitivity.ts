import { Type } from "@tsad/core";

export function sensitivityOption(): Type.TNumber {
  return Type.Number({
    default: 0.5,
    minimum: 0,
    maximum: 1,
    description: "Higher finds more events. At 0.5, clean noise raises fewer than one in 10,000 rows.",
  });
}

/** Scores are scaled so that the default cutoff is 1. */
export function cutoffAt(sensitivity: number): number {
  return 4 ** (1 - 2 * sensitivity);
}
