// Exact k nearest neighbours. Equal distances are ordered by row, so the answer does not depend on the route.
import {
  CANBERRA,
  CHEBYSHEV,
  EUCLIDEAN,
  HAMMING,
  MANHATTAN,
  MINKOWSKI,
  PANEL_ROWS,
  panelSums,
  toDistance,
} from "./lib/norms";
import { getF64, getI32, rowAt, setF64, setI32 } from "./lib/simd";
import { push, pushChildren, ROW_OFFSET, STACK_OFFSET, scratchOf, Tree, unpackRow } from "./lib/tree";
import { squaredDistance } from "./lib/vectors";

@unmanaged
class Search {
  /** Zero when the indexed rows look for each other. */
  queries: usize;
  count: i32;
  perTask: i32;
  k: i32;
  /** Whether rows at distance zero are passed over. */
  distinct: i32;
  distances: usize;
  indices: usize;
  scratch: usize;
}

// @inline
function indicesOf(search: Search, query: i32): usize {
  return search.indices + ((<usize>query * <usize>search.k) << 2);
}

// @inline
function clear(sums: usize, indices: usize, k: i32): void {
  for (let i = 0; i < k; i++) {
    setF64(sums, i, Infinity);
    setI32(indices, i, i32.MAX_VALUE);
  }
}

/** Inserts a row into an ascending list of k, unless it ranks behind all of them. */
// @inline
function offer(sums: usize, indices: usize, k: i32, sum: f64, index: i32): void {
  let slot = k - 1;
  if (sum === getF64(sums, slot) && index > getI32(indices, slot)) return;
  for (; slot > 0; slot--) {
    const ahead = getF64(sums, slot - 1);
    if (ahead <= sum && (ahead < sum || getI32(indices, slot - 1) < index)) break;
    setF64(sums, slot, ahead);
    setI32(indices, slot, getI32(indices, slot - 1));
  }
  setF64(sums, slot, sum);
  setI32(indices, slot, index);
}

/** Returns the number of panels that it read. */
// @inline
function walk(norm: i32, tree: Tree, search: Search, position: i32, p: f64, scratch: usize): i32 {
  const width = tree.width;
  const k = search.k;
  const row = search.queries ? rowAt(search.queries, position, width) : scratch + ROW_OFFSET;
  const own = search.queries ? -1 : unpackRow(tree, position, row);
  const sums = rowAt(search.distances, search.queries ? position : own, k);
  const indices = indicesOf(search, search.queries ? position : own);
  const floor: f64 = search.distinct ? 0 : -1;
  clear(sums, indices, k);
  let worst = Infinity;
  let panelsRead = 0;
  let top = push(scratch + STACK_OFFSET, 0, 0);
  while (top > scratch + STACK_OFFSET) {
    top -= 16;
    const bound = load<f64>(top);
    const node = load<i32>(top, 8);
    if (bound >= worst && (bound > worst || getI32(tree.lowestRows, node) > getI32(indices, k - 1))) continue;
    if (node < tree.firstLeaf) {
      top = pushChildren(norm, tree, node, row, p, top);
      continue;
    }
    const end = getI32(tree.ends, node);
    for (let start = getI32(tree.starts, node); start < end; start += PANEL_ROWS, panelsRead++) {
      const least = panelSums(norm, row, rowAt(tree.panels, start, width), width, p, scratch);
      if (!v128.any_true(f64x2.le(least, f64x2.splat(worst)))) continue;
      let near = 0;
      for (let i = 0; i < PANEL_ROWS; i++) near |= (<i32>(getF64(scratch, i) <= worst)) << i;
      for (near &= (1 << min(PANEL_ROWS, end - start)) - 1; near; near &= near - 1) {
        const sum = getF64(scratch, ctz(near));
        const index = getI32(tree.order, start + ctz(near));
        if (sum > worst || sum <= floor || index === own) continue;
        offer(sums, indices, k, sum, index);
        worst = getF64(sums, k - 1);
      }
    }
  }
  for (let i = 0; i < k; i++) setF64(sums, i, toDistance(norm, getF64(sums, i), p));
  return panelsRead;
}

// @inline
function walkTask(norm: i32, task: i32, tree: Tree, search: Search, p: f64, scratch: usize): f64 {
  const end = min(search.count, (task + 1) * search.perTask);
  let panelsRead: f64 = 0;
  for (let i = task * search.perTask; i < end; i++) panelsRead += walk(norm, tree, search, i, p, scratch);
  return panelsRead * PANEL_ROWS;
}

/** Returns the number of distances that it took. */
export function searchTree(task: i32, thread: i32, tree: Tree, search: Search, p: f64): f64 {
  const scratch = scratchOf(search.scratch, thread, tree.width);
  if (tree.norm === EUCLIDEAN) return walkTask(EUCLIDEAN, task, tree, search, p, scratch);
  if (tree.norm === MANHATTAN) return walkTask(MANHATTAN, task, tree, search, p, scratch);
  if (tree.norm === CHEBYSHEV) return walkTask(CHEBYSHEV, task, tree, search, p, scratch);
  if (tree.norm === MINKOWSKI) return walkTask(MINKOWSKI, task, tree, search, p, scratch);
  if (tree.norm === CANBERRA) return walkTask(CANBERRA, task, tree, search, p, scratch);
  return walkTask(HAMMING, task, tree, search, p, scratch);
}

