import { addLanes, addProduct, addSquaredGap, getF64, setF64 } from "./simd";

// @inline
export function dot(a: usize, b: usize, length: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    even = addProduct(even, v128.load(a + (i << 3)), v128.load(b + (i << 3)));
    odd = addProduct(odd, v128.load(a + (i << 3), 16), v128.load(b + (i << 3), 16));
  }
  let total = addLanes(f64x2.add(even, odd));
  for (; i < length; i++) total += getF64(a, i) * getF64(b, i);
  return total;
}

// @inline
export function squaredDistance(a: usize, b: usize, length: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    even = addSquaredGap(even, v128.load(a + (i << 3)), v128.load(b + (i << 3)));
    odd = addSquaredGap(odd, v128.load(a + (i << 3), 16), v128.load(b + (i << 3), 16));
  }
  let total = addLanes(f64x2.add(even, odd));
  for (; i < length; i++) total += (getF64(a, i) - getF64(b, i)) * (getF64(a, i) - getF64(b, i));
  return total;
}

/** target += factor × source */
// @inline
export function addScaled(target: usize, source: usize, factor: f64, length: i32): void {
  const factors = f64x2.splat(factor);
  let i = 0;
  for (; i + 2 <= length; i += 2) {
    v128.store(target + (i << 3), addProduct(v128.load(target + (i << 3)), factors, v128.load(source + (i << 3))));
  }
  if (i < length) setF64(target, i, getF64(target, i) + factor * getF64(source, i));
}

/** out = a − b. Returns its squared length. */
// @inline
export function subtract(out: usize, a: usize, b: usize, length: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    const first = f64x2.sub(v128.load(a + (i << 3)), v128.load(b + (i << 3)));
    const second = f64x2.sub(v128.load(a + (i << 3), 16), v128.load(b + (i << 3), 16));
    v128.store(out + (i << 3), first);
    v128.store(out + (i << 3), second, 16);
    even = addProduct(even, first, first);
    odd = addProduct(odd, second, second);
  }
  let total = addLanes(f64x2.add(even, odd));
  for (; i < length; i++) {
    const gap = getF64(a, i) - getF64(b, i);
    setF64(out, i, gap);
    total += gap * gap;
  }
  return total;
}
