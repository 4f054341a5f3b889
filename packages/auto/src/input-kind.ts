import { columnOf, type Matrix, mean, quantile, sliceRows } from "@tsad/core";
import { bridgeGaps, detectPeriods } from "@tsad/kernels";

const ROWS_READ = 5000;
const COLUMNS_READ = 24;
/** Each series has its own search and its own chance peaks, so rows wider than this are better compared as wholes. */
const MOST_SERIES = 200;
/** A table that is sorted by class has neighbours that are alike too, but less so. */
const SMOOTH = 0.9;
const CYCLIC = 0.5;

function isSmooth(column: Float64Array): boolean {
  const [low, high] = [quantile(column, 0.02), quantile(column, 0.98)];
  const clipped = column.map((value) => Math.min(high, Math.max(low, value)));
  const centre = mean(clipped);
  let [steps, squares] = [0, 0];
  for (let row = 1; row < clipped.length; row++) {
    steps += (clipped[row] - clipped[row - 1]) ** 2;
    squares += (clipped[row] - centre) ** 2;
  }
  return steps < 2 * (1 - SMOOTH) * squares;
}

/** A table may be sorted by one of its columns. */
function isSorted(column: Float64Array): boolean {
  return [1, -1].some((sign) => column.every((value, row) => row === 0 || sign * (value - column[row - 1]) >= 0));
}

/**
 * Rows are a series if they have times or one column, or if a third of the columns move smoothly or in cycles.
 * @internal
 */
export function isSeries(data: Matrix): boolean {
  if (data.width > MOST_SERIES) return false;
  if (data.width === 1 || data.times?.some(Number.isFinite)) return true;
  const head = sliceRows(data, 0, ROWS_READ);
  const count = Math.min(COLUMNS_READ, data.width);
  const columns = Array.from({ length: count }, (_, i) =>
    bridgeGaps(columnOf(head, Math.floor((i * data.width) / count))),
  );
  const ordered = columns.filter(
    (column) =>
      !isSorted(column) && (isSmooth(column) || detectPeriods(column).some(({ strength }) => strength > CYCLIC)),
  );
  return 3 * ordered.length >= count;
}
