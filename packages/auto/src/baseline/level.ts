import { sampledQuantile } from "./robust.js";

/** The median of a block is read from about this many of its rows. */
const MOST_READ = 63;
const picked = new Float64Array(MOST_READ + 1);

function blockMedian(values: Float64Array, start: number, end: number): number {
  const count = Math.min(MOST_READ, end - start);
  for (let i = 0; i < count; i++) picked[i] = values[start + Math.floor(((i + 0.5) * (end - start)) / count)];
  const median = sampledQuantile(picked, 0.5, 0, count);
  return count % 2 === 1 ? median : (median + sampledQuantile(picked, 0.5 - 0.5 / count, 0, count)) / 2;
}

/**
 * Straight lines through the middles of blocks of `length` on the clock. The last block reaches back to be as long.
 * With `limits`, a middle is the mean of the values held within them, which a cycle of two levels cannot tip.
 */
export function blockLevel(
  values: Float64Array,
  clocks: Float64Array,
  length: number,
  limits?: readonly [number, number],
): Float64Array {
  const rows = values.length;
  const places: number[] = [];
  const middles: number[] = [];
  for (let start = 0, end = 0; end < rows; start = end) {
    while (end < rows && (end === start || clocks[end] - clocks[start] < length)) end++;
    const firstUnread = start;
    while (end === rows && start > 0 && clocks[rows - 1] - clocks[start - 1] < length) start--;
    // A last block that is mostly the one before would tilt the line by its noise alone.
    if (places.length > 0 && end - firstUnread < firstUnread - start) {
      places.pop();
      middles.pop();
    }
    let total = 0;
    for (let i = start; limits && i < end; i++) total += Math.max(limits[0], Math.min(limits[1], values[i]));
    places.push((clocks[start] + clocks[end - 1]) / 2);
    middles.push(limits ? total / (end - start) : blockMedian(values, start, end));
  }
  const level = new Float64Array(rows);
  if (places.length === 1) return level.fill(middles[0]);
  for (let block = 0, i = 0; i < rows; block++) {
    const slope = (middles[block + 1] - middles[block]) / (places[block + 1] - places[block]) || 0;
    const until = block + 2 < places.length ? places[block + 1] : Infinity;
    for (; i < rows && clocks[i] <= until; i++) level[i] = middles[block] + slope * (clocks[i] - places[block]);
  }
  return level;
}
