// Four-lane arithmetic in single precision.
import { multiplyAdd } from "../../../kernels/assembly/lib/tile";

/** The address of a float, or of a row when `index` is a row times its stride. */
// @inline
export function at(array: usize, index: i32): usize {
  return array + ((<usize>index) << 2);
}

// @inline
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return multiplyAdd<f32>(sum, a, b);
}

// @inline
export function addLanes(x: v128): f32 {
  return f32x4.extract_lane(x, 0) + f32x4.extract_lane(x, 1) + (f32x4.extract_lane(x, 2) + f32x4.extract_lane(x, 3));
}

const LN2_CUBED = Math.LN2 * Math.LN2 * Math.LN2;

/** 1 / (1 + e^−x), to about 1e-7. */
// @inline
export function sigmoid(x: v128): v128 {
  const power = f32x4.pmin(f32x4.pmax(f32x4.mul(x, f32x4.splat(-Mathf.LOG2E)), f32x4.splat(-40)), f32x4.splat(40));
  // Adding 1.5 × 2^23 rounds to a whole number, which then stands in the lowest bits.
  const shifted = f32x4.add(power, f32x4.splat(12582912));
  const r = f32x4.sub(power, f32x4.sub(shifted, f32x4.splat(12582912)));
  // 2^r is (even + odd) / (even − odd), the Padé approximant of order 3, so one division serves it and the sigmoid.
  const r2 = f32x4.mul(r, r);
  const even = addProduct(f32x4.splat(<f32>(120 / LN2_CUBED)), r2, f32x4.splat(<f32>(12 / Math.LN2)));
  const odd = f32x4.mul(r, f32x4.add(f32x4.splat(<f32>((60 * Math.LN2) / LN2_CUBED)), r2));
  const below = f32x4.sub(even, odd);
  return f32x4.div(below, f32x4.add(below, i32x4.add(f32x4.add(even, odd), i32x4.shl(shifted, 23))));
}

/** The same hash as the shaders', so that both back ends drop the same values. */
// @inline
export function scramble(x: v128): v128 {
  const a = i32x4.mul(v128.xor(x, i32x4.shr_u(x, 16)), i32x4.splat(0x85ebca6b));
  return i32x4.mul(v128.xor(a, i32x4.shr_u(a, 13)), i32x4.splat(0xc2b2ae35));
}

// @inline
export function dropoutKey(seed: usize, salt: i32, run: i32): v128 {
  return scramble(i32x4.add(scramble(i32x4.splat(<i32>load<f32>(seed) + (salt << 24))), i32x4.splat(run)));
}

// @inline
export function leastKept(rate: f32): v128 {
  return i32x4.splat(<i32>(rate * 16777216));
}

/** All ones in the lanes that are kept. A draw is a value's index plus the key. */
// @inline
export function survives(draws: v128, least: v128): v128 {
  return i32x4.ge_s(i32x4.shr_u(scramble(draws), 8), least);
}

// @inline
export function dot(a: usize, b: usize, length: i32): f32 {
  let even = f32x4.splat(0);
  let odd = even;
  let i = 0;
  for (; i + 8 <= length; i += 8) {
    even = addProduct(even, v128.load(at(a, i)), v128.load(at(b, i)));
    odd = addProduct(odd, v128.load(at(a, i), 16), v128.load(at(b, i), 16));
  }
  let total = addLanes(f32x4.add(even, odd));
  for (; i < length; i++) total += load<f32>(at(a, i)) * load<f32>(at(b, i));
  return total;
}

/** out = factor × source, added to what is there if `adds`. */
// @inline
export function scaleInto(out: usize, source: usize, factor: f32, length: i32, adds: bool): void {
  const factors = f32x4.splat(factor);
  const kept = i32x4.splat(adds ? -1 : 0);
  let i = 0;
  for (; i + 8 <= length; i += 8) {
    const to = at(out, i);
    v128.store(to, addProduct(v128.and(v128.load(to), kept), factors, v128.load(at(source, i))));
    v128.store(to, addProduct(v128.and(v128.load(to, 16), kept), factors, v128.load(at(source, i), 16)), 16);
  }
  for (; i < length; i++)
    store<f32>(at(out, i), (adds ? load<f32>(at(out, i)) : 0) + factor * load<f32>(at(source, i)));
}
