import { findEvents, SeededRandom } from "@tsad/core";

export const season = (row) => 10 * Math.sin((2 * Math.PI * row) / 100);
export const within = (row, start, rows) => row >= start && row < start + rows;

export function seriesOf(rows, valueAt, seed = 1) {
  const random = new SeededRandom(seed);
  return Float64Array.from({ length: rows }, (_, row) => valueAt(row, random));
}

export function eventsOf(scored, data) {
  return findEvents(scored, { data, features: Array.from({ length: data.width }, (_, j) => `x${j}`) });
}
