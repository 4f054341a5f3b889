import { getF64 } from "../../../kernels/assembly/lib/simd";

export const CHUNK = 256;

@unmanaged
export class Mixes {
  /** Column after column, `stride` values apart. */
  columns: usize;
  stride: i32;
  rows: i32;
  count: i32;
  /** How many columns each mix has; 0 if the mixes are the columns themselves. */
  terms: i32;
  features: usize;
  weights: usize;
  /** Per thread, `stride` values. */
  scratch: usize;
}

// @inline
export function countBelow(sorted: usize, length: i32, value: f64): i32 {
  let base = 0;
  for (let size = length; size > 1; size -= size >> 1)
    base += (size >> 1) & -(<i32>(getF64(sorted, base + (size >> 1) - 1) < value));
  return base + <i32>(getF64(sorted, base) < value);
}
