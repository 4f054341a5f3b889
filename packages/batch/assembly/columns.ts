// Histograms and ranks of columns, or of sparse mixes of columns.
import { quantile } from "../../kernels/assembly/lib/select";
import { addProduct, getF64, getI32, rowAt, setF64, setI32 } from "../../kernels/assembly/lib/simd";

const CHUNK = 512;
/** Adding this rounds a double to a whole number, which then stands in its lowest bits. */
const ROUNDER: f64 = 6755399441055744;

@unmanaged
class Mixes {
  /** Column after column, `stride` values apart. */
  columns: usize;
  stride: i32;
  rows: i32;
  count: i32;
  /** How many columns each mix has; 0 if the mixes are the columns themselves. */
  terms: i32;
  features: usize;
  weights: usize;
  /** Per thread, `stride` values. */
  scratch: usize;
}

export function transposeRows(task: i32, _thread: i32, mixes: Mixes, values: usize, width: i32, rows: i32): void {
  const end = min(rows, (task + 1) * CHUNK);
  for (let start = task * CHUNK; start < end; start += 64) {
    const count = min(64, end - start);
    for (let j = 0; j < width; j++) {
      const column = rowAt(mixes.columns, j, mixes.stride) + (start << 3);
      let cell = rowAt(values, start, width) + (j << 3);
      for (let i = 0; i < count; i++, cell += width << 3) setF64(column, i, load<f64>(cell));
    }
  }
}

/** The address of a mix's values from row `start` on. */
export function mixValues(mixes: Mixes, mix: i32, start: i32, count: i32, thread: i32): usize {
  if (mixes.terms === 0) return rowAt(mixes.columns, mix, mixes.stride) + (start << 3);
  const out = rowAt(mixes.scratch, thread, mixes.stride);
  for (let term = mix * mixes.terms, first = term; term < first + mixes.terms; term++) {
    const column = rowAt(mixes.columns, getI32(mixes.features, term), mixes.stride) + (start << 3);
    const weight = f64x2.splat(getF64(mixes.weights, term));
    const end = (<usize>count) << 3;
    if (term === first)
      for (let at: usize = 0; at < end; at += 16) v128.store(out + at, f64x2.mul(weight, v128.load(column + at)));
    else
      for (let at: usize = 0; at < end; at += 16)
        v128.store(out + at, addProduct(v128.load(out + at), weight, v128.load(column + at)));
  }
  return out;
}

/** Per mix: its lowest and highest value and, if wanted, the distance between its quartiles. */
export function measureMix(mix: i32, thread: i32, mixes: Mixes, quartiles: bool, out: usize): void {
  const rows = mixes.rows;
  let low = f64x2.splat(Infinity);
  let high = f64x2.splat(-Infinity);
  for (let start = 0; start < rows; start += CHUNK) {
    const count = min(CHUNK, rows - start);
    const values = mixValues(mixes, mix, start, count, thread);
    for (let i = 0; i < count; i += 2) {
      const pair = i + 1 < count ? v128.load(values + (i << 3)) : v128.load64_splat(values + (i << 3));
      low = f64x2.pmin(low, pair);
      high = f64x2.pmax(high, pair);
    }
  }
  setF64(out, 3 * mix, min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1)));
  setF64(out, 3 * mix + 1, max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1)));
  if (!quartiles) return;
  const copy = rowAt(mixes.scratch, thread, mixes.stride);
  memory.copy(copy, mixValues(mixes, mix, 0, rows, thread), rows << 3);
  setF64(out, 3 * mix + 2, quantile(copy, rows, 0.75) - quantile(copy, rows, 0.25));
}

/** The bin of a value within the edges. Arithmetic gives a guess, and the edges have the last word. */
// @inline
function binOf(value: f64, edges: usize, last: i32, low: f64, scale: f64): i32 {
  let bin = <i32>min(<u32>reinterpret<u64>((value - low) * scale - 0.4999999 + ROUNDER), <u32>last);
  while (value < getF64(edges, bin)) bin--;
  while (value >= getF64(edges, bin + 1) && bin < last) bin++;
  return bin;
}

/** Mix m has the edges from `offsets[m]` up to `offsets[m + 1]`. Its counts and costs stand at the same places. */
export function countMix(mix: i32, thread: i32, mixes: Mixes, offsets: usize, allEdges: usize, allCounts: usize): void {
  const offset = getI32(offsets, mix);
  const bins = getI32(offsets, mix + 1) - offset - 1;
  const edges = allEdges + (offset << 3);
  const counts = allCounts + (offset << 2);
  const low = getF64(edges, 0);
  const high = getF64(edges, bins);
  const scale = bins / (high - low);
  for (let start = 0; start < mixes.rows; start += CHUNK) {
    const count = min(CHUNK, mixes.rows - start);
    const values = mixValues(mixes, mix, start, count, thread);
    for (let i = 0; i < count; i++) {
      const value = getF64(values, i);
      if (!(value >= low && value <= high)) continue;
      const bin = binOf(value, edges, bins - 1, low, scale);
      setI32(counts, bin, getI32(counts, bin) + 1);
    }
  }
}

