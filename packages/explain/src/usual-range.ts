// The leaves of a slice often move together, so its total strays further than their own noise would have it.
import { median } from "@tsad/core";
import type { LeafModel } from "./forecast.js";
import { ANY, combine, type Lattice, type Slice } from "./lattice.js";
import { CHI_SQUARED_MEDIAN, varianceOf } from "./noise.js";

/** For each cell, its earlier totals less their mean, in the deviations that independent leaves would give it. */
function residualsByCell({ history, noise }: LeafModel, cells: Int32Array, count: number): number[][] {
  const rates = new Float64Array(cells.length);
  const exposed = new Float64Array(cells.length);
  for (const { amounts, exposures } of history) {
    for (let leaf = 0; leaf < cells.length; leaf++) {
      rates[leaf] += amounts[leaf];
      exposed[leaf] += exposures[leaf];
    }
  }
  const residuals = Array.from({ length: count }, (): number[] => []);
  for (const { amounts, exposures } of history) {
    const gaps = new Float64Array(count);
    const variances = new Float64Array(count);
    for (let leaf = 0; leaf < cells.length; leaf++) {
      const due = (rates[leaf] * exposures[leaf]) / exposed[leaf] || 0;
      gaps[cells[leaf]] += amounts[leaf] - due;
      variances[cells[leaf]] += varianceOf(noise, due);
    }
    for (let cell = 0; cell < count; cell++)
      if (variances[cell] > 0) residuals[cell].push(gaps[cell] / Math.sqrt(variances[cell]));
  }
  return residuals;
}

/**
 * The variance of normal values, from the first quartile of their pairwise distances, which stands up to half of them
 * being outliers.
 * @see Rousseeuw and Croux (1993), "Alternatives to the Median Absolute Deviation" (Qn)
 */
export function quartileVariance(values: readonly number[]): number {
  const distances = values.flatMap((a, i) => values.slice(0, i).map((b) => Math.abs(a - b))).sort((a, b) => a - b);
  const quartileOfNormal = 0.4506;
  return ((distances[Math.floor((distances.length - 1) / 4)] ?? 0) / quartileOfNormal) ** 2;
}

/** By how much a slice's variance exceeds the sum of its leaves', going by its own past and that of its siblings. */
export function inflationOf({ dimensions, leaves }: Lattice, model: LeafModel, { conditions, members }: Slice): number {
  const { codes, count } = combine(
    dimensions.filter((_, d) => conditions[d] !== ANY),
    leaves,
  );
  const residuals = residualsByCell(model, codes, count);
  const squares = residuals.flatMap((cell) => cell.slice(1).map((residual, h) => (residual - cell[h]) ** 2 / 2));
  const ofSiblings = median(squares) / CHI_SQUARED_MEDIAN || 0;
  return Math.max(1, ofSiblings, quartileVariance(residuals[codes[members[0]]]));
}

/** Half the square of a normal deviate that is as surprising as this one of Student's t. */
export function surpriseOf(square: number, freedom: number): number {
  return freedom === Infinity ? square / 2 : (freedom / 2) * Math.log1p(square / freedom);
}
