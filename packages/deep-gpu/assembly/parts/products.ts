import { multiplyTile, ZEROS } from "../../../kernels/assembly/lib/tile";
import { addProduct, at, scaleInto } from "./lanes";

/** Rows that `outer` packs at a time, so that its panels stay in the first cache. */
const OUTER_ROWS = 64;

@unmanaged
export class Pack {
  source: usize;
  out: usize;
  depth: i32;
  width: i32;
  depthStep: i32;
  widthStep: i32;
}

export function pack(op: Pack): void {
  const depthStep = (<usize>op.depthStep) << 2;
  const widthStep = (<usize>op.widthStep) << 2;
  let out = op.out;
  for (let panel = 0; panel < op.width; panel += 8) {
    let from = at(op.source, panel * op.widthStep);
    for (const end = at(out, 8 * op.depth); out < end; out += 32, from += depthStep) {
      v128.store(out, fourApart(from, widthStep));
      v128.store(out, fourApart(from + 4 * widthStep, widthStep), 16);
    }
  }
}

// @inline
function fourApart(from: usize, step: usize): v128 {
  if (step === 4) return v128.load(from);
  return f32x4(load<f32>(from), load<f32>(from + step), load<f32>(from + 2 * step), load<f32>(from + 3 * step));
}

/** One row by four panels, `gap` bytes apart; with a gap of 0, by one. It sums in the same order as a tile. */
function strip(left: usize, panel: usize, gap: usize, depth: i32, start: usize, out: usize): void {
  const step: usize = gap ? 32 : 0;
  let a0 = v128.load(start);
  let a1 = v128.load(start, 16);
  let b0 = v128.load(start + step);
  let b1 = v128.load(start + step, 16);
  let c0 = v128.load(start + 2 * step);
  let c1 = v128.load(start + 2 * step, 16);
  let d0 = v128.load(start + 3 * step);
  let d1 = v128.load(start + 3 * step, 16);
  for (let k = 0, cell = panel; k < depth; k++, cell += 32) {
    const value = v128.load32_splat(at(left, k));
    a0 = addProduct(a0, value, v128.load(cell));
    a1 = addProduct(a1, value, v128.load(cell, 16));
    b0 = addProduct(b0, value, v128.load(cell + gap));
    b1 = addProduct(b1, value, v128.load(cell + gap, 16));
    c0 = addProduct(c0, value, v128.load(cell + 2 * gap));
    c1 = addProduct(c1, value, v128.load(cell + 2 * gap, 16));
    d0 = addProduct(d0, value, v128.load(cell + 3 * gap));
    d1 = addProduct(d1, value, v128.load(cell + 3 * gap, 16));
  }
  v128.store(out, a0);
  v128.store(out, a1, 16);
  v128.store(out + step, b0);
  v128.store(out + step, b1, 16);
  v128.store(out + 2 * step, c0);
  v128.store(out + 2 * step, c1, 16);
  v128.store(out + 3 * step, d0);
  v128.store(out + 3 * step, d1, 16);
}

@unmanaged
export class Linear {
  x: usize;
  packed: usize;
  bias: usize;
  out: usize;
  rows: i32;
  depth: i32;
  stride: i32;
  width: i32;
  adds: i32;
}

// @inline
function startOf(op: Linear, out: usize, column: i32): usize {
  return op.adds ? out : op.bias ? at(op.bias, column) : ZEROS;
}

function fourRows(op: Linear, row: i32): void {
  const depth = op.depth;
  const left = at(op.x, row * op.stride);
  const leftRow = (<usize>op.stride) << 2;
  const outRow = (<usize>op.width) << 2;
  const startRow = op.adds ? outRow : 0;
  for (let column = 0; column < op.width; column += 8) {
    const out = at(op.out, row * op.width + column);
    const panel = at(op.packed, column * depth);
    multiplyTile<f32>(left, leftRow, 4, panel, 32, depth, startOf(op, out, column), startRow, out, outRow);
  }
}

