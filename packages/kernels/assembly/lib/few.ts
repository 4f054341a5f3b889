// The one nearest of a few rows, such as cluster centres. There is no branch per row, as each would be a coin toss.
import { accumulate, PANEL_ROWS, toDistance } from "./norms";
import { Search } from "./search";
import { getI32, rowAt, setF64, setI32 } from "./simd";
import { Tree } from "./tree";

/** `best` holds the least sums of two lanes and then their rows. Lanes from `end` on hold no row. */
// @inline
function keepLeast(best: usize, sums: v128, places: v128, end: v128): void {
  const better = v128.and(f64x2.lt(sums, v128.load(best)), f64x2.lt(places, end));
  v128.store(best, v128.bitselect(sums, v128.load(best), better));
  v128.store(best, v128.bitselect(places, v128.load(best, 16), better), 16);
}

// @inline
function report(norm: i32, search: Search, query: i32, best: usize, end: v128, p: f64): void {
  const sums = v128.load(best);
  const least = f64x2.pmin(sums, v128.shuffle<f64>(sums, sums, 1, 0));
  const tied = v128.bitselect(v128.load(best, 16), end, f64x2.eq(sums, least));
  setF64(search.distances, query, toDistance(norm, f64x2.extract_lane(least, 0), p));
  setI32(search.indices, query, <i32>f64x2.extract_lane(f64x2.pmin(tied, v128.shuffle<f64>(tied, tied, 1, 0)), 0));
}

/** Two queries at a time go through half a panel, so that each load serves both and little padding is measured. */
// @inline
export function pickNearest(norm: i32, tree: Tree, search: Search, from: i32, to: i32, p: f64, scratch: usize): void {
  const width = tree.width;
  const rows = getI32(tree.ends, 0);
  const end = f64x2.splat(rows);
  const two = f64x2.splat(2);
  for (let query = from; query < to; query += 2) {
    const partner = min(query + 1, to - 1);
    const one = rowAt(search.queries, query, width);
    const other = rowAt(search.queries, partner, width);
    for (let best = scratch; best < scratch + 64; best += 32) {
      v128.store(best, f64x2.splat(Infinity));
      v128.store(best, f64x2.splat(0), 16);
    }
    let places = f64x2(0, 1);
    for (let start = 0; start < rows; start += PANEL_ROWS / 2) {
      let a = f64x2.splat(0);
      let b = a;
      let c = a;
      let d = a;
      let cell = rowAt(tree.panels, start & ~7, width) + ((start & 7) << 3);
      for (let at: usize = 0; at < (<usize>width) << 3; at += 8, cell += 64) {
        const low = v128.load(cell);
        const high = v128.load(cell, 16);
        const first = v128.load64_splat(one + at);
        const second = v128.load64_splat(other + at);
        a = accumulate(norm, a, first, low, p);
        b = accumulate(norm, b, first, high, p);
        c = accumulate(norm, c, second, low, p);
        d = accumulate(norm, d, second, high, p);
      }
      keepLeast(scratch, a, places, end);
      keepLeast(scratch + 32, c, places, end);
      places = f64x2.add(places, two);
      keepLeast(scratch, b, places, end);
      keepLeast(scratch + 32, d, places, end);
      places = f64x2.add(places, two);
    }
    report(norm, search, query, scratch, end, p);
    report(norm, search, partner, scratch + 32, end, p);
  }
}
