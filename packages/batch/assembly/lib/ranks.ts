// How far out in its column each value lies.
import { getF64, getI32, rowAt, setF64, setI32 } from "../../../kernels/assembly/lib/simd";
import { CHUNK, countBelow, Mixes } from "./mixes";

const DIGIT_BITS = 11;
const DIGITS = 6;

/** Bits that sort as the double does. Adding zero makes −0 equal to 0. */
// @inline
function sortKey(value: f64): u64 {
  const bits = reinterpret<i64>(value + 0.0);
  return <u64>(bits ^ ((bits >> 63) | i64.MIN_VALUE));
}

// @inline
function digitSlot(tallies: usize, key: u64, digit: i32): usize {
  return tallies + (((digit << DIGIT_BITS) + (<i32>(key >> (digit * DIGIT_BITS)) & ((1 << DIGIT_BITS) - 1))) << 2);
}

/** One pass of a radix sort over records of 12 bytes: a key and a row. */
function distribute(from: usize, to: usize, rows: i32, tallies: usize, digit: i32): void {
  let next = to;
  for (let slot = tallies + ((digit << DIGIT_BITS) << 2), left = 1 << DIGIT_BITS; left > 0; left--, slot += 4) {
    const tally = load<u32>(slot);
    store<usize>(slot, next);
    next += 12 * tally;
  }
  for (let record = from; record < from + 12 * rows; record += 12) {
    const key = load<u64>(record);
    const slot = digitSlot(tallies, key, digit);
    const place = load<usize>(slot);
    store<usize>(slot, place + 12);
    store<u64>(place, key);
    store<i32>(place, load<i32>(record, 8), 8);
  }
}

/** Sorts a column in place, and notes for each row how many values lie in its smaller tail, its own included. */
export function rankColumn(column: i32, thread: i32, mixes: Mixes, scratch: usize, allTails: usize): void {
  const rows = mixes.rows;
  const values = rowAt(mixes.columns, column, mixes.stride);
  const tallies = rowAt(scratch, thread, 3 * rows + (DIGITS << DIGIT_BITS));
  let from = rowAt(tallies, DIGITS, 1 << DIGIT_BITS);
  let to = from + 12 * rows;
  memory.fill(tallies, 0, (DIGITS << DIGIT_BITS) << 2);
  for (let i = 0; i < rows; i++) {
    const key = sortKey(getF64(values, i));
    store<u64>(from + 12 * i, key);
    store<i32>(from + 12 * i, i, 8);
    for (let digit = 0; digit < DIGITS; digit++)
      store<i32>(digitSlot(tallies, key, digit), load<i32>(digitSlot(tallies, key, digit)) + 1);
  }
  for (let digit = 0; digit < DIGITS; digit++) {
    if (load<i32>(digitSlot(tallies, load<u64>(from), digit)) === rows) continue;
    distribute(from, to, rows, tallies, digit);
    const sorted = to;
    to = from;
    from = sorted;
  }
  const tails = allTails + ((<usize>column * <usize>rows) << 2);
  for (let start = 0, end = 1; start < rows; start = end++) {
    const key = load<i64>(from + 12 * start);
    while (end < rows && load<i64>(from + 12 * end) === key) end++;
    for (let i = start; i < end; i++) {
      setI32(tails, load<i32>(from + 12 * i, 8), min(end, rows - start));
      store<i64>(values + (i << 3), key ^ ((~key >> 63) | i64.MIN_VALUE));
    }
  }
}

/** The same counts for new rows, among `length` sorted training values. */
export function searchColumn(
  column: i32,
  _thread: i32,
  mixes: Mixes,
  allSorted: usize,
  length: i32,
  allTails: usize,
): void {
  const values = rowAt(mixes.columns, column, mixes.stride);
  const sorted = rowAt(allSorted, column, length);
  const tails = allTails + ((<usize>column * <usize>mixes.rows) << 2);
  for (let i = 0; i < mixes.rows; i++) {
    const value = getF64(values, i);
    const below = countBelow(sorted, length, value);
    let upTo = below;
    if (below < length && getF64(sorted, below) === value) {
      upTo = countBelow(sorted, length, value + max(abs(value) * 1.2e-16, f64.MIN_VALUE));
    }
    setI32(tails, i, min(upTo, length - below));
  }
}

export function addTailCosts(
  task: i32,
  _thread: i32,
  mixes: Mixes,
  allTails: usize,
  costs: usize,
  totals: usize,
): void {
  const end = min(mixes.rows, (task + 1) * CHUNK);
  for (let column = 0; column < mixes.count; column++) {
    const tails = allTails + ((<usize>column * <usize>mixes.rows) << 2);
    for (let i = task * CHUNK; i < end; i++) setF64(totals, i, getF64(totals, i) + getF64(costs, getI32(tails, i)));
  }
}
