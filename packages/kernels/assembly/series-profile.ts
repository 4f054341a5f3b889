// The nearest windows of a reference series to each window of a query series, eight diagonals at a time.
// Along a diagonal, the sum for one pair of windows follows from the pair before it in O(1).
import { getF64, getI32, rowAt, setF64, setI32 } from "./lib/simd";

const LANES = 8;
/** Eight keys and their query window. */
const HIT_BYTES: usize = 80;

// A series is a table of rows, the values and then these, each `stride` long, whose first entry is window 0. See src/series/windows.ts.
const MEANS = 1;
const HALF_STEPS = 2;
const SURPRISES = 3;
const WEIGHTS = 4;
const RESTARTS = 5;

// @inline
function pairAt(array: usize, index: i32): v128 {
  return v128.load(array + ((<usize>index) << 3));
}

/** The covariances, or squared distances, of one query window and two neighbouring reference windows. */
function sumDirectly(query: usize, mean: f64, reference: usize, means: v128, window: i32, centred: bool): v128 {
  let sum = f64x2.splat(0);
  for (let t = 0; t < window; t++) {
    const own = f64x2.splat(getF64(query, t) - mean);
    const other = f64x2.sub(pairAt(reference, t), means);
    const gap = f64x2.sub(own, other);
    sum = f64x2.add(sum, centred ? f64x2.mul(own, other) : f64x2.mul(gap, gap));
  }
  return sum;
}

/** Each window keeps its `k` lowest keys in descending order, so that the first is the one to beat. */
// @inline
function offer(keys: usize, places: usize, k: i32, key: f64, place: i32): void {
  if (!(key < getF64(keys, 0))) return;
  let slot = 0;
  for (; slot + 1 < k && key < getF64(keys, slot + 1); slot++) {
    setF64(keys, slot, getF64(keys, slot + 1));
    setI32(places, slot, getI32(places, slot + 1));
  }
  setF64(keys, slot, key);
  setI32(places, slot, place);
}

// @inline
function advance(sum: v128, first: v128, second: v128, otherFirst: v128, otherSecond: v128, centred: bool): v128 {
  if (centred) return f64x2.add(sum, f64x2.add(f64x2.mul(first, otherSecond), f64x2.mul(second, otherFirst)));
  const entering = f64x2.sub(first, otherFirst);
  const leaving = f64x2.sub(second, otherSecond);
  return f64x2.add(sum, f64x2.mul(f64x2.sub(entering, leaving), f64x2.add(entering, leaving)));
}

// @inline
function join(
  from: i32,
  to: i32,
  query: usize,
  queryStride: i32,
  reference: usize,
  stride: i32,
  windows: i32,
  window: i32,
  lowestLag: i32,
  highestLag: i32,
  k: i32,
  keys: usize,
  places: usize,
  hits: usize,
  centred: bool,
): void {
  const ownFirsts = centred ? rowAt(query, HALF_STEPS, queryStride) : rowAt(query, window - 1, 1);
  const ownSeconds = centred ? rowAt(query, SURPRISES, queryStride) : query - 8;
  const firsts = centred ? rowAt(reference, HALF_STEPS, stride) : rowAt(reference, window - 1, 1);
  const seconds = centred ? rowAt(reference, SURPRISES, stride) : reference - 8;
  const weights = rowAt(reference, WEIGHTS, stride);
  const means = rowAt(reference, MEANS, stride);
  const ownRestarts = rowAt(query, RESTARTS, queryStride);
  const restarts = rowAt(reference, RESTARTS, stride);
  for (let lag = max(lowestLag, 1 - to); lag <= min(highestLag, windows - 1 - from); lag += LANES) {
    const end = min(to, windows - lag);
    for (let i = max(from, 1 - LANES - lag); i < end; ) {
      let j = i + lag;
      const stop = min(end, min(<i32>getF64(ownRestarts, i), <i32>getF64(restarts, j) - lag));
      const own = rowAt(query, i, 1);
      const mean = getF64(rowAt(query, MEANS, queryStride), i);
      let a = sumDirectly(own, mean, rowAt(reference, j, 1), pairAt(means, j), window, centred);
      let b = sumDirectly(own, mean, rowAt(reference, j + 2, 1), pairAt(means, j + 2), window, centred);
      let c = sumDirectly(own, mean, rowAt(reference, j + 4, 1), pairAt(means, j + 4), window, centred);
      let d = sumDirectly(own, mean, rowAt(reference, j + 6, 1), pairAt(means, j + 6), window, centred);
      let hit = hits;
      // The hot loop makes no call, so that the sums stay in registers. It notes the keys that may be improvements.
      while (true) {
        const weight = rowAt(weights, j, 1);
        const keyA = f64x2.mul(a, v128.load(weight));
        const keyB = f64x2.mul(b, v128.load(weight, 16));
        const keyC = f64x2.mul(c, v128.load(weight, 32));
        const keyD = f64x2.mul(d, v128.load(weight, 48));
        const worst = v128.load64_splat(rowAt(keys, i, k));
        const lowest = f64x2.pmin(f64x2.pmin(f64x2.pmin(f64x2.pmin(worst, keyA), keyB), keyC), keyD);
        if (v128.any_true(f64x2.lt(lowest, worst))) {
          v128.store(hit, keyA);
          v128.store(hit, keyB, 16);
          v128.store(hit, keyC, 32);
          v128.store(hit, keyD, 48);
          store<i32>(hit, i, 64);
          hit += HIT_BYTES;
        }
        if (++i >= stop) break;
        const first = v128.load64_splat(rowAt(ownFirsts, i, 1));
        const second = v128.load64_splat(rowAt(ownSeconds, i, 1));
        const x = rowAt(firsts, ++j, 1);
        const y = rowAt(seconds, j, 1);
        a = advance(a, first, second, v128.load(x), v128.load(y), centred);
        b = advance(b, first, second, v128.load(x, 16), v128.load(y, 16), centred);
        c = advance(c, first, second, v128.load(x, 32), v128.load(y, 32), centred);
        d = advance(d, first, second, v128.load(x, 48), v128.load(y, 48), centred);
      }
      for (; hit > hits; hit -= HIT_BYTES) {
        const noted = hit - HIT_BYTES;
        const row = load<i32>(noted, 64);
        for (let lane = 0; lane < LANES && lag + lane <= highestLag; lane++) {
          offer(rowAt(keys, row, k), places + ((<usize>row * <usize>k) << 2), k, getF64(noted, lane), row + lag + lane);
        }
      }
    }
  }
}

/** A task is a block of query windows, so no two tasks write to the same place. */
export function nearestWindows(
  task: i32,
  thread: i32,
  block: i32,
  query: usize,
  queryStride: i32,
  queries: i32,
  reference: usize,
  stride: i32,
  windows: i32,
  window: i32,
  lowestLag: i32,
  highestLag: i32,
  k: i32,
  keys: usize,
  places: usize,
  scratch: usize,
  centred: bool,
): void {
  const hits = scratch + <usize>thread * <usize>block * HIT_BYTES;
  const from = task * block;
  const to = min(queries, from + block);
  if (centred)
    join(
      from,
      to,
      query,
      queryStride,
      reference,
      stride,
      windows,
      window,
      lowestLag,
      highestLag,
      k,
      keys,
      places,
      hits,
      true,
    );
  else
    join(
      from,
      to,
      query,
      queryStride,
      reference,
      stride,
      windows,
      window,
      lowestLag,
      highestLag,
      k,
      keys,
      places,
      hits,
      false,
    );
}
