import { InputError } from "@tsad/core";
import { type Bins, binEdges, needsQuartiles } from "./bins.js";
import { CHUNK, type Columns } from "./columns.js";

/** One histogram per column or mix. Number m has the places from `offsets[m]` up to `offsets[m + 1]`. */
export interface Histograms {
  offsets: Int32Array;
  edges: Float64Array;
  /** A histogram's last place holds 0, and stands for all values beyond its edges. */
  counts: Int32Array;
  rows: number;
  /** Whether each histogram's bins are equally wide. */
  even: boolean;
}

export interface Histogram {
  edges: Float64Array;
  counts: Int32Array;
  densities: Float64Array;
}

/** Histograms of a table, and the way to what its own rows cost. */
export interface Counted {
  histograms: Histograms;
  costsOfOwnRows(costs: Float64Array): Float64Array;
}

const MAX_EDGES = 5e7;
const MAX_KEPT_BYTES = 2 ** 28;

function rangesOf(columns: Columns): { low: number; high: number }[] {
  const { space, count, threads } = columns;
  const lanes = space.reserve(Float64Array, 4 * count * threads);
  for (let i = 0; i < lanes.length; i++) lanes[i] = i & 2 ? -Infinity : Infinity;
  columns.forEachChunk("widenRanges", 2, lanes);
  return Array.from({ length: count }, (_, mix) => {
    const range = { low: Infinity, high: -Infinity };
    for (let at = 4 * mix; at < lanes.length; at += 4 * count) {
      range.low = Math.min(range.low, lanes[at], lanes[at + 1]);
      range.high = Math.max(range.high, lanes[at + 2], lanes[at + 3]);
    }
    return range;
  });
}

/** `offsets` and `edges` are in kernel memory. */
function recordOf({ space, threads }: Columns, offsets: Int32Array, edges: Float64Array, even: boolean): Uint32Array {
  return space.record(offsets, edges, Number(even), space.reserve(Float64Array, threads * CHUNK));
}

export function countHistograms(columns: Columns, bins: Bins): Counted {
  const { space, rows, count, threads } = columns;
  const gaps = space.zeros(Float64Array, count);
  if (needsQuartiles(bins)) columns.forEachMix("quartileGap", 40, gaps);
  const offsets = new Int32Array(count + 1);
  const each = rangesOf(columns).map((range, mix) => {
    const edges = binEdges(bins, { ...range, rows, iqr: gaps[mix], values: () => columns.values(mix) });
    offsets[mix + 1] = offsets[mix] + edges.length;
    if (offsets[mix + 1] > MAX_EDGES)
      throw new InputError(`The histograms need over ${MAX_EDGES} bins. Set bins to fewer.`);
    return edges;
  });
  const layout = { offsets, edges: new Float64Array(offsets[count]), even: !Array.isArray(bins) };
  for (const [mix, part] of each.entries()) layout.edges.set(part, offsets[mix]);
  // A cache line apart, so that threads do not fight over one.
  const stride = offsets[count] + 16;
  const byThread = space.zeros(Int32Array, threads * stride);
  // Where each value's bin fits a byte and none lies beyond the edges, they are kept and need not be found again.
  const keptBytes = count * CHUNK * Math.ceil(rows / CHUNK);
  const keeps = layout.even && keptBytes <= MAX_KEPT_BYTES && each.every((edges) => edges.length <= 256);
  const kept = keeps ? space.reserve(Uint8Array, keptBytes) : undefined;
  const record = recordOf(columns, space.copy(offsets), space.copy(layout.edges), layout.even);
  columns.forEachChunk("countChunk", 10, record, byThread, stride, kept ?? 0);
  const counts = byThread.slice(0, offsets[count]);
  for (let thread = 1; thread < threads; thread++) {
    for (let bin = 0; bin < counts.length; bin++) counts[bin] += byThread[thread * stride + bin];
  }
  for (const end of offsets.subarray(1)) counts[end - 1] = 0;
  const histograms = { ...layout, counts, rows };
  return {
    histograms,
    costsOfOwnRows: (costs) =>
      kept ? costsOfKept(columns, offsets, costs, kept) : costsOfRows(columns, histograms, costs),
  };
}

function costsOfKept(columns: Columns, offsets: Int32Array, costs: Float64Array, kept: Uint8Array): Float64Array {
  const { space, rows } = columns;
  const tables = [space.copy(offsets), space.copy(costs)];
  // The rows that pad the last four have any bytes as their bins, so this room follows the costs.
  const totals = space.reserve(Float64Array, rows + 256);
  columns.forEachChunk("addKeptCosts", 3, ...tables, kept, totals);
  return totals.slice(0, rows);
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
  histograms: Histograms,
  costs: Float64Array,
  apart = false,
): Float64Array {
  const { space, rows, count } = columns;
  const { offsets, edges, even } = histograms;
  const tables = [recordOf(columns, space.resident(offsets), space.resident(edges), even), space.resident(costs)];
  const totals = space.zeros(Float64Array, apart ? rows * count : rows);
  columns.forEachChunk("addCosts", 10, ...tables, totals, apart ? rows : 0);
  return totals.slice();
}