/** Adds each mix's cost to `out`, at `mix × outStride + row`. Past the edges, the last cost grows with the distance. */
export function addCosts(
  task: i32,
  thread: i32,
  mixes: Mixes,
  offsets: usize,
  allEdges: usize,
  allCosts: usize,
  out: usize,
  outStride: i32,
): void {
  const start = task * CHUNK;
  const count = min(CHUNK, mixes.rows - start);
  for (let mix = 0; mix < mixes.count; mix++) {
    const offset = getI32(offsets, mix);
    const bins = getI32(offsets, mix + 1) - offset - 1;
    const edges = allEdges + (offset << 3);
    const costs = allCosts + (offset << 3);
    const low = getF64(edges, 0);
    const high = getF64(edges, bins);
    const scale = high > low ? bins / (high - low) : 0;
    const values = mixValues(mixes, mix, start, count, thread);
    const totals = rowAt(out, mix, outStride) + (start << 3);
    for (let i = 0; i < count; i++) {
      const value = getF64(values, i);
      if (value >= low && value <= high) {
        setF64(totals, i, getF64(totals, i) + getF64(costs, binOf(value, edges, bins - 1, low, scale)));
      } else {
        setF64(
          totals,
          i,
          getF64(totals, i) + getF64(costs, bins) + Math.log1p(min(max(low - value, value - high) * scale, 1e300)),
        );
      }
    }
  }
}

const DIGIT_BITS = 11;
const DIGITS = 6;

/** Bits that sort as the double does. Adding zero makes −0 equal to 0. */
// @inline
function sortKey(value: f64): u64 {
  const bits = reinterpret<i64>(value + 0.0);
  return <u64>(bits ^ ((bits >> 63) | i64.MIN_VALUE));
}

// @inline
function digitSlot(tallies: usize, key: u64, digit: i32): usize {
  return tallies + (((digit << DIGIT_BITS) + (<i32>(key >> (digit * DIGIT_BITS)) & ((1 << DIGIT_BITS) - 1))) << 2);
}

/** One pass of a radix sort over records of 12 bytes: a key and a row. */
function distribute(from: usize, to: usize, rows: i32, tallies: usize, digit: i32): void {
  let next = to;
  for (let slot = tallies + ((digit << DIGIT_BITS) << 2), left = 1 << DIGIT_BITS; left > 0; left--, slot += 4) {
    const tally = load<u32>(slot);
    store<usize>(slot, next);
    next += 12 * tally;
  }
  for (let record = from; record < from + 12 * rows; record += 12) {
    const key = load<u64>(record);
    const slot = digitSlot(tallies, key, digit);
    const place = load<usize>(slot);
    store<usize>(slot, place + 12);
    store<u64>(place, key);
    store<i32>(place, load<i32>(record, 8), 8);
  }
}

/** Sorts a column in place, and notes for each row how many values lie in its smaller tail, its own included. */
export function rankColumn(column: i32, thread: i32, mixes: Mixes, scratch: usize, allTails: usize): void {
  const rows = mixes.rows;
  const values = rowAt(mixes.columns, column, mixes.stride);
  const tallies = rowAt(scratch, thread, 3 * rows + (DIGITS << DIGIT_BITS));
  let from = rowAt(tallies, DIGITS, 1 << DIGIT_BITS);
  let to = from + 12 * rows;
  memory.fill(tallies, 0, (DIGITS << DIGIT_BITS) << 2);
  for (let i = 0; i < rows; i++) {
    const key = sortKey(getF64(values, i));
    store<u64>(from + 12 * i, key);
    store<i32>(from + 12 * i, i, 8);
    for (let digit = 0; digit < DIGITS; digit++)
      store<i32>(digitSlot(tallies, key, digit), load<i32>(digitSlot(tallies, key, digit)) + 1);
  }
  for (let digit = 0; digit < DIGITS; digit++) {
    if (load<i32>(digitSlot(tallies, load<u64>(from), digit)) === rows) continue;
    distribute(from, to, rows, tallies, digit);
    const sorted = to;
    to = from;
    from = sorted;
  }
  const tails = allTails + ((<usize>column * <usize>rows) << 2);
  for (let start = 0, end = 1; start < rows; start = end++) {
    const key = load<i64>(from + 12 * start);
    while (end < rows && load<i64>(from + 12 * end) === key) end++;
    for (let i = start; i < end; i++) {
      setI32(tails, load<i32>(from + 12 * i, 8), min(end, rows - start));
      store<i64>(values + (i << 3), key ^ ((~key >> 63) | i64.MIN_VALUE));
    }
  }
}

// @inline
function countBelow(sorted: usize, length: i32, value: f64): i32 {
  let base = 0;
  for (let size = length; size > 1; size -= size >> 1)
    base += (size >> 1) & -(<i32>(getF64(sorted, base + (size >> 1) - 1) < value));
  return base + <i32>(getF64(sorted, base) < value);
}

/** The same counts for new rows, among `length` sorted training values. */
export function searchColumn(
  column: i32,
  _thread: i32,
  mixes: Mixes,
  allSorted: usize,
  length: i32,
  allTails: usize,
): void {
  const values = rowAt(mixes.columns, column, mixes.stride);
  const sorted = rowAt(allSorted, column, length);
  const tails = allTails + ((<usize>column * <usize>mixes.rows) << 2);
  for (let i = 0; i < mixes.rows; i++) {
    const value = getF64(values, i);
    const below = countBelow(sorted, length, value);
    let upTo = below;
    if (below < length && getF64(sorted, below) === value) {
      upTo = countBelow(sorted, length, value + max(abs(value) * 1.2e-16, f64.MIN_VALUE));
    }
    setI32(tails, i, min(upTo, length - below));
  }
}

export function addTailCosts(
  task: i32,
  _thread: i32,
  mixes: Mixes,
  allTails: usize,
  costs: usize,
  totals: usize,
): void {
  const end = min(mixes.rows, (task + 1) * CHUNK);
  for (let column = 0; column < mixes.count; column++) {
    const tails = allTails + ((<usize>column * <usize>mixes.rows) << 2);
    for (let i = task * CHUNK; i < end; i++) setF64(totals, i, getF64(totals, i) + getF64(costs, getI32(tails, i)));
  }
}
