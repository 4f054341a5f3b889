import { addProduct } from "./simd";

/**
 * The heart of every matrix product: a block of 4 × 4 sums over `depth` steps, stored at `out`.
 * Left value (i, step) is at left + i × leftRow + step × leftStep; the step's four right values lie side by side at
 * right + step × rightStep. All strides are in bytes. `depth` is at least 1.
 */
// @inline
export function multiplyTile(
  left: usize,
  leftRow: usize,
  leftStep: usize,
  right: usize,
  rightStep: usize,
  depth: i32,
  out: usize,
  outRow: usize,
  adds: bool,
): void {
  const zero = f64x2.splat(0);
  let a0 = adds ? v128.load(out) : zero;
  let a1 = adds ? v128.load(out, 16) : zero;
  let b0 = adds ? v128.load(out + outRow) : zero;
  let b1 = adds ? v128.load(out + outRow, 16) : zero;
  let c0 = adds ? v128.load(out + 2 * outRow) : zero;
  let c1 = adds ? v128.load(out + 2 * outRow, 16) : zero;
  let d0 = adds ? v128.load(out + 3 * outRow) : zero;
  let d1 = adds ? v128.load(out + 3 * outRow, 16) : zero;
  let next = left;
  let cell = right;
  let steps = depth;
  do {
    const low = v128.load(cell);
    const high = v128.load(cell, 16);
    let value = v128.load64_splat(next);
    a0 = addProduct(a0, value, low);
    a1 = addProduct(a1, value, high);
    value = v128.load64_splat(next + leftRow);
    b0 = addProduct(b0, value, low);
    b1 = addProduct(b1, value, high);
    value = v128.load64_splat(next + 2 * leftRow);
    c0 = addProduct(c0, value, low);
    c1 = addProduct(c1, value, high);
    value = v128.load64_splat(next + 3 * leftRow);
    d0 = addProduct(d0, value, low);
    d1 = addProduct(d1, value, high);
    next += leftStep;
    cell += rightStep;
  } while (--steps);
  v128.store(out, a0);
  v128.store(out, a1, 16);
  v128.store(out + outRow, b0);
  v128.store(out + outRow, b1, 16);
  v128.store(out + 2 * outRow, c0);
  v128.store(out + 2 * outRow, c1, 16);
  v128.store(out + 3 * outRow, d0);
  v128.store(out + 3 * outRow, d1, 16);
}
