import { addProduct, at, dropoutKey, sigmoid, survives } from "./lanes";

/** tanh, or B2Bsqrt: sign(x) × (√(1 + |x|) − 1). */
// @inline
function squash(x: v128, root: bool): v128 {
  const one = f32x4.splat(1);
  if (root) return f32x4.div(x, f32x4.add(f32x4.sqrt(f32x4.add(f32x4.abs(x), one)), one));
  const half = sigmoid(f32x4.add(x, x));
  return f32x4.sub(f32x4.add(half, half), one);
}

/** The slope of `squash`, from its result. */
// @inline
function slope(y: v128, root: bool): v128 {
  const one = f32x4.splat(1);
  return root ? f32x4.div(f32x4.splat(0.5), f32x4.add(f32x4.abs(y), one)) : f32x4.sub(one, f32x4.mul(y, y));
}

// @inline
function gateSlope(y: v128): v128 {
  return f32x4.sub(y, f32x4.mul(y, y));
}

/** Gradients fade over the steps, and subnormal numbers are slow. */
// @inline
function flushed(x: v128): v128 {
  return v128.andnot(x, f32x4.lt(f32x4.abs(x), f32x4.splat(1e-24)));
}

@unmanaged
export class Cell {
  gates: usize;
  before: usize;
  cells: usize;
  squashed: usize;
  out: usize;
  rows: i32;
  width: i32;
  root: i32;
}

function applySigmoid(start: usize, bytes: usize): void {
  for (let to = start; to < start + bytes; to += 16) v128.store(to, sigmoid(v128.load(to)));
}

export function cell(op: Cell): void {
  const block = (<usize>op.width) << 2;
  const root = op.root !== 0;
  // Short loops, because one long one would run out of registers.
  for (let row = 0; row < op.rows; row++) {
    const gates = at(op.gates, 4 * row * op.width);
    const offset = <usize>row * block;
    applySigmoid(gates, 2 * block);
    applySigmoid(gates + 3 * block, block);
    for (let j: usize = 0; j < block; j += 16) {
      const candidate = squash(v128.load(gates + 2 * block + j), root);
      const kept = op.before
        ? f32x4.mul(v128.load(gates + block + j), v128.load(op.before + offset + j))
        : f32x4.splat(0);
      v128.store(gates + 2 * block + j, candidate);
      v128.store(op.cells + offset + j, addProduct(kept, v128.load(gates + j), candidate));
    }
    for (let j: usize = 0; j < block; j += 16) {
      const squashed = squash(v128.load(op.cells + offset + j), root);
      v128.store(op.squashed + offset + j, squashed);
      v128.store(op.out + offset + j, f32x4.mul(squashed, v128.load(gates + 3 * block + j)));
    }
  }
}

@unmanaged
export class CellBack {
  gates: usize;
  before: usize;
  squashed: usize;
  dOut: usize;
  carry: usize;
  rows: i32;
  width: i32;
  root: i32;
}

export function cellBack(op: CellBack): void {
  const block = (<usize>op.width) << 2;
  const root = op.root !== 0;
  for (let row = 0; row < op.rows; row++) {
    for (let j: usize = 0; j < block; j += 16) {
      const gates = at(op.gates, 4 * row * op.width) + j;
      const offset = <usize>row * block + j;
      const dOut = flushed(v128.load(op.dOut + offset));
      const squashed = v128.load(op.squashed + offset);
      const output = v128.load(gates + 3 * block);
      v128.store(gates + 3 * block, f32x4.mul(f32x4.mul(dOut, squashed), gateSlope(output)));
      const dCell = flushed(addProduct(v128.load(op.carry + offset), f32x4.mul(dOut, output), slope(squashed, root)));
      const forget = v128.load(gates + block);
      const before = op.before ? v128.load(op.before + offset) : f32x4.splat(0);
      v128.store(op.carry + offset, f32x4.mul(dCell, forget));
      v128.store(gates + block, f32x4.mul(f32x4.mul(dCell, before), gateSlope(forget)));
      const input = v128.load(gates);
      const candidate = v128.load(gates + 2 * block);
      v128.store(gates, f32x4.mul(f32x4.mul(dCell, candidate), gateSlope(input)));
      v128.store(gates + 2 * block, f32x4.mul(f32x4.mul(dCell, input), slope(candidate, root)));
    }
  }
}

@unmanaged
export class Mask {
  x: usize;
  gate: usize;
  out: usize;
  count: i32;
  rate: f32;
  salt: i32;
  seed: usize;
}

export function mask(op: Mask, run: i32): void {
  const rate = op.rate;
  const key = dropoutKey(op.seed, op.salt, run);
  const scale = f32x4.splat(1 / (1 - rate));
  const x = op.x;
  const gate = op.gate;
  const out = op.out;
  let indices = i32x4(0, 1, 2, 3);
  for (let j: usize = 0, end = (<usize>op.count) << 2; j < end; j += 16) {
    let value = f32x4.mul(v128.load(x + j), scale);
    if (gate) value = v128.andnot(value, f32x4.le(v128.load(gate + j), f32x4.splat(0)));
    if (rate > 0) value = v128.and(value, survives(indices, key, rate));
    v128.store(out + j, value);
    indices = i32x4.add(indices, i32x4.splat(4));
  }
}
