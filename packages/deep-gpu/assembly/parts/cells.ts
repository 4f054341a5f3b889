import { addProduct, at, dropoutKey, leastKept, sigmoid, survives } from "./lanes";

/** The slope of tanh, or with a `root` of B2Bsqrt, from its result. */
// @inline
function slope(y: v128, root: f32): v128 {
  if (root > 0) return f32x4.div(f32x4.splat(0.5), f32x4.add(f32x4.abs(y), f32x4.splat(root)));
  return f32x4.sub(f32x4.splat(1), f32x4.mul(y, y));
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
  root: f32;
}

// The loops below are short and have no branches, or V8 would build their constants anew in every round.

function applySigmoid(start: usize, bytes: usize): void {
  let to = start;
  do {
    v128.store(to, sigmoid(v128.load(to)));
    to += 16;
  } while (to < start + bytes);
}

/** tanh, or with a `root` B2Bsqrt: sign(x) × (√(root² + |x|) − root). */
function squash(source: usize, out: usize, bytes: usize, root: f32): void {
  let j: usize = 0;
  if (root > 0) {
    do {
      const x = v128.load(source + j);
      const size = f32x4.sqrt(f32x4.add(f32x4.abs(x), f32x4.splat(root * root)));
      v128.store(out + j, f32x4.div(x, f32x4.add(size, f32x4.splat(root))));
      j += 16;
    } while (j < bytes);
    return;
  }
  do {
    const x = v128.load(source + j);
    const half = sigmoid(f32x4.add(x, x));
    v128.store(out + j, f32x4.sub(f32x4.add(half, half), f32x4.splat(1)));
    j += 16;
  } while (j < bytes);
}

export function cell(op: Cell): void {
  const block = (<usize>op.width) << 2;
  for (let row = 0; row < op.rows; row++) {
    const gates = at(op.gates, 4 * row * op.width);
    const offset = <usize>row * block;
    const before = op.before ? op.before + offset : 0;
    const cells = op.cells + offset;
    const squashed = op.squashed + offset;
    const out = op.out + offset;
    applySigmoid(gates, 2 * block);
    squash(gates + 2 * block, gates + 2 * block, block, op.root);
    applySigmoid(gates + 3 * block, block);
    for (let j: usize = 0; j < block; j += 16) {
      const added = f32x4.mul(v128.load(gates + j), v128.load(gates + 2 * block + j));
      v128.store(cells + j, before ? addProduct(added, v128.load(gates + block + j), v128.load(before + j)) : added);
    }
    squash(cells, squashed, block, op.root);
    for (let j: usize = 0; j < block; j += 16)
      v128.store(out + j, f32x4.mul(v128.load(squashed + j), v128.load(gates + 3 * block + j)));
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
  root: f32;
}

// @inline
function rowBack(op: CellBack, row: i32, root: f32): void {
  const block = (<usize>op.width) << 2;
  const offset = <usize>row * block;
  const dOuts = op.dOut + offset;
  const results = op.squashed + offset;
  const carry = op.carry + offset;
  // With no step before, other values are read and then cleared.
  const earlier = op.before ? op.before + offset : results;
  const kept = i32x4.splat(op.before ? -1 : 0);
  let gates = op.gates + 4 * offset;
  let j: usize = 0;
  do {
    const dOut = flushed(v128.load(dOuts + j));
    const squashed = v128.load(results + j);
    const output = v128.load(gates + 3 * block);
    v128.store(gates + 3 * block, f32x4.mul(f32x4.mul(dOut, squashed), gateSlope(output)));
    const dCell = flushed(addProduct(v128.load(carry + j), f32x4.mul(dOut, output), slope(squashed, root)));
    const forget = v128.load(gates + block);
    v128.store(carry + j, f32x4.mul(dCell, forget));
    v128.store(gates + block, f32x4.mul(f32x4.mul(dCell, v128.and(v128.load(earlier + j), kept)), gateSlope(forget)));
    const input = v128.load(gates);
    const candidate = v128.load(gates + 2 * block);
    v128.store(gates, f32x4.mul(f32x4.mul(dCell, candidate), gateSlope(input)));
    v128.store(gates + 2 * block, f32x4.mul(f32x4.mul(dCell, input), slope(candidate, root)));
    gates += 16;
    j += 16;
  } while (j < block);
}

export function cellBack(op: CellBack): void {
  const root = op.root;
  for (let row = 0; row < op.rows; row++) {
    // The constant gives tanh a loop of its own.
    if (root > 0) rowBack(op, row, root);
    else rowBack(op, row, 0);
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

function drop(x: usize, out: usize, bytes: usize, key: v128, rate: f32): void {
  const scale = f32x4.splat(1 / (1 - rate));
  const least = leastKept(rate);
  let draws = i32x4.add(key, i32x4(0, 1, 2, 3));
  let j: usize = 0;
  do {
    v128.store(out + j, v128.and(f32x4.mul(v128.load(x + j), scale), survives(draws, least)));
    draws = i32x4.add(draws, i32x4.splat(4));
    j += 16;
  } while (j < bytes);
}

export function mask(op: Mask, run: i32): void {
  const bytes = (<usize>op.count) << 2;
  const x = op.x;
  const gate = op.gate;
  const out = op.out;
  for (let j: usize = 0; gate && j < bytes; j += 16)
    v128.store(out + j, v128.andnot(v128.load(x + j), f32x4.le(v128.load(gate + j), f32x4.splat(0))));
  if (op.rate > 0) drop(gate ? out : x, out, bytes, dropoutKey(op.seed, op.salt, run), op.rate);
}
