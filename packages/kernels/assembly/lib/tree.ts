// The layout that src/neighbours/tree.ts builds, and the steps of a walk that visits nearer nodes first.
import { accumulate, toDistance, toSum } from "./norms";
import { getF64, getI32, rowAt } from "./simd";

@unmanaged
export class Tree {
  norm: i32;
  width: i32;
  firstLeaf: i32;
  panels: usize;
  order: usize;
  starts: usize;
  ends: usize;
  lowestRows: usize;
  boxes: usize;
  /** Zero for a k-d tree. */
  radii: usize;
}

/** A thread's scratch space holds one panel's sums, then the stack of nodes to visit, then one row. */
export const STACK_OFFSET: usize = 64;
export const ROW_OFFSET: usize = 1024;

// @inline
export function scratchOf(scratch: usize, thread: i32, width: i32): usize {
  return rowAt(scratch, thread, width + 144);
}

// @inline
export function push(top: usize, node: i32, bound: f64): usize {
  store<f64>(top, bound);
  store<i32>(top, node, 8);
  return top + 16;
}

function ballBound(norm: i32, sum: f64, radius: f64, p: f64): f64 {
  // The margin covers rounding, which could otherwise hide a row on the ball's surface.
  return toSum(norm, Math.max(0, toDistance(norm, sum, p) * (1 - 1e-12) - radius), p);
}

/** Pushes a node's children, each with the least sum that its rows can have, the nearer on top. */
// @inline
export function pushChildren(norm: i32, tree: Tree, node: i32, row: usize, p: f64, top: usize): usize {
  const width = tree.width;
  let box = rowAt(tree.boxes, node, 4 * width);
  let sums = f64x2.splat(0);
  for (let j = 0; j < width; j++, box += 32) {
    const value = f64x2.splat(getF64(row, j));
    sums = accumulate(norm, sums, value, f64x2.pmin(f64x2.pmax(value, v128.load(box)), v128.load(box, 16)), p);
  }
  const child = 2 * node + 1;
  let left = f64x2.extract_lane(sums, 0);
  let right = f64x2.extract_lane(sums, 1);
  const rightFirst = <i32>(right < left);
  if (tree.radii) {
    left = ballBound(norm, left, getF64(tree.radii, child), p);
    right = ballBound(norm, right, getF64(tree.radii, child + 1), p);
  }
  push(top + 16 - (rightFirst << 4), child, left);
  push(top + (rightFirst << 4), child + 1, right);
  return top + 32;
}

/** Copies the row at a position of the tree out of its panel, and returns its index. */
// @inline
export function unpackRow(tree: Tree, position: i32, row: usize): i32 {
  const first = rowAt(tree.panels, position & ~7, tree.width) + ((position & 7) << 3);
  for (let j = 0; j < tree.width; j++) store<f64>(row + (j << 3), load<f64>(first + (j << 6)));
  return getI32(tree.order, position);
}
