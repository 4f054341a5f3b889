// Counts a point's neighbours in the slides of a store. A point counts itself.
import { EUCLIDEAN, PANEL_ROWS, panelSums } from "../../../kernels/assembly/lib/norms";
import { addSquaredGap, getF64, getI32, rowAt, setF64, setI32 } from "../../../kernels/assembly/lib/simd";
import { Store } from "./store";

// @inline
function unpack(store: Store, point: i32): usize {
  const first = rowAt(store.panels, point & ~7, store.width) + ((point & 7) << 3);
  for (let j = 0; j < store.width; j++) setF64(store.scratch + 64, j, load<f64>(first + (j << 6)));
  return store.scratch + 64;
}

/** The lanes of the panel at `start` that lie in a range of places. */
// @inline
function lanesWithin(start: i32, from: i32, to: i32): i32 {
  return ((1 << min(PANEL_ROWS, to - start)) - 1) & (-1 << max(0, from - start));
}

// @inline
function lanesAtMost(first: v128, second: v128, limit: v128): i32 {
  return i64x2.bitmask(f64x2.le(first, limit)) | (i64x2.bitmask(f64x2.le(second, limit)) << 2);
}

/** Stops as soon as it has `enough`. */
// @inline
function countRange(panels: usize, width: i32, row: usize, from: i32, to: i32, limit: v128, enough: i32): i32 {
  let found = 0;
  for (let start = from & ~7; start < to && found < enough; start += PANEL_ROWS) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    let cell = rowAt(panels, start, width);
    let next = row;
    do {
      const value = v128.load64_splat(next);
      a = addSquaredGap(a, value, v128.load(cell));
      b = addSquaredGap(b, value, v128.load(cell, 16));
      c = addSquaredGap(c, value, v128.load(cell, 32));
      d = addSquaredGap(d, value, v128.load(cell, 48));
      cell += 64;
      next += 8;
    } while (next < row + (width << 3));
    const low = lanesAtMost(a, b, limit);
    const high = lanesAtMost(c, d, limit);
    found += popcnt((low | (high << 4)) & lanesWithin(start, from, to));
  }
  return found;
}

/** Adds `changes` to the counts of the layers whose limits hold this sum, four layers at a time. */
// @inline
function tallyNeighbour(sum: v128, limits: usize, layers: i32, changes: v128, counts: usize): void {
  let at: usize = 0;
  do {
    const low = f64x2.le(sum, v128.load(limits + 2 * at));
    const high = f64x2.le(sum, v128.load(limits + 2 * at, 16));
    const held = v128.shuffle<i32>(low, high, 0, 2, 4, 6);
    v128.store(counts + at, i32x4.add(v128.load(counts + at), v128.and(held, changes)));
    at += 16;
  } while (at < (<usize>layers) << 2);
}

/** Each layer counts all points within its limit. */
// @inline
function tallyRange(
  store: Store,
  row: usize,
  from: i32,
  to: i32,
  limits: usize,
  layers: i32,
  change: i32,
  counts: usize,
): void {
  const widest = f64x2.splat(getF64(limits, layers - 1));
  for (let start = from & ~7; start < to; start += PANEL_ROWS) {
    panelSums(EUCLIDEAN, row, rowAt(store.panels, start, store.width), store.width, 2, store.scratch);
    const sums = store.scratch;
    const low = lanesAtMost(v128.load(sums), v128.load(sums, 16), widest);
    const high = lanesAtMost(v128.load(sums, 32), v128.load(sums, 48), widest);
    for (let lanes = (low | (high << 4)) & lanesWithin(start, from, to); lanes; lanes &= lanes - 1) {
      tallyNeighbour(v128.load64_splat(rowAt(sums, ctz(lanes), 1)), limits, layers, i32x4.splat(change), counts);
    }
  }
}

/** The bands within `reach` of a point: the first in the low half, and their number in the high half. */
// @inline
function bandsAround(store: Store, point: i32, reach: f64): u64 {
  const position = getF64(store.positions, 2 * point);
  const margin = reach + getF64(store.positions, 2 * point + 1);
  if (!(margin < 1e6 && abs(position) < 1e15)) return (<u64>i32.MAX_VALUE) << 32;
  const first = <i64>Math.floor(position - margin);
  return ((<u64>(<i64>Math.floor(position + margin) - first + 1)) << 32) | <u64>(<u32>first);
}

/** The places of a slide's bands from `low` up to `high`: the first in the low half, and the end in the high half. */
// @inline
function placesOf(store: Store, first: i32, low: i32, high: i32): u64 {
  const from = low > 0 ? getI32(store.bandEnds, first + low - 1) : first;
  return ((<u64>getI32(store.bandEnds, first + high - 1)) << 32) | <u64>from;
}

/**
 * Looks through `slides` slides, from `newest` back. With `layers` of 0 it stops at `enough` neighbours within the
 * first limit, and returns how many slides that took, or else the negated count. Otherwise it adds `change` to
 * `counts` for each neighbour, by layer. Band numbers wrap around, so a point's bands make one or two runs.
 */
// @inline
function scan(
  store: Store,
  point: i32,
  newest: i32,
  slides: i32,
  reach: f64,
  enough: i32,
  layers: i32,
  change: i32,
  counts: usize,
): i32 {
  const row = unpack(store, point);
  const bands = bandsAround(store, point, reach);
  const span = <i32>(bands >> 32);
  const limits = store.limits;
  const limit = v128.load64_splat(limits);
  let found = 0;
  for (let age = 0; age < slides; age++) {
    const slide = store.slides + (((newest - age) & store.mask) << 3);
    const size = load<i32>(slide, 4) + 1;
    let low = span >= size ? 0 : <i32>bands & (size - 1);
    let left = min(span, size);
    do {
      const high = min(size, low + left);
      const places = placesOf(store, load<i32>(slide), low, high);
      const from = <i32>places;
      const to = <i32>(places >> 32);
      if (from < to && layers === 0)
        found += countRange(store.panels, store.width, row, from, to, limit, enough - found);
      else if (from < to) tallyRange(store, row, from, to, limits, layers, change, counts);
      left -= high - low;
      low = 0;
    } while (left > 0);
    if (found >= enough) return age + 1;
  }
  return -found;
}

/** How many slides, from the newest back, hold `enough` points within the smallest radius; else their negated count. */
export function probe(store: Store, point: i32, newest: i32, slides: i32, reach: f64, enough: i32): i32 {
  return scan(store, point, newest, slides, reach, enough, 0, 0, 0);
}

/** Adds `change` to `counts`, for each point of these slides and each radius that holds it. */
export function tally(store: Store, point: i32, newest: i32, slides: i32, change: i32, counts: usize): void {
  const reach = store.scales.farReach;
  if (store.layers > 1) scan(store, point, newest, slides, reach, 1, store.layers, change, counts);
  else setI32(counts, 0, getI32(counts, 0) - change * probe(store, point, newest, slides, reach, i32.MAX_VALUE));
}