/** Two rows by two panels, as a stream's two lanes need. It sums in the same order as a tile. */
function twoRows(op: Linear, row: i32, column: i32): void {
  const out = at(op.out, row * op.width + column);
  const outRow = (<usize>op.width) << 2;
  const start = startOf(op, out, column);
  const second = op.adds ? start + outRow : start;
  let a0 = v128.load(start);
  let a1 = v128.load(start, 16);
  let a2 = v128.load(start, 32);
  let a3 = v128.load(start, 48);
  let b0 = v128.load(second);
  let b1 = v128.load(second, 16);
  let b2 = v128.load(second, 32);
  let b3 = v128.load(second, 48);
  const leftRow = (<usize>op.stride) << 2;
  const gap = (<usize>op.depth) << 5;
  let left = at(op.x, row * op.stride);
  for (let cell = at(op.packed, column * op.depth), end = cell + gap; cell < end; cell += 32, left += 4) {
    const a = v128.load32_splat(left);
    const b = v128.load32_splat(left + leftRow);
    let weights = v128.load(cell);
    a0 = addProduct(a0, a, weights);
    b0 = addProduct(b0, b, weights);
    weights = v128.load(cell, 16);
    a1 = addProduct(a1, a, weights);
    b1 = addProduct(b1, b, weights);
    weights = v128.load(cell + gap);
    a2 = addProduct(a2, a, weights);
    b2 = addProduct(b2, b, weights);
    weights = v128.load(cell + gap, 16);
    a3 = addProduct(a3, a, weights);
    b3 = addProduct(b3, b, weights);
  }
  v128.store(out, a0);
  v128.store(out, a1, 16);
  v128.store(out, a2, 32);
  v128.store(out, a3, 48);
  v128.store(out + outRow, b0);
  v128.store(out + outRow, b1, 16);
  v128.store(out + outRow, b2, 32);
  v128.store(out + outRow, b3, 48);
}

export function linear(op: Linear): void {
  let whole = op.rows & ~3;
  for (let row = 0; row < whole; row += 4) fourRows(op, row);
  if (op.rows - whole >= 2 && op.width % 16 === 0) {
    for (let column = 0; column < op.width; column += 16) twoRows(op, whole, column);
    whole += 2;
  }
  for (let column = 0; column < op.width; ) {
    const isWide = column + 32 <= op.width;
    for (let row = whole; row < op.rows; row++) {
      const out = at(op.out, row * op.width + column);
      const gap: usize = isWide ? (<usize>op.depth) << 5 : 0;
      strip(at(op.x, row * op.stride), at(op.packed, column * op.depth), gap, op.depth, startOf(op, out, column), out);
    }
    column += isWide ? 32 : 8;
  }
}

@unmanaged
export class Outer {
  dy: usize;
  x: usize;
  dWeights: usize;
  dBias: usize;
  rows: i32;
  width: i32;
  stride: i32;
}

/** Copies eight columns to a panel, and adds their sums to `totals` if that is given. */
function packPanel(source: usize, rows: i32, stride: i32, panel: usize, totals: usize): void {
  const step = (<usize>stride) << 2;
  let low = f32x4.splat(0);
  let high = low;
  for (let from = source, to = panel, end = at(panel, 8 * rows); to < end; from += step, to += 32) {
    const first = v128.load(from);
    const second = v128.load(from, 16);
    v128.store(to, first);
    v128.store(to, second, 16);
    low = f32x4.add(low, first);
    high = f32x4.add(high, second);
  }
  if (!totals) return;
  v128.store(totals, f32x4.add(v128.load(totals), low));
  v128.store(totals, f32x4.add(v128.load(totals, 16), high), 16);
}

function fourOutputs(left: usize, right: usize, rows: i32, stride: i32, dWeights: usize): void {
  const outRow = (<usize>stride) << 2;
  for (let column = 0; column < stride; column += 8) {
    const out = at(dWeights, column);
    multiplyTile<f32>(left, 4, 32, at(right, column * rows), 32, rows, out, outRow, out, outRow);
  }
}

export function outer(op: Outer, scratch: usize): void {
  const stride = op.stride;
  const right = at(scratch, 8 * OUTER_ROWS);
  for (let first = 0; first < op.rows; first += OUTER_ROWS) {
    const rows = min(OUTER_ROWS, op.rows - first);
    for (let column = 0; column < stride; column += 8)
      packPanel(at(op.x, first * stride + column), rows, stride, at(right, column * rows), 0);
    for (let output = 0; output < op.width; output += 8) {
      packPanel(at(op.dy, first * op.width + output), rows, op.width, scratch, op.dBias ? at(op.dBias, output) : 0);
      fourOutputs(scratch, right, rows, stride, at(op.dWeights, output * stride));
      fourOutputs(at(scratch, 4), right, rows, stride, at(op.dWeights, (output + 4) * stride));
    }
  }
}

@unmanaged
export class Mix {
  source: usize;
  out: usize;
  table: usize;
  rows: i32;
  stride: i32;
  adds: i32;
}

export function mix(op: Mix): void {
  const stride = op.stride;
  for (let row = 0; row < op.rows; row++) {
    const out = at(op.out, row * stride);
    const first = load<i32>(at(op.table, row));
    const end = load<i32>(at(op.table, row + 1));
    if (first === end && !op.adds) memory.fill(out, 0, (<usize>stride) << 2);
    for (let term = first; term < end; term += 2) {
      const source = at(op.source, load<i32>(at(op.table, term)) * stride);
      scaleInto(out, source, load<f32>(at(op.table, term + 1)), stride, op.adds !== 0 || term > first);
    }
  }
}
