// Distances that add up coordinate by coordinate. Searches compare the sums, and take roots only at the end.
import { addSquaredGap, getF64 } from "./simd";

export const EUCLIDEAN = 0;
export const MANHATTAN = 1;
export const CHEBYSHEV = 2;
export const MINKOWSKI = 3;
export const CANBERRA = 4;
export const HAMMING = 5;

/** A panel holds this many rows, coordinate by coordinate, so that each lane serves one row. */
export const PANEL_ROWS = 8;

function powerLanes(base: v128, p: f64): v128 {
  if (p !== Math.floor(p) || p > 64) {
    return f64x2(f64x2.extract_lane(base, 0) ** p, f64x2.extract_lane(base, 1) ** p);
  }
  let power = base;
  for (let i = 1; i < <i32>p; i++) power = f64x2.mul(power, base);
  return power;
}

/** Callers pass a constant `norm`, so that only one branch is compiled into each loop. */
// @inline
export function accumulate(norm: i32, sum: v128, a: v128, b: v128, p: f64): v128 {
  if (norm === EUCLIDEAN) return addSquaredGap(sum, a, b);
  if (norm === HAMMING) return f64x2.add(sum, v128.and(f64x2.ne(a, b), f64x2.splat(1)));
  const gap = f64x2.abs(f64x2.sub(a, b));
  if (norm === MANHATTAN) return f64x2.add(sum, gap);
  if (norm === CHEBYSHEV) return f64x2.pmax(sum, gap);
  if (norm === MINKOWSKI) return f64x2.add(sum, powerLanes(gap, p));
  return f64x2.add(sum, f64x2.div(gap, f64x2.pmax(f64x2.add(f64x2.abs(a), f64x2.abs(b)), f64x2.splat(1e-300))));
}

// @inline
export function toDistance(norm: i32, sum: f64, p: f64): f64 {
  return norm === EUCLIDEAN ? Math.sqrt(sum) : norm === MINKOWSKI ? sum ** (1 / p) : sum;
}

// @inline
export function toSum(norm: i32, distance: f64, p: f64): f64 {
  return norm === EUCLIDEAN ? distance * distance : norm === MINKOWSKI ? distance ** p : distance;
}

/** Writes the sums from a row to each row of a panel, and returns the least of each lane. */
// @inline
export function panelSums(norm: i32, row: usize, panel: usize, width: i32, p: f64, out: usize): v128 {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let cell = panel;
  for (let j = 0; j < width; j++, cell += 64) {
    const value = f64x2.splat(getF64(row, j));
    a = accumulate(norm, a, value, v128.load(cell), p);
    b = accumulate(norm, b, value, v128.load(cell, 16), p);
    c = accumulate(norm, c, value, v128.load(cell, 32), p);
    d = accumulate(norm, d, value, v128.load(cell, 48), p);
  }
  v128.store(out, a);
  v128.store(out, b, 16);
  v128.store(out, c, 32);
  v128.store(out, d, 48);
  return f64x2.pmin(f64x2.pmin(a, b), f64x2.pmin(c, d));
}
