// Histograms and ranks of columns, or of sparse mixes of columns.
import { quantile } from "../../kernels/assembly/lib/select";
import { addLanes, addProduct, getF64, getI32, rowAt, setF64, setI32 } from "../../kernels/assembly/lib/simd";
import { CHUNK, countBelow, Mixes } from "./lib/mixes";

export { addTailCosts, rankColumn, searchColumn } from "./lib/ranks";

/** Adding this rounds a double to a whole number, which then stands in its lowest bits. */
const ROUNDER: f64 = 6755399441055744;

/** Finite only if all the values are. */
export function sumValues(values: usize, count: i32): f64 {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let at = values, end = rowAt(values, count & ~7, 1); at < end; at += 64) {
    a = f64x2.add(a, v128.load(at));
    b = f64x2.add(b, v128.load(at, 16));
    c = f64x2.add(c, v128.load(at, 32));
    d = f64x2.add(d, v128.load(at, 48));
  }
  let total = addLanes(f64x2.add(f64x2.add(a, b), f64x2.add(c, d)));
  for (let i = count & ~7; i < count; i++) total += getF64(values, i);
  return total;
}

/** Moves `count` rows into the columns from row `start` on, in squares of two. An odd last row brings along its follower. */
export function transposeRows(mixes: Mixes, values: usize, width: i32, start: i32, count: i32): void {
  const step = (<usize>width) << 3;
  for (let j = 0; j < width; j += 2) {
    let left = rowAt(mixes.columns, j, mixes.stride) + (start << 3);
    // An odd last column has no neighbour, so it is written twice and keeps the second values.
    let right = j + 1 < width ? rowAt(left, 1, mixes.stride) : left;
    for (
      let cell = values + (j << 3), end = left + (count << 3);
      left < end;
      cell += 2 * step, left += 16, right += 16
    ) {
      const upper = v128.load(cell);
      const lower = v128.load(cell + step);
      v128.store(right, v128.shuffle<f64>(upper, lower, 1, 3));
      v128.store(left, v128.shuffle<f64>(upper, lower, 0, 2));
    }
  }
}

/** The address of a mix's values from row `start` on. */
export function mixValues(mixes: Mixes, mix: i32, start: i32, count: i32, thread: i32): usize {
  const terms = mixes.terms;
  const stride = mixes.stride;
  const columns = mixes.columns + (start << 3);
  if (terms === 0) return rowAt(columns, mix, stride);
  const features = mixes.features + ((mix * terms) << 2);
  const weights = rowAt(mixes.weights, mix, terms);
  const out = rowAt(mixes.scratch, thread, stride);
  for (let at: usize = 0; at < (<usize>count) << 3; at += 64) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let term = 0; term < terms; term++) {
      const cell = rowAt(columns, getI32(features, term), stride) + at;
      const weight = v128.load64_splat(weights + (term << 3));
      a = addProduct(a, weight, v128.load(cell));
      b = addProduct(b, weight, v128.load(cell, 16));
      c = addProduct(c, weight, v128.load(cell, 32));
      d = addProduct(d, weight, v128.load(cell, 48));
    }
    v128.store(out + at, a);
    v128.store(out + at, b, 16);
    v128.store(out + at, c, 32);
    v128.store(out + at, d, 48);
  }
  return out;
}

/** Per thread and mix: lowers two lanes of least values and raises two of greatest ones. */
export function widenRanges(task: i32, thread: i32, mixes: Mixes, ranges: usize): void {
  const count = min(CHUNK, mixes.rows - task * CHUNK);
  for (let mix = 0; mix < mixes.count; mix++) {
    const values = mixValues(mixes, mix, task * CHUNK, count, thread);
    const range = rowAt(ranges, thread * mixes.count + mix, 4);
    let low = v128.load(range);
    let high = v128.load(range, 16);
    let i = 0;
    for (; i + 4 <= count; i += 4) {
      const first = v128.load(values + (i << 3));
      const second = v128.load(values + (i << 3), 16);
      low = f64x2.pmin(low, f64x2.pmin(first, second));
      high = f64x2.pmax(high, f64x2.pmax(first, second));
    }
    for (; i < count; i++) {
      low = f64x2.pmin(low, v128.load64_splat(values + (i << 3)));
      high = f64x2.pmax(high, v128.load64_splat(values + (i << 3)));
    }
    v128.store(range, low);
    v128.store(range, high, 16);
  }
}

