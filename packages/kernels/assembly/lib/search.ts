// The lists of nearest rows that a search fills.
import { getF64, getI32, setF64, setI32 } from "./simd";

@unmanaged
export class Search {
  /** Zero when the indexed rows look for each other. */
  queries: usize;
  count: i32;
  perTask: i32;
  k: i32;
  /** Whether rows at distance zero are passed over. */
  distinct: i32;
  distances: usize;
  indices: usize;
  scratch: usize;
}

// @inline
export function indicesOf(search: Search, query: i32): usize {
  return search.indices + ((<usize>query * <usize>search.k) << 2);
}

// @inline
export function clear(sums: usize, indices: usize, k: i32): void {
  for (let i = 0; i < k; i++) {
    setF64(sums, i, Infinity);
    setI32(indices, i, i32.MAX_VALUE);
  }
}

/** Inserts a row into an ascending list of k, unless it ranks behind all of them. */
// @inline
export function offer(sums: usize, indices: usize, k: i32, sum: f64, index: i32): void {
  let slot = k - 1;
  if (sum === getF64(sums, slot) && index > getI32(indices, slot)) return;
  for (; slot > 0; slot--) {
    const ahead = getF64(sums, slot - 1);
    if (ahead <= sum && (ahead < sum || getI32(indices, slot - 1) < index)) break;
    setF64(sums, slot, ahead);
    setI32(indices, slot, getI32(indices, slot - 1));
  }
  setF64(sums, slot, sum);
  setI32(indices, slot, index);
}
