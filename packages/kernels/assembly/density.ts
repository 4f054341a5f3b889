// Kernel sums over a tree. Nodes that cannot move a sum by more than the tolerance are left out.
import { expLanes } from "./lib/exp";
import {
  CANBERRA,
  CHEBYSHEV,
  EUCLIDEAN,
  HAMMING,
  MANHATTAN,
  MINKOWSKI,
  PANEL_ROWS,
  panelSums,
  toDistance,
} from "./lib/norms";
import { addLanes, getF64, getI32, rowAt, setF64 } from "./lib/simd";
import { push, pushChildren, STACK_OFFSET, scratchOf, Tree } from "./lib/tree";

const GAUSSIAN = 0;
const EXPONENTIAL = 1;
const TOPHAT = 2;
const EPANECHNIKOV = 3;
const LINEAR = 4;
const QUERIES_PER_TASK = 16;

@unmanaged
class Job {
  kernel: i32;
  queries: usize;
  count: i32;
  /** Per query, a number added to the exponent so that the nearest row weighs 1 and nothing underflows. */
  shifts: usize;
  /** Per query, the absolute error allowed. */
  slacks: usize;
  sums: usize;
  scratch: usize;
}

// @inline
function weigh(norm: i32, kernel: i32, sums: v128, p: f64, perBandwidth: v128, shift: v128): v128 {
  let u = sums;
  if (norm === MINKOWSKI) {
    u = f64x2(toDistance(norm, f64x2.extract_lane(sums, 0), p), toDistance(norm, f64x2.extract_lane(sums, 1), p));
  } else if (norm === EUCLIDEAN && kernel !== GAUSSIAN) u = f64x2.sqrt(sums);
  u = f64x2.mul(u, perBandwidth);
  if (kernel <= EXPONENTIAL) {
    if (kernel === GAUSSIAN) u = f64x2.mul(u, f64x2.mul(f64x2.splat(0.5), norm === EUCLIDEAN ? perBandwidth : u));
    return expLanes(f64x2.pmin(f64x2.sub(shift, u), f64x2.splat(0)));
  }
  const one = f64x2.splat(1);
  const inside = f64x2.lt(u, one);
  if (kernel === TOPHAT) return v128.and(inside, one);
  if (kernel === EPANECHNIKOV) return v128.and(inside, f64x2.sub(one, f64x2.mul(u, u)));
  if (kernel === LINEAR) return v128.and(inside, f64x2.sub(one, u));
  if (!v128.any_true(inside)) return inside;
  u = f64x2.mul(f64x2.pmin(u, one), f64x2.splat(Math.PI / 2));
  return v128.and(inside, f64x2(Math.cos(f64x2.extract_lane(u, 0)), Math.cos(f64x2.extract_lane(u, 1))));
}

// @inline
function sumTask(norm: i32, task: i32, scratch: usize, tree: Tree, job: Job, p: f64, bandwidth: f64, rtol: f64): void {
  const width = tree.width;
  const kernel = job.kernel;
  const rows = <f64>getI32(tree.ends, 0);
  const perBandwidth = f64x2.splat(1 / bandwidth);
  for (let query = task * QUERIES_PER_TASK; query < min(job.count, (task + 1) * QUERIES_PER_TASK); query++) {
    const row = rowAt(job.queries, query, width);
    const shift = f64x2.splat(getF64(job.shifts, query));
    let total = f64x2.splat(0);
    let top = push(scratch + STACK_OFFSET, 0, 0);
    while (top > scratch + STACK_OFFSET) {
      top -= 16;
      const node = load<i32>(top, 8);
      const most = f64x2.extract_lane(weigh(norm, kernel, v128.load64_splat(top), p, perBandwidth, shift), 0);
      if (most * rows <= rtol * addLanes(total) + getF64(job.slacks, query)) continue;
      if (node < tree.firstLeaf) {
        top = pushChildren(norm, tree, node, row, p, top);
        continue;
      }
      const end = getI32(tree.ends, node);
      for (let start = getI32(tree.starts, node); start < end; start += PANEL_ROWS) {
        panelSums(norm, row, rowAt(tree.panels, start, width), width, p, scratch);
        for (let i = end - start; i < PANEL_ROWS; i++) setF64(scratch, i, Infinity);
        for (let pair: usize = 0; pair < 64; pair += 16) {
          total = f64x2.add(total, weigh(norm, kernel, v128.load(scratch + pair), p, perBandwidth, shift));
        }
      }
    }
    setF64(job.sums, query, addLanes(total));
  }
}

export function sumKernels(task: i32, thread: i32, tree: Tree, job: Job, p: f64, bandwidth: f64, rtol: f64): void {
  const scratch = scratchOf(job.scratch, thread, tree.width);
  if (tree.norm === EUCLIDEAN) sumTask(EUCLIDEAN, task, scratch, tree, job, p, bandwidth, rtol);
  else if (tree.norm === MANHATTAN) sumTask(MANHATTAN, task, scratch, tree, job, p, bandwidth, rtol);
  else if (tree.norm === CHEBYSHEV) sumTask(CHEBYSHEV, task, scratch, tree, job, p, bandwidth, rtol);
  else if (tree.norm === MINKOWSKI) sumTask(MINKOWSKI, task, scratch, tree, job, p, bandwidth, rtol);
  else if (tree.norm === CANBERRA) sumTask(CANBERRA, task, scratch, tree, job, p, bandwidth, rtol);
  else sumTask(HAMMING, task, scratch, tree, job, p, bandwidth, rtol);
}