export function quartileGap(mix: i32, thread: i32, mixes: Mixes, out: usize): void {
  const rows = mixes.rows;
  const copy = rowAt(mixes.scratch, thread, mixes.stride);
  memory.copy(copy, mixValues(mixes, mix, 0, rows, thread), rows << 3);
  setF64(out, mix, quantile(copy, rows, 0.75) - quantile(copy, rows, 0.25));
}

/** Mix m has the edges from `offsets[m]` up to `offsets[m + 1]`. Its counts and costs stand at the same places. */
@unmanaged
class Histograms {
  offsets: usize;
  edges: usize;
  /** Whether each histogram's bins are equally wide. */
  even: i32;
  /** Per thread, a chunk's bins. */
  scratch: usize;
}

/** A value's bin by the edges themselves; `bins` if it lies beyond them. */
function exactBin(value: f64, edges: usize, bins: i32): i32 {
  if (!(value >= getF64(edges, 0) && value <= getF64(edges, bins))) return bins;
  const below = countBelow(edges, bins, value);
  return below < bins && getF64(edges, below) === value ? below : below - 1;
}

/** Stores the nearest bin of two values in the low bits of two doubles, and returns how far they are from its middle. */
// @inline
function guessPair(values: usize, low: v128, scale: v128, half: v128, last: v128, rounder: v128, out: usize): v128 {
  const place = f64x2.sub(f64x2.mul(f64x2.sub(v128.load(values), low), scale), half);
  const rounded = f64x2.pmin(f64x2.pmax(f64x2.add(place, rounder), rounder), last);
  v128.store(out, rounded);
  const gap = f64x2.sub(place, f64x2.sub(rounded, rounder));
  return f64x2.mul(gap, gap);
}

/** Arithmetic finds the bins, except of values so near an edge that rounding might decide. */
function findBins(values: usize, count: i32, edges: usize, bins: i32, even: bool, out: usize): void {
  const low = getF64(edges, 0);
  const high = getF64(edges, bins);
  const scale = bins / (high - low);
  const sure = even && scale < Infinity ? max(0, 0.5 - 2e-15 * (abs(low) + abs(high)) * scale) : 0;
  const lows = f64x2.splat(low);
  const scales = f64x2.splat(scale);
  // Made from a variable, because a constant would be built anew in every turn of the loop.
  const half = f64x2.splat(copysign(0.5, <f64>bins));
  const rounder = f64x2.splat(copysign(ROUNDER, <f64>bins));
  const last = f64x2.splat(ROUNDER + (bins - 1));
  let widest = f64x2.splat(0);
  for (let at: usize = 0, end = (<usize>count) << 3; at < end; at += 32) {
    const first = guessPair(values + at, lows, scales, half, last, rounder, out + at);
    widest = f64x2.pmax(
      widest,
      f64x2.pmax(first, guessPair(values + at + 16, lows, scales, half, last, rounder, out + at + 16)),
    );
  }
  if (count % 4 === 0 && i64x2.all_true(f64x2.lt(widest, f64x2.splat(sure * sure)))) return;
  for (let i = 0; i < count; i++) {
    const gap = (getF64(values, i) - low) * scale - 0.5 - <f64>load<i32>(out + (i << 3));
    if (!(abs(gap) < sure)) store<i32>(out + (i << 3), exactBin(getF64(values, i), edges, bins));
  }
}

