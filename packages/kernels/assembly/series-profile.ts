// The nearest windows of a reference series to each window of a query series, eight diagonals at a time.
// Along a diagonal, the sum for one pair of windows follows from the pair before it in O(1).
import { getF64, getI32, rowAt, setF64, setI32 } from "./lib/simd";

const LANES = 8;
/** Eight keys, and the address of their query window's own. */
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

@unmanaged
class Join {
  /** Query windows per task. */
  block: i32;
  query: usize;
  queryStride: i32;
  queries: i32;
  reference: usize;
  stride: i32;
  windows: i32;
  window: i32;
  centred: i32;
  k: i32;
  keys: usize;
  places: usize;
  scratch: usize;
}

/**
 * Follows eight diagonals from the pair (i, j) for `steps` pairs, and returns the end of the keys that it noted as
 * possible improvements. The loop makes no call and moves few pointers, so that all stays in registers.
 */
// @inline
function follow(job: Join, i: i32, j: i32, steps: i32, hits: usize, centred: bool): usize {
  const window = job.window;
  const own = rowAt(job.query, i, 1);
  const other = rowAt(job.reference, j, 1);
  const mean = getF64(rowAt(own, MEANS, job.queryStride), 0);
  const means = rowAt(other, MEANS, job.stride);
  let a = sumDirectly(own, mean, other, pairAt(means, 0), window, centred);
  let b = sumDirectly(own, mean, other + 16, pairAt(means, 2), window, centred);
  let c = sumDirectly(own, mean, other + 32, pairAt(means, 4), window, centred);
  let d = sumDirectly(own, mean, other + 48, pairAt(means, 6), window, centred);
  let ownFirst = centred ? rowAt(own, HALF_STEPS, job.queryStride) + 8 : rowAt(own, window, 1);
  let ownSecond = centred ? rowAt(own, SURPRISES, job.queryStride) + 8 : own;
  let x = centred ? rowAt(other, HALF_STEPS, job.stride) + 8 : rowAt(other, window, 1);
  let y = centred ? rowAt(other, SURPRISES, job.stride) + 8 : other;
  let weight = rowAt(other, WEIGHTS, job.stride);
  let key = rowAt(job.keys, i, job.k);
  const keyStep = (<usize>job.k) << 3;
  const end = rowAt(weight, steps, 1);
  let hit = hits;
  do {
    const keyA = f64x2.mul(a, v128.load(weight));
    const keyB = f64x2.mul(b, v128.load(weight, 16));
    const keyC = f64x2.mul(c, v128.load(weight, 32));
    const keyD = f64x2.mul(d, v128.load(weight, 48));
    const worst = v128.load64_splat(key);
    const lowest = f64x2.pmin(f64x2.pmin(f64x2.pmin(f64x2.pmin(worst, keyA), keyB), keyC), keyD);
    if (i64x2.bitmask(f64x2.lt(lowest, worst))) {
      v128.store(hit, keyA);
      v128.store(hit, keyB, 16);
      v128.store(hit, keyC, 32);
      v128.store(hit, keyD, 48);
      store<usize>(hit, key, 64);
      hit += HIT_BYTES;
    }
    const first = v128.load64_splat(ownFirst);
    const second = v128.load64_splat(ownSecond);
    a = advance(a, first, second, v128.load(x), v128.load(y), centred);
    b = advance(b, first, second, v128.load(x, 16), v128.load(y, 16), centred);
    c = advance(c, first, second, v128.load(x, 32), v128.load(y, 32), centred);
    d = advance(d, first, second, v128.load(x, 48), v128.load(y, 48), centred);
    ownFirst += 8;
    ownSecond += 8;
    x += 8;
    y += 8;
    key += keyStep;
    weight += 8;
  } while (weight < end);
  return hit;
}

function followShapes(job: Join, i: i32, j: i32, steps: i32, hits: usize): usize {
  return follow(job, i, j, steps, hits, true);
}

function followValues(job: Join, i: i32, j: i32, steps: i32, hits: usize): usize {
  return follow(job, i, j, steps, hits, false);
}

/** A task is a block of query windows, so no two tasks write to the same place. */
export function nearestWindows(task: i32, thread: i32, job: Join, lowestLag: i32, highestLag: i32): void {
  const k = job.k;
  const hits = job.scratch + <usize>thread * <usize>job.block * HIT_BYTES;
  const from = task * job.block;
  const to = min(job.queries, from + job.block);
  const ownRestarts = rowAt(job.query, RESTARTS, job.queryStride);
  const restarts = rowAt(job.reference, RESTARTS, job.stride);
  for (let lag = max(lowestLag, 1 - to); lag <= min(highestLag, job.windows - 1 - from); lag += LANES) {
    const end = min(to, job.windows - lag);
    for (let i = max(from, 1 - LANES - lag); i < end; ) {
      const restart = min(<i32>getF64(ownRestarts, i), <i32>getF64(restarts, i + lag) - lag);
      const steps = max(1, min(end, restart) - i);
      const last = job.centred
        ? followShapes(job, i, i + lag, steps, hits)
        : followValues(job, i, i + lag, steps, hits);
      for (let hit = last - HIT_BYTES; hit >= hits; hit -= HIT_BYTES) {
        const keys = load<usize>(hit, 64);
        const row = <i32>((keys - job.keys) >> 3) / k;
        for (let lane = 0; lane < LANES && lag + lane <= highestLag; lane++) {
          offer(keys, job.places + ((keys - job.keys) >> 1), k, getF64(hit, lane), row + lag + lane);
        }
      }
      i += steps;
    }
  }
}
