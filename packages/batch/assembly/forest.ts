import { getF64, getI32, rowAt, setF64 } from "../../kernels/assembly/lib/simd";

const ROWS_PER_TASK = 256;

/** A node takes 16 bytes: its cut, the byte offset of its column, and the byte offset of its left child. */
// @inline
function descend(nodes: usize, node: usize, row: usize): usize {
  const at = nodes + node;
  return load<u32>(at, 12) + ((<usize>(load<f64>(row + load<u32>(at, 8)) > load<f64>(at))) << 4);
}

// @inline
function addLength(total: usize, lengths: usize, node: usize): void {
  store<f64>(total, load<f64>(total) + load<f64>(lengths + (node >> 1)));
}

/**
 * Sums each row's path lengths. A leaf leads to itself, so every walk takes `depth` steps and has no branch; four rows
 * walk together to hide the latency. `values` and `totals` have room for a multiple of four rows.
 */
export function sumPaths(
  task: i32,
  _thread: i32,
  values: usize,
  rows: i32,
  width: i32,
  nodes: usize,
  lengths: usize,
  roots: usize,
  trees: i32,
  depth: i32,
  totals: usize,
): void {
  const start = task * ROWS_PER_TASK;
  const end = min(rows, start + ROWS_PER_TASK);
  const stride = (<usize>width) << 3;
  for (let tree = 0; tree < trees; tree++) {
    const root = (<usize>getI32(roots, tree)) << 4;
    for (let i = start; i < end; i += 4) {
      const row = rowAt(values, i, width);
      let a = root;
      let b = root;
      let c = root;
      let d = root;
      for (let step = depth; step > 0; step--) {
        a = descend(nodes, a, row);
        b = descend(nodes, b, row + stride);
        c = descend(nodes, c, row + 2 * stride);
        d = descend(nodes, d, row + 3 * stride);
      }
      const total = totals + (i << 3);
      addLength(total, lengths, a);
      addLength(total + 8, lengths, b);
      addLength(total + 16, lengths, c);
      addLength(total + 24, lengths, d);
    }
  }
  for (let i = start; i < end; i++) setF64(totals, i, 2 ** (-getF64(totals, i) / trees));
}
