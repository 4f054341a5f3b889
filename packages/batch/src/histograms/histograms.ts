import { InputError } from "@tsad/core";
import { type Bins, binEdges, needsQuartiles } from "./bins.js";
import type { Columns } from "./columns.js";

/** One histogram per column or mix. Number m has the places from `offsets[m]` up to `offsets[m + 1]`. */
export interface Histograms {
  offsets: Int32Array;
  edges: Float64Array;
  /** A histogram's last place holds 0, and stands for all values beyond its edges. */
  counts: Int32Array;
  rows: number;
}

export interface Histogram {
  edges: Float64Array;
  counts: Int32Array;
  densities: Float64Array;
}

const MAX_EDGES = 5e7;

export function countHistograms(columns: Columns, bins: Bins): Histograms {
  const { space, rows, count } = columns;
  const measures = space.zeros(Float64Array, 3 * count);
  columns.forEachMix("measureMix", needsQuartiles(bins) ? 40 : 2, Number(needsQuartiles(bins)), measures);
  const offsets = new Int32Array(count + 1);
  const each = Array.from({ length: count }, (_, mix) => {
    const [low, high, iqr] = measures.subarray(3 * mix);
    const edges = binEdges(bins, { rows, low, high, iqr, values: () => columns.values(mix) });
    offsets[mix + 1] = offsets[mix] + edges.length;
    if (offsets[mix + 1] > MAX_EDGES)
      throw new InputError(`The histograms need over ${MAX_EDGES} bins. Set bins to fewer.`);
    return edges;
  });
  const edges = new Float64Array(offsets[count]);
  for (const [mix, part] of each.entries()) edges.set(part, offsets[mix]);
  const counts = space.zeros(Int32Array, edges.length);
  columns.forEachMix("countMix", 10, space.copy(offsets), space.copy(edges), counts);
  return { offsets, edges, counts: counts.slice(), rows };
}

export function histogramAt({ offsets, edges, counts, rows }: Histograms, index: number): Histogram {
  const own = edges.slice(offsets[index], offsets[index + 1]);
  const tallies = counts.slice(offsets[index], offsets[index + 1] - 1);
  return {
    edges: own,
    counts: tallies,
    densities: Float64Array.from(tallies, (tally, bin) => tally / rows / (own[bin + 1] - own[bin])),
  };
}

/** What each bin adds to a score, from its count, its width and the histogram's whole range. */
export function binCosts(
  { offsets, edges, counts }: Histograms,
  cost: (count: number, width: number, range: number) => number,
): Float64Array {
  const costs = new Float64Array(edges.length);
  for (let index = 0; index + 1 < offsets.length; index++) {
    const [first, last] = [offsets[index], offsets[index + 1] - 1];
    for (let bin = first; bin <= last; bin++) {
      costs[bin] = cost(counts[bin], bin < last ? edges[bin + 1] - edges[bin] : 0, edges[last] - edges[first]);
    }
  }
  return costs;
}

/** Each row's total cost; or, with `apart`, the rows' costs in one histogram after another. */
export function costsOfRows(
  columns: Columns,
  { offsets, edges }: Histograms,
  costs: Float64Array,
  apart = false,
): Float64Array {
  const { space, rows, count } = columns;
  const tables = [offsets, edges, costs].map((array) => space.resident(array));
  const totals = space.zeros(Float64Array, apart ? rows * count : rows);
  columns.forEachChunk("addCosts", 10, ...tables, totals, apart ? rows : 0);
  return totals.slice();
}
