import { addProduct, getF64, setF64 } from "../../kernels/assembly/lib/simd";

/**
 * Sets `out[i]` to `norms[i]` plus the product of `weights` with the stretch of `series` that starts at i.
 * Eight results are made at a time, so up to seven past `count` are written.
 */
export function correlate(series: usize, weights: usize, width: i32, norms: usize, count: i32, out: usize): void {
  for (let at: usize = 0; at < (<usize>count) << 3; at += 64) {
    let a = v128.load(norms + at);
    let b = v128.load(norms + at, 16);
    let c = v128.load(norms + at, 32);
    let d = v128.load(norms + at, 48);
    for (let lag: usize = 0; lag < (<usize>width) << 3; lag += 8) {
      const weight = v128.load64_splat(weights + lag);
      const from = series + at + lag;
      a = addProduct(a, weight, v128.load(from));
      b = addProduct(b, weight, v128.load(from, 16));
      c = addProduct(c, weight, v128.load(from, 32));
      d = addProduct(d, weight, v128.load(from, 48));
    }
    v128.store(out + at, a);
    v128.store(out + at, b, 16);
    v128.store(out + at, c, 32);
    v128.store(out + at, d, 48);
  }
}

/** The sum of the k least values, each raised by `offset`; a term up to `noise` counts as 0. Overwrites `values`. */
export function sumOfLeast(values: usize, count: i32, k: i32, offset: f64, noise: f64, minima: usize): f64 {
  // The largest of the minima of k groups bounds the answer's terms, and few values lie below it.
  const groups = (k + 1) & ~1;
  let bound: f64 = Infinity;
  if (count >= groups) {
    memory.copy(minima, values, (<usize>groups) << 3);
    for (let start = groups; start + groups <= count; start += groups) {
      const from = values + ((<usize>start) << 3);
      for (let at: usize = 0; at < (<usize>groups) << 3; at += 16) {
        v128.store(minima + at, f64x2.pmin(v128.load(minima + at), v128.load(from + at)));
      }
    }
    bound = -Infinity;
    for (let i = 0; i < groups; i++) bound = max(bound, getF64(minima, i));
  }
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const value = getF64(values, i);
    setF64(values, kept, value);
    kept += <i32>(value <= bound);
  }
  moveLeastFirst(values, kept, k);
  let total: f64 = 0;
  for (let i = 0; i < min(k, kept); i++) {
    const term = getF64(values, i) + offset;
    total += select<f64>(term, 0, term > noise);
  }
  return kept < k ? Infinity : total;
}

/** Quickselect whose partition has no branch to mispredict. */
function moveLeastFirst(values: usize, count: i32, k: i32): void {
  let low = 0;
  let high = count;
  while (low < k && k < high) {
    const pivot = getF64(values, (low + high) >> 1);
    let split = partition(values, low, high, pivot, false);
    if (split === low) {
      split = partition(values, low, high, pivot, true);
      if (split >= k) return;
    }
    if (split >= k) high = split;
    else low = split;
  }
}

// @inline
function partition(values: usize, low: i32, high: i32, pivot: f64, orEqual: bool): i32 {
  let split = low;
  for (let i = low; i < high; i++) {
    const value = getF64(values, i);
    setF64(values, i, getF64(values, split));
    setF64(values, split, value);
    split += <i32>(orEqual ? value <= pivot : value < pivot);
  }
  return split;
}
