import { addProduct, getF64, rowAt, setF64 } from "../../../kernels/assembly/lib/simd";
import { addScaled, dot } from "../../../kernels/assembly/lib/vectors";

/** Distances come from products, so one below this share of their size is rounding. */
const ROUNDING: f64 = 1e-11;

@unmanaged
class Reference {
  dim: i32;
  count: i32;
  /** Lower triangular. */
  metric: usize;
  series: usize;
  norms: usize;
  image: usize;
  weights: usize;
  distances: usize;
  minima: usize;
}

/** Gives the squared length of a shingle under the metric, and leaves its image behind. */
export function whiten(reference: Reference, shingle: usize): f64 {
  const dim = reference.dim;
  for (let i = 0; i < dim; i++) setF64(reference.image, i, dot(rowAt(reference.metric, i, dim), shingle, i + 1));
  return dot(reference.image, reference.image, dim);
}

/** The sum of the k least squared distances from a shingle to those of the reference, which begins at `start`. */
export function sumOfNearest(reference: Reference, shingle: usize, start: i32, k: i32): f64 {
  const dim = reference.dim;
  const norm = whiten(reference, shingle);
  memory.fill(reference.weights, 0, (<usize>dim) << 3);
  for (let i = 0; i < dim; i++) {
    addScaled(reference.weights, rowAt(reference.metric, i, dim), -2 * getF64(reference.image, i), i + 1);
  }
  const norms = rowAt(reference.norms, start, 1);
  correlate(rowAt(reference.series, start, 1), reference.weights, dim, norms, reference.count, reference.distances);
  return sumOfLeast(reference.distances, reference.count, k, norm, ROUNDING * norm, reference.minima);
}

/** How many values lie below the given one by more than rounding. */
export function countBelow(values: usize, count: i32, value: f64): i32 {
  const limit = value * (1 - 100 * ROUNDING);
  let pairs = i64x2.splat(0);
  for (let at: usize = 0; at < (<usize>(count >> 1)) << 4; at += 16) {
    pairs = i64x2.sub(pairs, f64x2.lt(v128.load(values + at), f64x2.splat(limit)));
  }
  const last = count & 1 & <i32>(getF64(values, count - 1) < limit);
  return <i32>(i64x2.extract_lane(pairs, 0) + i64x2.extract_lane(pairs, 1)) + last;
}

/**
 * Sets `out[i]` to `norms[i]` plus the product of `weights` with the stretch of `series` that starts at i.
 * Eight results are made at a time, so up to seven past `count` are written.
 */
function correlate(series: usize, weights: usize, width: i32, norms: usize, count: i32, out: usize): void {
  for (let at: usize = 0; at < (<usize>count) << 3; at += 64) {
    let a = v128.load(norms + at);
    let b = v128.load(norms + at, 16);
    let c = v128.load(norms + at, 32);
    let d = v128.load(norms + at, 48);
    // Two lags on, three of the four stretches are at hand already.
    for (let parity: usize = 0; parity < 16; parity += 8) {
      const from = series + at;
      let first = v128.load(from + parity);
      let second = v128.load(from + parity, 16);
      let third = v128.load(from + parity, 32);
      for (let lag = parity; lag < (<usize>width) << 3; lag += 16) {
        const weight = v128.load64_splat(weights + lag);
        const fourth = v128.load(from + lag, 48);
        a = addProduct(a, weight, first);
        b = addProduct(b, weight, second);
        c = addProduct(c, weight, third);
        d = addProduct(d, weight, fourth);
        first = second;
        second = third;
        third = fourth;
      }
    }
    v128.store(out + at, a);
    v128.store(out + at, b, 16);
    v128.store(out + at, c, 32);
    v128.store(out + at, d, 48);
  }
}

/** The sum of the k least values, each raised by `offset`; a term up to `noise` counts as 0. Overwrites `values`. */
function sumOfLeast(values: usize, count: i32, k: i32, offset: f64, noise: f64, minima: usize): f64 {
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
