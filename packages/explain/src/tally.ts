// Sums the leaves' rows of numbers by the value of each of several dimensions. The search spends its time here.
import { type Dimension, indices } from "./lattice.js";

export interface Tally {
  /** The codes that occur. */
  codes: number[];
  /** A row for each. */
  sums: Float64Array;
}

/** Summing by several dimensions at once pays while their cells hold at least this many leaves each. */
const LEAVES_PER_CELL = 16;

/** Adds the row of each member to the row of its place. */
export function addRows(
  rows: Float64Array,
  width: number,
  members: Int32Array,
  places: Int32Array,
  count: number,
): Float64Array {
  const sums = new Float64Array(count * width);
  for (let i = 0; i < members.length; i++) {
    const from = members[i] * width;
    const to = places[i] * width;
    for (let k = 0; k < width; k++) sums[to + k] += rows[from + k];
  }
  return sums;
}

/** Numbers the codes of the members from 0. */
function placesOf({ codes, values }: Dimension, members: Int32Array): { codes: number[]; places: Int32Array } {
  const placeOfCode = new Int32Array(values.length);
  const occurring: number[] = [];
  const places = new Int32Array(members.length);
  for (let i = 0; i < members.length; i++) {
    const code = codes[members[i]];
    if (placeOfCode[code] === 0) placeOfCode[code] = occurring.push(code);
    places[i] = placeOfCode[code] - 1;
  }
  return { codes: occurring, places };
}

/** One pass over the leaves fills the cells of several dimensions, and each one's sums come from those few cells. */
export function tally(
  rows: Float64Array,
  width: number,
  members: Int32Array,
  dimensions: readonly Dimension[],
): Tally[] {
  const waiting = dimensions.map((dimension) => placesOf(dimension, members));
  const tallies: Tally[] = [];
  while (waiting.length > 0) {
    const group = waiting.splice(0, 1);
    const cells = group[0].places;
    let count = group[0].codes.length;
    while (waiting.length > 0 && count * waiting[0].codes.length * LEAVES_PER_CELL <= members.length) {
      const [next] = waiting.splice(0, 1);
      for (let i = 0; i < cells.length; i++) cells[i] += count * next.places[i];
      count *= next.codes.length;
      group.push(next);
    }
    const byCell = addRows(rows, width, members, cells, count);
    const all = indices(count);
    let stride = 1;
    for (const { codes } of group) {
      const places = group.length > 1 && all.map((cell) => Math.floor(cell / stride) % codes.length);
      tallies.push({ codes, sums: places ? addRows(byCell, width, all, places, codes.length) : byCell });
      stride *= codes.length;
    }
  }
  return tallies;
}
