import { addProduct } from "./simd";

/** The bits of 1 less those of √½. Adding them makes the exponent step up at √2. */
const TO_NEAREST_POWER: i64 = 0x00095f619980c433;
const TWO_TO_THE_52: f64 = 4503599627370496;

/** The natural logarithms of two positive, normal doubles, to about 1e-15. */
// @inline
export function logLanes(x: v128): v128 {
  const biased = i64x2.shr_u(i64x2.add(x, i64x2.splat(TO_NEAREST_POWER)), 52);
  const one = f64x2.splat(1);
  const near = i64x2.add(i64x2.sub(x, i64x2.shl(biased, 52)), one);
  const power = f64x2.sub(v128.or(biased, f64x2.splat(TWO_TO_THE_52)), f64x2.splat(TWO_TO_THE_52 + 1023));
  // The logarithm of `near` is 2 artanh(s), here by the Padé approximant of order 9 over 8.
  const s = f64x2.div(f64x2.sub(near, one), f64x2.add(near, one));
  const z = f64x2.mul(s, s);
  const z2 = f64x2.mul(z, z);
  const above = addProduct(
    addProduct(f64x2.splat(3828825), z, f64x2.splat(-6831825)),
    z2,
    addProduct(addProduct(f64x2.splat(3738735), z, f64x2.splat(-638055)), z2, f64x2.splat(16384)),
  );
  const below = addProduct(
    addProduct(f64x2.splat(3828825), z, f64x2.splat(-8108100)),
    z2,
    addProduct(addProduct(f64x2.splat(5675670), z, f64x2.splat(-1455300)), z2, f64x2.splat(99225)),
  );
  return addProduct(f64x2.div(f64x2.mul(f64x2.add(s, s), above), below), power, f64x2.splat(Math.LN2));
}
