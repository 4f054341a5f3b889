// Addressing and two-lane arithmetic for all kernels. Arrays are passed as byte addresses.

// @inline
export function getF64(array: usize, index: i32): f64 {
  return load<f64>(array + ((<usize>index) << 3));
}

// @inline
export function setF64(array: usize, index: i32, value: f64): void {
  store<f64>(array + ((<usize>index) << 3), value);
}

// @inline
export function getI32(array: usize, index: i32): i32 {
  return load<i32>(array + ((<usize>index) << 2));
}

// @inline
export function setI32(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((<usize>index) << 2), value);
}

/** The address of a row in a table of doubles. */
// @inline
export function rowAt(table: usize, row: i32, width: i32): usize {
  return table + ((<usize>row * <usize>width) << 3);
}

// @inline
export function addLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

// @inline
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

// @inline
export function addSquaredGap(sum: v128, a: v128, b: v128): v128 {
  const gap = f64x2.sub(a, b);
  return f64x2.add(sum, f64x2.mul(gap, gap));
}