/** What src/neighbours/screen.ts builds: the rows, and a centred and scaled copy in single precision. */
@unmanaged
class Screen {
  rows: i32;
  width: i32;
  values: usize;
  centre: usize;
  panels: usize;
  halfNorms: usize;
}

/** A row can be near only if its product with the query, less its own half norm, reaches this. */
// @inline
function limitFor(halfNorm: f64, worst: f64, scale: f64): f32 {
  const limit = halfNorm - 0.5 * worst * scale * scale;
  // Beyond 1e30 the query does not fit single precision, so every row must be measured.
  return halfNorm < 1e30 ? <f32>(limit - 1e-6 * abs(limit) - 1e-36) : -Infinity;
}

/** Measures the rows of a panel that passed the screen, and returns the query's k-th sum. */
function confirm(screen: Screen, search: Search, query: i32, start: i32, passed: i32): f64 {
  const width = screen.width;
  const k = search.k;
  const row = rowAt(search.queries ? search.queries : screen.values, query, width);
  const sums = rowAt(search.distances, query, k);
  for (let rest = passed; rest; rest &= rest - 1) {
    const index = start + ctz(rest);
    if (index >= screen.rows || (!search.queries && index === query)) continue;
    const sum = squaredDistance(row, rowAt(screen.values, index, width), width);
    if (sum <= getF64(sums, k - 1) && (sum > 0 || !search.distinct))
      offer(sums, indicesOf(search, query), k, sum, index);
  }
  return getF64(sums, k - 1);
}

// @inline
function passing(low: v128, high: v128, limit: usize): i32 {
  const limits = v128.load32_splat(limit);
  return 255 ^ (i32x4.bitmask(f32x4.lt(low, limits)) | (i32x4.bitmask(f32x4.lt(high, limits)) << 4));
}

/** Multiplies four queries by one panel. Each byte of the result marks the rows that may be near one query. */
// @inline
function screenTile(quad: usize, panel: usize, halfNorms: usize, limits: usize, width: i32): i32 {
  let a0 = f32x4.neg(v128.load(halfNorms));
  let a1 = f32x4.neg(v128.load(halfNorms, 16));
  let b0 = a0;
  let b1 = a1;
  let c0 = a0;
  let c1 = a1;
  let d0 = a0;
  let d1 = a1;
  const end = quad + (width << 4);
  let cell = panel;
  let next = quad;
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
    next += 16;
  } while (next < end);
  const firstTwo = passing(a0, a1, limits) | (passing(b0, b1, limits + 4) << 8);
  return firstTwo | (passing(c0, c1, limits + 8) << 16) | (passing(d0, d1, limits + 12) << 24);
}

/** Brute force for the Euclidean distance. `shrink` lowers the norms by more than single precision can err. */
export function searchScreen(task: i32, thread: i32, screen: Screen, search: Search, scale: f64, shrink: f64): void {
  const width = screen.width;
  const first = task * search.perTask;
  const count = min(search.perTask, search.count - first);
  const halfNorms = rowAt(search.scratch, thread, search.perTask * (width + 2));
  const limits = halfNorms + (search.perTask << 3);
  const quads = limits + (search.perTask << 3);
  memory.fill(quads, 0, (search.perTask * width) << 2);
  for (let i = 0; i < count; i++) {
    const row = rowAt(search.queries ? search.queries : screen.values, first + i, width);
    let squares: f64 = 0;
    for (let j = 0; j < width; j++) {
      const value = (getF64(row, j) - getF64(screen.centre, j)) * scale;
      store<f32>(quads + (((i & ~3) * width + 4 * j + (i & 3)) << 2), <f32>value);
      squares += value * value;
    }
    setF64(halfNorms, i, 0.5 * shrink * squares);
    store<f32>(limits + (i << 2), -Infinity);
    clear(rowAt(search.distances, first + i, search.k), indicesOf(search, first + i), search.k);
  }
  for (let i = count; i & 3; i++) store<f32>(limits + (i << 2), Infinity);
  for (let start = 0; start < screen.rows; start += PANEL_ROWS) {
    const panel = screen.panels + ((<usize>start * <usize>width) << 2);
    for (let quad = 0; quad < count; quad += 4) {
      const norms = screen.halfNorms + (start << 2);
      let passed = screenTile(quads + ((quad * width) << 2), panel, norms, limits + (quad << 2), width);
      for (let i = quad; passed; i++, passed >>>= 8) {
        if (!(passed & 255) || i >= count) continue;
        const worst = confirm(screen, search, first + i, start, passed & 255);
        // Later rows lose ties, so nothing can displace k rows at distance zero.
        store<f32>(limits + (i << 2), worst > 0 ? limitFor(getF64(halfNorms, i), worst, scale) : Infinity);
      }
    }
  }
  const sums = rowAt(search.distances, first, search.k);
  for (let i = 0; i < count * search.k; i++) setF64(sums, i, Math.sqrt(getF64(sums, i)));
}