/** Each thread has counts of its own, `countStride` apart. `kept`, if given, gets every bin as a byte, by chunk and mix. */
export function countChunk(
  task: i32,
  thread: i32,
  mixes: Mixes,
  histograms: Histograms,
  allCounts: usize,
  countStride: i32,
  kept: usize,
): void {
  const count = min(CHUNK, mixes.rows - task * CHUNK);
  const found = rowAt(histograms.scratch, thread, CHUNK);
  for (let mix = 0; mix < mixes.count; mix++) {
    const offset = getI32(histograms.offsets, mix);
    const bins = getI32(histograms.offsets, mix + 1) - offset - 1;
    const counts = allCounts + ((thread * countStride + offset) << 2);
    findBins(
      mixValues(mixes, mix, task * CHUNK, count, thread),
      count,
      histograms.edges + (offset << 3),
      bins,
      <bool>histograms.even,
      found,
    );
    // With nowhere to keep them, the bytes overwrite bins that have been read.
    let byte = kept ? kept + <usize>(task * mixes.count + mix) * CHUNK : found;
    for (let at = found, end = found + (count << 3); at < end; at += 8, byte++) {
      const bin = load<i32>(at);
      store<u8>(byte, bin);
      setI32(counts, bin, getI32(counts, bin) + 1);
    }
  }
}

/** As `addCosts` with one total per row, for the bins that `countChunk` kept. Four rows go together to hide latency. */
export function addKeptCosts(
  task: i32,
  _thread: i32,
  mixes: Mixes,
  offsets: usize,
  allCosts: usize,
  kept: usize,
  out: usize,
): void {
  const count = mixes.count;
  for (let row = 0; row < min(CHUNK, mixes.rows - task * CHUNK); row += 4) {
    let a: f64 = 0;
    let b = a;
    let c = a;
    let d = a;
    for (let mix = 0, bins = kept + <usize>(task * count) * CHUNK + row; mix < count; mix++, bins += CHUNK) {
      const costs = rowAt(allCosts, getI32(offsets, mix), 1);
      a += getF64(costs, load<u8>(bins));
      b += getF64(costs, load<u8>(bins, 1));
      c += getF64(costs, load<u8>(bins, 2));
      d += getF64(costs, load<u8>(bins, 3));
    }
    const totals = rowAt(out, task * CHUNK + row, 1);
    v128.store(totals, f64x2(a, b));
    v128.store(totals, f64x2(c, d), 16);
  }
}

/** Adds each mix's cost to `out`, at `mix × outStride + row`. Past the edges, the last cost grows with the distance. */
export function addCosts(
  task: i32,
  thread: i32,
  mixes: Mixes,
  histograms: Histograms,
  allCosts: usize,
  out: usize,
  outStride: i32,
): void {
  const count = min(CHUNK, mixes.rows - task * CHUNK);
  const found = rowAt(histograms.scratch, thread, CHUNK);
  for (let mix = 0; mix < mixes.count; mix++) {
    const offset = getI32(histograms.offsets, mix);
    const bins = getI32(histograms.offsets, mix + 1) - offset - 1;
    const edges = histograms.edges + (offset << 3);
    const costs = allCosts + (offset << 3);
    const values = mixValues(mixes, mix, task * CHUNK, count, thread);
    const totals = rowAt(out, mix, outStride) + ((task * CHUNK) << 3);
    findBins(values, count, edges, bins, <bool>histograms.even, found);
    let beyond = 0;
    for (let at: usize = 0, end = (<usize>count) << 3; at < end; at += 8) {
      const bin = load<i32>(found + at);
      store<f64>(totals + at, load<f64>(totals + at) + getF64(costs, bin));
      beyond |= <i32>(bin === bins);
    }
    const low = getF64(edges, 0);
    const high = getF64(edges, bins);
    for (let i = 0; beyond && high > low && i < count; i++) {
      const distance = max(low - getF64(values, i), getF64(values, i) - high);
      if (distance > 0) setF64(totals, i, getF64(totals, i) + Math.log1p(min((distance * bins) / (high - low), 1e300)));
    }
  }
}
