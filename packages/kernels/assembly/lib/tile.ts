/** sum + a × b in every lane, with one rounding in a module that is built with fused multiply-add. */
// @inline
export function multiplyAdd<T>(sum: v128, a: v128, b: v128): v128 {
  return ASC_FEATURE_RELAXED_SIMD ? v128.relaxed_madd<T>(a, b, sum) : v128.add<T>(sum, v128.mul<T>(a, b));
}

/** A start for sums that have none, with a `startRow` of 0. It is eight vectors long. */
export const ZEROS = memory.data(128, 16);

/**
 * The heart of every matrix product, for `f32` or `f64`: four rows of sums, each two vectors wide, over `depth` steps.
 * Left value (i, step) is at left + i × leftRow + step × leftStep; the step's right values lie side by side at
 * right + step × rightStep. The sums begin at `start` and go to `out`. All strides are in bytes. `depth` is at least 1.
 */
// @inline
export function multiplyTile<T>(
  left: usize,
  leftRow: usize,
  leftStep: usize,
  right: usize,
  rightStep: usize,
  depth: i32,
  start: usize,
  startRow: usize,
  out: usize,
  outRow: usize,
): void {
  let a0 = v128.load(start);
  let a1 = v128.load(start, 16);
  let b0 = v128.load(start + startRow);
  let b1 = v128.load(start + startRow, 16);
  let c0 = v128.load(start + 2 * startRow);
  let c1 = v128.load(start + 2 * startRow, 16);
  let d0 = v128.load(start + 3 * startRow);
  let d1 = v128.load(start + 3 * startRow, 16);
  let next = left;
  let cell = right;
  const end = right + <usize>depth * rightStep;
  do {
    const low = v128.load(cell);
    const high = v128.load(cell, 16);
    let value = v128.load_splat<T>(next);
    a0 = multiplyAdd<T>(a0, value, low);
    a1 = multiplyAdd<T>(a1, value, high);
    value = v128.load_splat<T>(next + leftRow);
    b0 = multiplyAdd<T>(b0, value, low);
    b1 = multiplyAdd<T>(b1, value, high);
    value = v128.load_splat<T>(next + 2 * leftRow);
    c0 = multiplyAdd<T>(c0, value, low);
    c1 = multiplyAdd<T>(c1, value, high);
    value = v128.load_splat<T>(next + 3 * leftRow);
    d0 = multiplyAdd<T>(d0, value, low);
    d1 = multiplyAdd<T>(d1, value, high);
    next += leftStep;
    cell += rightStep;
  } while (cell !== end);
  v128.store(out, a0);
  v128.store(out, a1, 16);
  v128.store(out + outRow, b0);
  v128.store(out + outRow, b1, 16);
  v128.store(out + 2 * outRow, c0);
  v128.store(out + 2 * outRow, c1, 16);
  v128.store(out + 3 * outRow, d0);
  v128.store(out + 3 * outRow, d1, 16);
}
