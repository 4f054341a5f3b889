import { at, dot, dropoutKey, leastKept, scaleInto, survives } from "./lanes";

@unmanaged
export class Heads {
  qkv: usize;
  table: usize;
  shares: usize;
  kept: usize;
  /** The output, or its gradient. */
  out: usize;
  rows: i32;
  heads: i32;
  headWidth: i32;
  stride: i32;
  longest: i32;
}

@unmanaged
export class Attend extends Heads {
  rate: f32;
  salt: i32;
  seed: usize;
}

@unmanaged
export class AttendBack extends Heads {
  dQkv: usize;
}

const QUERY = 0;
const KEY = 1;
const VALUE = 2;

// @inline
function partOf(op: Heads, qkv: usize, row: i32, part: i32, head: i32): usize {
  return at(qkv, (3 * row + part) * op.stride + head * op.headWidth);
}

// @inline
function outOf(op: Heads, row: i32, head: i32): usize {
  return at(op.out, row * op.stride + head * op.headWidth);
}

export function attend(op: Attend, run: i32): void {
  const key = dropoutKey(op.seed, op.salt, run);
  const least = leastKept(op.rate);
  const width = op.headWidth;
  const scale: f32 = 1 / sqrt<f32>(<f32>width);
  for (let pair = 0; pair < op.rows * op.heads; pair++) {
    const row = pair / op.heads;
    const head = pair % op.heads;
    const start = load<i32>(at(op.table, 2 * row));
    const length = load<i32>(at(op.table, 2 * row + 1));
    const shares = at(op.shares, pair * op.longest);
    let largest: f32 = -Infinity;
    for (let i = 0; i < length; i++) {
      const score = scale * dot(partOf(op, op.qkv, row, QUERY, head), partOf(op, op.qkv, start + i, KEY, head), width);
      store<f32>(at(shares, i), score);
      largest = max(largest, score);
    }
    let total: f32 = 0;
    for (let i = 0; i < length; i++) {
      const share = Mathf.exp(max<f32>(load<f32>(at(shares, i)) - largest, -40));
      store<f32>(at(shares, i), share);
      total += share;
    }
    for (let i = 0; i < length; i++) {
      const share = load<f32>(at(shares, i)) / total;
      const stays = op.rate === 0 || v128.any_true(survives(i32x4.add(i32x4.splat(pair * op.longest + i), key), least));
      const kept: f32 = stays ? share / (1 - op.rate) : 0;
      store<f32>(at(shares, i), share);
      store<f32>(at(op.kept, pair * op.longest + i), kept);
      scaleInto(outOf(op, row, head), partOf(op, op.qkv, start + i, VALUE, head), kept, width, i > 0);
    }
  }
}

export function attendBack(op: AttendBack, scratch: usize): void {
  const width = op.headWidth;
  const scale: f32 = 1 / sqrt<f32>(<f32>width);
  for (let pair = 0; pair < op.rows * op.heads; pair++) {
    const row = pair / op.heads;
    const head = pair % op.heads;
    const start = load<i32>(at(op.table, 2 * row));
    const length = load<i32>(at(op.table, 2 * row + 1));
    const shares = at(op.shares, pair * op.longest);
    let total: f32 = 0;
    for (let i = 0; i < length; i++) {
      const along = dot(outOf(op, row, head), partOf(op, op.qkv, start + i, VALUE, head), width);
      const pull = along * load<f32>(at(op.kept, pair * op.longest + i));
      store<f32>(at(scratch, i), pull);
      total += pull;
    }
    for (let i = 0; i < length; i++) {
      const dScore = scale * (load<f32>(at(scratch, i)) - total * load<f32>(at(shares, i)));
      store<f32>(at(shares, i), dScore);
      scaleInto(partOf(op, op.dQkv, row, QUERY, head), partOf(op, op.qkv, start + i, KEY, head), dScore, width, i > 0);
    }
  }
}

export function attendKeys(op: AttendBack): void {
  const width = op.headWidth;
  for (let pair = 0; pair < op.rows * op.heads; pair++) {
    const row = pair / op.heads;
    const head = pair % op.heads;
    const start = load<i32>(at(op.table, 2 * row));
    const end = start + load<i32>(at(op.table, 2 * row + 1));
    for (let other = start; other < end; other++) {
      const entry = (other * op.heads + head) * op.longest + row - start;
      const query = partOf(op, op.qkv, other, QUERY, head);
      scaleInto(partOf(op, op.dQkv, row, KEY, head), query, load<f32>(at(op.shares, entry)), width, other > start);
      scaleInto(
        partOf(op, op.dQkv, row, VALUE, head),
        outOf(op, other, head),
        load<f32>(at(op.kept, entry)),
        width,
        other > start,
      );
    }
  }
}
