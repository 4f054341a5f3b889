import { getF64, getI32, rowAt, setF64 } from "../../kernels/assembly/lib/simd";

/** A task's rows are laid out column by column, so that neighbouring rows lie at constant offsets. */
const ROWS_PER_TASK = 120;

/** A node takes 16 bytes: its cut, the byte offset of its column, and the byte offset of its left child. */
// @inline
function child(nodes: usize, node: usize, value: f64): usize {
  return load<u32>(nodes + node, 12) + ((<usize>(value > load<f64>(nodes + node))) << 4);
}

// @inline
function cellOf(nodes: usize, node: usize, rows: usize): usize {
  return rows + load<u32>(nodes + node, 8);
}

// @inline
function addLength(total: usize, lengths: usize, node: usize): void {
  store<f64>(total, load<f64>(total) + load<f64>(lengths + (node >> 1)));
}

/** A leaf leads to itself, so every walk takes `depth` steps and has no branch. Six walk together to hide latency. */
// @inline
function walkSix(nodes: usize, lengths: usize, root: usize, depth: i32, rows: usize, totals: usize): void {
  let a = root;
  let b = root;
  let c = root;
  let d = root;
  let e = root;
  let f = root;
  let steps = depth;
  do {
    a = child(nodes, a, load<f64>(cellOf(nodes, a, rows)));
    b = child(nodes, b, load<f64>(cellOf(nodes, b, rows), 8));
    c = child(nodes, c, load<f64>(cellOf(nodes, c, rows), 16));
    d = child(nodes, d, load<f64>(cellOf(nodes, d, rows), 24));
    e = child(nodes, e, load<f64>(cellOf(nodes, e, rows), 32));
    f = child(nodes, f, load<f64>(cellOf(nodes, f, rows), 40));
  } while (--steps);
  addLength(totals, lengths, a);
  addLength(totals + 8, lengths, b);
  addLength(totals + 16, lengths, c);
  addLength(totals + 24, lengths, d);
  addLength(totals + 32, lengths, e);
  addLength(totals + 40, lengths, f);
}

/** Scores rows by their path lengths. `totals` starts as zeros, with room for a multiple of six rows. */
export function sumPaths(
  task: i32,
  thread: i32,
  values: usize,
  rows: i32,
  width: i32,
  nodes: usize,
  lengths: usize,
  roots: usize,
  trees: i32,
  depth: i32,
  scratch: usize,
  totals: usize,
): void {
  const start = task * ROWS_PER_TASK;
  const count = min(ROWS_PER_TASK, rows - start);
  const block = rowAt(scratch, thread * width, ROWS_PER_TASK);
  for (let i = 0; i < count; i++) {
    for (let j = 0; j < width; j++) setF64(block, j * ROWS_PER_TASK + i, getF64(rowAt(values, start + i, width), j));
  }
  for (let tree = 0; tree < trees; tree++) {
    const root = (<usize>getI32(roots, tree)) << 4;
    for (let i = 0; i < count; i += 6)
      walkSix(nodes, lengths, root, depth, block + (i << 3), totals + ((start + i) << 3));
  }
  for (let i = start; i < start + count; i++) setF64(totals, i, 2 ** (-getF64(totals, i) / trees));
}
