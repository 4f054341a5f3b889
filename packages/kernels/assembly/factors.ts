// Factorisations of symmetric matrices. Each export is one step, because a running function is never optimised.
import { addProduct, getF64, rowAt, setF64 } from "./lib/simd";
import { addScaled, dot } from "./lib/vectors";

/** Turns one row of a matrix into that of its lower Cholesky factor. Returns false if no sound pivot is left. */
export function choleskyRow(matrix: usize, size: i32, i: i32): bool {
  const row = rowAt(matrix, i, size);
  for (let j = 0; j < i; j++) {
    const above = rowAt(matrix, j, size);
    setF64(row, j, (getF64(row, j) - dot(row, above, j)) / getF64(above, j));
  }
  const pivot = getF64(row, i) - dot(row, row, i);
  if (!(pivot > 1e-14 * getF64(row, i))) return false;
  setF64(row, i, Math.sqrt(pivot));
  memory.fill(row + ((i + 1) << 3), 0, (size - i - 1) << 3);
  return true;
}

/** Fills one row of the inverse of a lower triangular matrix. The row starts as zeros. */
export function invertRow(lower: usize, inverse: usize, size: i32, i: i32): void {
  const row = rowAt(inverse, i, size);
  const pivot = getF64(lower, i * size + i);
  for (let j = 0; j < i; j++) addScaled(row, rowAt(inverse, j, size), -getF64(lower, i * size + j) / pivot, j + 1);
  setF64(row, i, 1 / pivot);
}

/**
 * A Householder reflection that clears row k beyond its first off-diagonal entry, which is returned. It is applied
 * to the rest of the matrix from both sides, and to the rows of `basis`.
 */
export function reflect(matrix: usize, basis: usize, size: i32, k: i32, work: usize): f64 {
  const length = size - k - 1;
  const normal = rowAt(matrix, k, size) + ((k + 1) << 3);
  const lead = getF64(normal, 0);
  const rest = dot(normal + 8, normal + 8, length - 1);
  if (rest < 1e-290) return lead;
  const image = -copysign(Math.sqrt(lead * lead + rest), lead);
  setF64(normal, 0, lead - image);
  const factor = 1 / (image * (image - lead));
  for (let i = 0; i < length; i++) setF64(work, i, factor * dot(rowAt(normal, i + 1, size), normal, length));
  addScaled(work, normal, -0.5 * factor * dot(work, normal, length), length);
  for (let i = 0; i < length; i++) {
    addScaled(rowAt(normal, i + 1, size), work, -getF64(normal, i), length);
    addScaled(rowAt(normal, i + 1, size), normal, -getF64(work, i), length);
  }
  memory.fill(work, 0, size << 3);
  for (let i = 0; i < length; i++) addScaled(work, rowAt(basis, k + 1 + i, size), getF64(normal, i), size);
  for (let i = 0; i < length; i++) addScaled(rowAt(basis, k + 1 + i, size), work, -factor * getF64(normal, i), size);
  return image;
}

// @inline
function rotateRows(upper: usize, lower: usize, size: i32, cosine: f64, sine: f64): void {
  const c = f64x2.splat(cosine);
  const s = f64x2.splat(sine);
  let j = 0;
  for (; j + 2 <= size; j += 2) {
    const x = v128.load(upper + (j << 3));
    const y = v128.load(lower + (j << 3));
    v128.store(upper + (j << 3), addProduct(f64x2.mul(c, x), s, y));
    v128.store(lower + (j << 3), f64x2.sub(f64x2.mul(c, y), f64x2.mul(s, x)));
  }
  if (j === size) return;
  const last = getF64(upper, j);
  setF64(upper, j, cosine * last + sine * getF64(lower, j));
  setF64(lower, j, cosine * getF64(lower, j) - sine * last);
}

/** One implicit QR step with Wilkinson's shift on rows `low` to `high` of a tridiagonal matrix. */
export function chaseBulge(diagonal: usize, beside: usize, basis: usize, size: i32, low: i32, high: i32): void {
  const half = (getF64(diagonal, high - 1) - getF64(diagonal, high)) / 2;
  const corner = getF64(beside, high - 1);
  const shift = getF64(diagonal, high) - (corner * corner) / (half + copysign(Math.hypot(half, corner), half));
  let x = getF64(diagonal, low) - shift;
  let bulge = getF64(beside, low);
  for (let k = low; k < high; k++) {
    const radius = Math.hypot(x, bulge);
    const c = radius > 0 ? x / radius : 1;
    const s = radius > 0 ? bulge / radius : 0;
    if (k > low) setF64(beside, k - 1, radius);
    const a = getF64(diagonal, k);
    const b = getF64(beside, k);
    const d = getF64(diagonal, k + 1);
    setF64(diagonal, k, c * c * a + 2 * c * s * b + s * s * d);
    setF64(diagonal, k + 1, s * s * a - 2 * c * s * b + c * c * d);
    x = c * s * (d - a) + (c * c - s * s) * b;
    setF64(beside, k, x);
    if (k + 1 < high) {
      bulge = s * getF64(beside, k + 1);
      setF64(beside, k + 1, c * getF64(beside, k + 1));
    }
    rotateRows(rowAt(basis, k, size), rowAt(basis, k + 1, size), size, c, s);
  }
}
