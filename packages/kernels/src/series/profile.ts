import { lowerBound } from "@tsad/core";
import { wasm } from "../generated/series-profile.js";
import { threadCount } from "../runtime/pool.js";
import { loadKernels } from "../runtime/workspace.js";
import { Windows } from "./windows.js";

const kernels = loadKernels<"nearestWindows">(wasm);

export interface ProfileOptions {
  /** The length of a window, in rows. */
  window: number;
  /** Compare shapes (z-normalised windows). Defaults to true. */
  normalize?: boolean;
  /** Which neighbour to report, from 1. */
  k?: number;
  /** Where to look for neighbours. Defaults to the series itself. */
  reference?: ArrayLike<number>;
  /** In a self-join, windows this near are no neighbours. Defaults to a quarter of a window, as in stumpy. */
  exclusion?: number;
  /** In a self-join, look no further than this many rows away, which makes the cost linear. */
  reach?: number;
  /** In a self-join, look only at earlier windows. */
  earlierOnly?: boolean;
  nJobs?: number;
}

/** One entry per window. It is NaN and -1 where the window holds a missing value or has too few neighbours. */
export interface Profile {
  distances: Float64Array;
  neighbours: Int32Array;
}

type Lags = readonly [lowest: number, highest: number];

function allowedLags(own: Windows, other: Windows, options: ProfileOptions): Lags[] {
  if (options.reference) return [[-own.count, other.count]];
  const { exclusion = Math.ceil(own.length / 4), reach = own.count, earlierOnly } = options;
  const earlier: Lags = [-Math.min(reach, own.count), -exclusion - 1];
  return earlierOnly ? [earlier] : [earlier, [exclusion + 1, Math.min(reach, own.count)]];
}

/** The `k` nearest windows of each, the furthest first. With `normalize`, flat windows take no part. */
function search(own: Windows, other: Windows, lags: Lags[], { k = 1, nJobs }: ProfileOptions): Int32Array {
  return kernels((workspace) => {
    const query = workspace.copy(own.table).subarray(own.margin);
    const reference = other === own ? query : workspace.copy(other.table).subarray(other.margin);
    const keys = workspace.reserve(Float64Array, own.count * k).fill(Infinity);
    const places = workspace.reserve(Int32Array, own.count * k).fill(-1);
    // Each block sums its first windows directly, so it must be many windows long.
    const block = Math.max(1024, 16 * own.length);
    const scratch = workspace.reserve(Float64Array, 10 * block * threadCount(nJobs));
    const job = workspace.record(
      ...[block, query, own.stride, own.count, reference, other.stride, other.count],
      ...[own.length, Number(own.normalize), k, keys, places, scratch],
    );
    for (const [lowest, highest] of lags) {
      const work = 4 * own.count * Math.min(other.count, highest - lowest);
      workspace.parallel("nearestWindows", { tasks: Math.ceil(own.count / block), work, nJobs }, job, lowest, highest);
    }
    return places.slice();
  });
}

/** Up to `k` of the listed windows from each range of lags. */
function firstWithin(listed: Int32Array, window: number, lags: Lags[], k: number): number[] {
  return lags.flatMap(([lowest, highest]) => {
    const first = lowerBound(listed, window + lowest);
    return [...listed.subarray(first, first + k)].filter((place) => place <= window + highest);
  });
}

/**
 * The exact distance from each window of a series to its k-th nearest neighbour. O(n²) time on all cores, O(nk) memory.
 * @see Zimmerman et al. (2019), "Matrix Profile XIV", for the update of centred sums along a diagonal
 */
export function matrixProfile(series: ArrayLike<number>, options: ProfileOptions): Profile {
  const { window, normalize = true, k = 1 } = options;
  const own = new Windows(series, window, normalize);
  const other = options.reference ? new Windows(options.reference, window, normalize) : own;
  const distances = new Float64Array(own.count).fill(Number.NaN);
  const neighbours = new Int32Array(own.count).fill(-1);
  if (own.count === 0 || other.count === 0) return { distances, neighbours };
  const lags = allowedLags(own, other, options);
  const places = search(own, other, lags, options);
  const all = Int32Array.from(other.norms.keys());
  const flat = all.filter((place) => normalize && other.norms[place] === 0);
  const shaped = all.filter((place) => other.norms[place] > 0);
  for (let i = 0; i < own.count; i++) {
    if (Number.isNaN(own.norms[i])) continue;
    const isFlat = normalize && own.norms[i] === 0;
    let place = places[i * k];
    if (isFlat || flat.length > 0) {
      const found = isFlat
        ? firstWithin(shaped, i, lags, k)
        : places.subarray(i * k, (i + 1) * k).filter((at) => at >= 0);
      const ranked = [...found, ...firstWithin(flat, i, lags, k)].map((at) => [own.distance(i, other, at), at]);
      place = ranked.sort((a, b) => a[0] - b[0])[k - 1]?.[1] ?? -1;
    }
    if (place < 0) continue;
    neighbours[i] = place;
    distances[i] = own.distance(i, other, place);
  }
  return { distances, neighbours };
}

/**
 * For each row, the mean over the windows that cover it. Windows with no value are left out; NaN if all are.
 * @internal
 */
export function coverRows(byWindow: Float64Array, window: number, rows: number): Float64Array {
  // Sums within blocks of one window, from both ends, need no subtraction and so forget a huge value.
  const sums = new Float64Array(rows);
  const counts = new Int32Array(rows);
  for (let start = 0; start < rows; start += window) {
    const end = Math.min(rows, start + window);
    for (let row = start, sum = 0, count = 0; row < end; row++) {
      if (row < byWindow.length && !Number.isNaN(byWindow[row])) {
        sum += byWindow[row];
        count++;
      }
      sums[row] += sum;
      counts[row] += count;
    }
    for (let first = end - 1, sum = 0, count = 0; first > start; first--) {
      if (first < byWindow.length && !Number.isNaN(byWindow[first])) {
        sum += byWindow[first];
        count++;
      }
      if (first + window - 1 >= rows) continue;
      sums[first + window - 1] = sum;
      counts[first + window - 1] = count;
    }
  }
  for (let row = 0; row < rows; row++) sums[row] /= counts[row];
  return sums;
}
