import { getF64, setF64 } from "./simd";

/** Moves the values below the pivot, or also those equal to it, to the front, with no branch to mispredict. */
// @inline
function partition(values: usize, start: i32, end: i32, pivot: f64, withEqual: bool): i32 {
  let split = start;
  for (let i = start; i < end; i++) {
    const value = getF64(values, i);
    setF64(values, i, getF64(values, split));
    setF64(values, split, value);
    split += <i32>(withEqual ? value <= pivot : value < pivot);
  }
  return split;
}

/** Reorders a range so that position `rank` holds its sorted value, with none larger before it. */
export function selectRank(values: usize, from: i32, to: i32, rank: i32): f64 {
  let start = from;
  let end = to;
  let noise: u32 = 1;
  while (end - start > 1) {
    noise = noise * 1664525 + 1013904223;
    const a = getF64(values, start + <i32>((noise >> 4) % <u32>(end - start)));
    const b = getF64(values, (start + end) >> 1);
    const pivot = max(min(a, b), min(max(a, b), getF64(values, end - 1)));
    const split = partition(values, start, end, pivot, false);
    if (rank < split) end = split;
    else if (split > start) start = split;
    else {
      start = partition(values, start, end, pivot, true);
      // Only NaN can leave the range as it was.
      if (rank < start || start === split) return pivot;
    }
  }
  return getF64(values, rank);
}

/** The quantile by linear interpolation. Reorders the values. */
export function quantile(values: usize, length: i32, q: f64): f64 {
  const position = q * (length - 1);
  const rank = <i32>position;
  const below = selectRank(values, 0, length, rank);
  if (position === rank) return below;
  let above = Infinity;
  for (let i = rank + 1; i < length; i++) if (getF64(values, i) < above) above = getF64(values, i);
  return below + (above - below) * (position - rank);
}
