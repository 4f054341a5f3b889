// In a small table one gross outlier is a tenth of the rows, and so draws the tail of the scores out beyond itself.

import { columnOf, type Matrix } from "../data/matrix.js";
import { quantiles } from "../stats/quantiles.js";
import { finiteValues } from "../stats/summary.js";
import { exceeds, type Threshold } from "../thresholds/threshold.js";

/** Above this, one row no longer reaches the quantiles from which a tail is drawn. */
const FEW_ROWS = 50;
/** In interquartile ranges from the median: over thirteen standard deviations of normal data. */
const FAR = 10;
/** With fewer, one value moves a quartile. */
const FEWEST_VALUES = 5;

/** The rows of a small table that have a value far from the rest of its column. */
function farRows(data: Matrix): Set<number> {
  const far = new Set<number>();
  if (data.rows > FEW_ROWS) return far;
  for (let column = 0; column < data.width; column++) {
    const values = columnOf(data, column);
    const known = finiteValues(values);
    if (known.length < FEWEST_VALUES) continue;
    const [lower, median, upper] = quantiles(known, [0.25, 0.5, 0.75]);
    if (upper === lower) continue;
    for (const [row, value] of values.entries()) if (Math.abs(value - median) > FAR * (upper - lower)) far.add(row);
  }
  // Where they are common, the columns have long tails and the rows are no outliers.
  return far.size <= data.rows / 5 ? far : new Set();
}

/**
 * Lowers a fitted tail threshold that misses far rows, if they outscore all other rows: to halfway between the two.
 * Says whether every far row is flagged now.
 */
export function flagFarRows(tail: Threshold, scores: Float64Array, data: Matrix): boolean {
  const far = farRows(data);
  if (far.size === 0) return true;
  const least = Math.min(...finiteValues(scores.filter((_, row) => far.has(row))));
  if (least === Infinity || tail.flags(least)) return true;
  const others = Math.max(...finiteValues(scores.filter((_, row) => !far.has(row))));
  // The tail of a single score ends at that score.
  if (others > -Infinity && exceeds(least, others)) tail.fit?.(Float64Array.of((others + least) / 2));
  return tail.flags(least);
}
