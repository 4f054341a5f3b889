import { addProduct } from "./simd";

/** Adding this rounds a double to a whole number, which then stands in its lowest bits. */
const ROUNDER: f64 = 6755399441055744;
const LN2_HIGH: f64 = 0.6931471803691238;
const LN2_LOW: f64 = 1.9082149292705877e-10;

/** e to the power of two doubles, to a relative 1e-14. Arguments are held within ±700, so nothing is subnormal. */
// @inline
export function expLanes(argument: v128): v128 {
  const x = f64x2.pmin(f64x2.pmax(argument, f64x2.splat(-700)), f64x2.splat(700));
  const shifted = addProduct(f64x2.splat(ROUNDER), x, f64x2.splat(Math.LOG2E));
  const power = f64x2.sub(shifted, f64x2.splat(ROUNDER));
  const r = addProduct(addProduct(x, power, f64x2.splat(-LN2_HIGH)), power, f64x2.splat(-LN2_LOW));
  // The Padé approximant of order 5, (even + odd) / (even − odd), has a shorter chain than a polynomial.
  const r2 = f64x2.mul(r, r);
  const even = addProduct(f64x2.splat(30240), r2, addProduct(f64x2.splat(3360), r2, f64x2.splat(30)));
  const odd = f64x2.mul(r, addProduct(f64x2.splat(15120), r2, f64x2.add(f64x2.splat(420), r2)));
  return i64x2.add(f64x2.div(f64x2.add(even, odd), f64x2.sub(even, odd)), i64x2.shl(shifted, 52));
}
