// Brute force for the Euclidean distance: products in single precision, then exact sums for the few pairs that pass.
import { PANEL_ROWS } from "./norms";
import { clear, indicesOf, offer, Search } from "./search";
import { getF64, rowAt, setF64 } from "./simd";
import { squaredDistance } from "./vectors";

/** So many queries stay in the first-level cache while the panels stream past. */
const QUERIES_AT_ONCE = 64;

/** Rows as src/neighbours/screen.ts prepares them. */
@unmanaged
export class Side {
  rows: i32;
  values: usize;
  panels: usize;
  halfNorms: usize;
  /** Half of each row's k-th sum so far, in the units of the panels; -Infinity for a row that keeps no list. */
  reaches: usize;
}

export function clearLists(search: Search): void {
  clear(search.distances, search.indices, search.count * search.k);
}

export function takeRoots(search: Search): void {
  for (let i = 0; i < search.count * search.k; i++) setF64(search.distances, i, Math.sqrt(getF64(search.distances, i)));
}

// @inline
function record(search: Search, reaches: usize, query: i32, sum: f64, index: i32, scale: f64): void {
  const k = search.k;
  const sums = rowAt(search.distances, query, k);
  if (sum > getF64(sums, k - 1)) return;
  offer(sums, indicesOf(search, query), k, sum, index);
  store<f32>(reaches + (query << 2), <f32>(0.500001 * getF64(sums, k - 1) * scale * scale + 1e-36));
}

/** Measures the pairs of a tile that passed the screen. When rows look for each other, one sum serves both. */
function confirm(
  left: Side,
  right: Side,
  search: Search,
  width: i32,
  quad: i32,
  start: i32,
  passed: i32,
  scale: f64,
): void {
  for (let rest = passed; rest; rest &= rest - 1) {
    const query = quad + (ctz(rest) >> 3);
    const index = start + (ctz(rest) & 7);
    if (query >= left.rows || index >= right.rows || (left === right && index <= query)) continue;
    const sum = squaredDistance(rowAt(left.values, query, width), rowAt(right.values, index, width), width);
    if (sum === 0 && search.distinct) continue;
    record(search, left.reaches, query, sum, index, scale);
    if (left === right) record(search, left.reaches, index, sum, query, scale);
  }
}

/** Marks the rows of a panel that may be near a query, or it near them. NaN from an overflow passes. */
// @inline
function passing(low: v128, high: v128, halfNorm: usize, reach: usize, reaches: usize): i32 {
  const own = v128.load32_splat(reach);
  const needed = v128.load32_splat(halfNorm);
  const lows = f32x4.lt(f32x4.add(low, f32x4.pmax(own, v128.load(reaches))), needed);
  const highs = f32x4.lt(f32x4.add(high, f32x4.pmax(own, v128.load(reaches, 16))), needed);
  return 255 ^ (i32x4.bitmask(lows) | (i32x4.bitmask(highs) << 4));
}

/** Multiplies four queries by one panel. Each byte of the result belongs to one query. */
// @inline
function screenTile(left: Side, right: Side, width: i32, quad: i32, start: i32): i32 {
  let a0 = f32x4.neg(v128.load(right.halfNorms + (start << 2)));
  let a1 = f32x4.neg(v128.load(right.halfNorms + (start << 2), 16));
  let b0 = a0;
  let b1 = a1;
  let c0 = a0;
  let c1 = a1;
  let d0 = a0;
  let d1 = a1;
  let cell = right.panels + ((<usize>start * <usize>width) << 2);
  let next = left.panels + ((<usize>(quad & ~7) * <usize>width + (quad & 7)) << 2);
  const end = cell + (width << 5);
  do {
    const low = v128.load(cell);
    const high = v128.load(cell, 16);
    let value = v128.load32_splat(next);
    a0 = f32x4.add(a0, f32x4.mul(value, low));
    a1 = f32x4.add(a1, f32x4.mul(value, high));
    value = v128.load32_splat(next, 4);
    b0 = f32x4.add(b0, f32x4.mul(value, low));
    b1 = f32x4.add(b1, f32x4.mul(value, high));
    value = v128.load32_splat(next, 8);
    c0 = f32x4.add(c0, f32x4.mul(value, low));
    c1 = f32x4.add(c1, f32x4.mul(value, high));
    value = v128.load32_splat(next, 12);
    d0 = f32x4.add(d0, f32x4.mul(value, low));
    d1 = f32x4.add(d1, f32x4.mul(value, high));
    cell += 32;
    next += 32;
  } while (cell < end);
  const norms = left.halfNorms + (quad << 2);
  const own = left.reaches + (quad << 2);
  const others = right.reaches + (start << 2);
  const firstTwo = passing(a0, a1, norms, own, others) | (passing(b0, b1, norms + 4, own + 4, others) << 8);
  return (
    firstTwo |
    (passing(c0, c1, norms + 8, own + 8, others) << 16) |
    (passing(d0, d1, norms + 12, own + 12, others) << 24)
  );
}

/**
 * With queries, a task takes one block of them through all rows. Without, round r joins the blocks i and j with
 * i + j = r modulo the odd number of blocks, so that no two tasks of a round touch the same list.
 */
export function joinBlocks(
  task: i32,
  _thread: i32,
  left: Side,
  right: Side,
  search: Search,
  width: i32,
  blocks: i32,
  round: i32,
  scale: f64,
): void {
  const size = search.perTask;
  const middle = round * ((blocks + 1) >> 1);
  const one = (middle + task) % blocks;
  const other = (middle + blocks - task) % blocks;
  const first = (left === right ? min(one, other) : task) * size;
  const from = left === right ? max(one, other) * size : 0;
  const to = left === right ? min(right.rows, from + size) : right.rows;
  const last = min(left.rows, first + size);
  for (let group = first; group < last; group += QUERIES_AT_ONCE) {
    for (let start = left === right ? max(from, group) : from; start < to; start += PANEL_ROWS) {
      for (let quad = group; quad < min(last, group + QUERIES_AT_ONCE); quad += 4) {
        const passed = screenTile(left, right, width, quad, start);
        if (passed) confirm(left, right, search, width, quad, start, passed, scale);
      }
    }
  }
}
