// Values of the built-in kernels between a row and rows that are packed in panels.
import { expLanes } from "../../kernels/assembly/lib/exp";
import { EUCLIDEAN, PANEL_ROWS, panelSums } from "../../kernels/assembly/lib/norms";
import { addProduct, getF64, rowAt, setF64 } from "../../kernels/assembly/lib/simd";
import { dot } from "../../kernels/assembly/lib/vectors";

const POLY = 1;
const RBF = 2;
const SIGMOID = 3;
const BLOCK = 256;
const QUERIES_PER_TASK = 32;

@unmanaged
class Packed {
  kernel: i32;
  degree: i32;
  width: i32;
  panels: usize;
  rows: i32;
}

// @inline
function panelProducts(row: usize, panel: usize, width: i32, out: usize): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let j = 0, cell = panel; j < width; j++, cell += 64) {
    const value = f64x2.splat(getF64(row, j));
    a = addProduct(a, value, v128.load(cell));
    b = addProduct(b, value, v128.load(cell, 16));
    c = addProduct(c, value, v128.load(cell, 32));
    d = addProduct(d, value, v128.load(cell, 48));
  }
  v128.store(out, a);
  v128.store(out, b, 16);
  v128.store(out, c, 32);
  v128.store(out, d, 48);
}

/** Writes whole panels, so `out` needs room for a multiple of eight values. */
function fillBlock(packed: Packed, row: usize, start: i32, count: i32, gamma: f64, coef0: f64, out: usize): void {
  const width = packed.width;
  const end = out + (count << 3);
  if (packed.kernel === RBF) {
    for (let i = 0; i < count; i += PANEL_ROWS)
      panelSums(EUCLIDEAN, row, rowAt(packed.panels, start + i, width), width, 2, out + (i << 3));
    const rate = f64x2.splat(-gamma);
    for (let at = out; at < end; at += 16) {
      const exponent = f64x2.mul(v128.load(at), rate);
      // Far below this, later products would be subnormal and slow.
      v128.store(at, v128.and(expLanes(exponent), f64x2.gt(exponent, f64x2.splat(-300))));
    }
    return;
  }
  for (let i = 0; i < count; i += PANEL_ROWS)
    panelProducts(row, rowAt(packed.panels, start + i, width), width, out + (i << 3));
  const one = f64x2.splat(1);
  for (let at = out; at < end && (packed.kernel === POLY || packed.kernel === SIGMOID); at += 16) {
    const base = addProduct(f64x2.splat(coef0), f64x2.splat(gamma), v128.load(at));
    let value = one;
    if (packed.kernel === POLY) for (let power = 0; power < packed.degree; power++) value = f64x2.mul(value, base);
    else value = f64x2.sub(one, f64x2.div(f64x2.splat(2), f64x2.add(one, expLanes(f64x2.add(base, base)))));
    v128.store(at, value);
  }
}

export function fillRow(
  task: i32,
  _thread: i32,
  packed: Packed,
  row: usize,
  perTask: i32,
  gamma: f64,
  coef0: f64,
  out: usize,
): void {
  for (let start = task * perTask; start < min(packed.rows, (task + 1) * perTask); start += BLOCK) {
    fillBlock(packed, row, start, min(BLOCK, packed.rows - start), gamma, coef0, out + (start << 3));
  }
}

/** Per query, the sum of its kernel values times the rows' weights. A block of rows stays in cache for all queries. */
export function sumRows(
  task: i32,
  thread: i32,
  packed: Packed,
  queries: usize,
  count: i32,
  weights: usize,
  gamma: f64,
  coef0: f64,
  scratch: usize,
  out: usize,
): void {
  const values = rowAt(scratch, thread, BLOCK);
  for (let start = 0; start < packed.rows; start += BLOCK) {
    const size = min(BLOCK, packed.rows - start);
    for (let query = task * QUERIES_PER_TASK; query < min(count, (task + 1) * QUERIES_PER_TASK); query++) {
      fillBlock(packed, rowAt(queries, query, packed.width), start, size, gamma, coef0, values);
      setF64(out, query, getF64(out, query) + dot(values, weights + (start << 3), size));
    }
  }
}
