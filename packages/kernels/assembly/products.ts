// Products of a tall table with small matrices. Rows are centred a block at a time, so no centred copy is held.
import { addProduct, getF64, rowAt, setF64 } from "./lib/simd";
import { multiplyTile, ZEROS } from "./lib/tile";
import { dot, squaredDistance, subtract } from "./lib/vectors";

const BLOCK = 32;
const COORDINATES = 0;
const SQUARED_LENGTH = 1;
const SQUARED_RESIDUAL = 2;
/** Pythagoras gives a residual of at least this share of a row's squared length. A smaller one would lose its digits. */
const SOUND_RESIDUAL = 1e-3;

@unmanaged
class Table {
  values: usize;
  rows: i32;
  width: i32;
  rowsPerTask: i32;
}

// @inline
function padded(count: i32): i32 {
  return (count + 3) & ~3;
}

/** Adds weight × (row − centre) of some rows to `sums`, eight columns at a time. */
function addRows(table: Table, first: i32, end: i32, centre: usize, weights: usize, sums: usize): void {
  const width = table.width;
  for (let at: usize = 0; at < (<usize>width) << 3; at += 64) {
    const near = centre + at;
    let a = v128.load(sums + at);
    let b = v128.load(sums + at, 16);
    let c = v128.load(sums + at, 32);
    let d = v128.load(sums + at, 48);
    for (let i = first, cell = rowAt(table.values, first, width) + at; i < end; i++, cell += width << 3) {
      const weight = f64x2.splat(weights ? getF64(weights, i) : 1);
      a = addProduct(a, weight, f64x2.sub(v128.load(cell), v128.load(near)));
      b = addProduct(b, weight, f64x2.sub(v128.load(cell, 16), v128.load(near, 16)));
      c = addProduct(c, weight, f64x2.sub(v128.load(cell, 32), v128.load(near, 32)));
      d = addProduct(d, weight, f64x2.sub(v128.load(cell, 48), v128.load(near, 48)));
    }
    v128.store(sums + at, a);
    v128.store(sums + at, b, 16);
    v128.store(sums + at, c, 32);
    v128.store(sums + at, d, 48);
  }
}

/** Per task: the sum of weight × (row − centre). `weights` may be zero. By blocks, so that memory is read in order. */
export function sumRows(task: i32, _thread: i32, table: Table, centre: usize, weights: usize, out: usize): void {
  const sums = rowAt(out, task, table.width + 8);
  const end = min(table.rows, (task + 1) * table.rowsPerTask);
  memory.fill(sums, 0, (table.width + 8) << 3);
  for (let first = task * table.rowsPerTask; first < end; first += BLOCK) {
    addRows(table, first, min(end, first + BLOCK), centre, weights, sums);
  }
}

/** Per task: the upper triangle of the sum of weight × (row − centre)ᵀ(row − centre), or only its diagonal. */
export function sumOuterProducts(
  task: i32,
  thread: i32,
  table: Table,
  centre: usize,
  weights: usize,
  diagonal: bool,
  scratch: usize,
  out: usize,
): void {
  const width = table.width;
  const stride = padded(width);
  const block = rowAt(scratch, thread * BLOCK, stride);
  const sums = rowAt(out, diagonal ? task : task * stride, stride);
  const end = min(table.rows, (task + 1) * table.rowsPerTask);
  for (let i = task * table.rowsPerTask; i < end; ) {
    let count = 0;
    for (; count < BLOCK && i < end; i++) {
      const weight = weights ? getF64(weights, i) : 1;
      // Such a row adds nothing, and subnormal products are slow.
      if (weight < 1e-100) continue;
      const row = rowAt(block, count++, stride);
      subtract(row, rowAt(table.values, i, width), centre, width);
      if (weight === 1) continue;
      const root = f64x2.splat(Math.sqrt(weight));
      for (let j = 0; j < width; j += 2) v128.store(row + (j << 3), f64x2.mul(root, v128.load(row + (j << 3))));
    }
    for (let a = 0; a < width && count > 0; a += 4) {
      if (diagonal) addSquares(sums + (a << 3), block + (a << 3), stride, count);
      for (let b = a; b < width && !diagonal; b += 4) {
        const target = rowAt(sums, a, stride) + (b << 3);
        const step = stride << 3;
        multiplyTile<f64>(block + (a << 3), 8, step, block + (b << 3), step, count, target, step, target, step);
      }
    }
  }
}

// @inline
function addSquares(sums: usize, block: usize, stride: i32, count: i32): void {
  let low = v128.load(sums);
  let high = v128.load(sums, 16);
  for (let i = 0; i < count; i++) {
    const row = rowAt(block, i, stride);
    low = f64x2.add(low, f64x2.mul(v128.load(row), v128.load(row)));
    high = f64x2.add(high, f64x2.mul(v128.load(row, 16), v128.load(row, 16)));
  }
  v128.store(sums, low);
  v128.store(sums, high, 16);
}

/** Multiplies up to BLOCK rows by a matrix that is stored in strips of four columns. */
function multiplyBlock(
  block: usize,
  count: i32,
  depth: i32,
  strips: usize,
  columns: i32,
  upper: bool,
  out: usize,
): void {
  const stride = padded(depth);
  const outStride = padded(columns);
  for (let column = 0; column < columns; column += 4) {
    const steps = upper ? min(depth, column + 4) : depth;
    for (let i = 0; i < count; i += 4) {
      const target = rowAt(out, i, outStride) + (column << 3);
      const strip = rowAt(strips, column, depth);
      multiplyTile<f64>(rowAt(block, i, stride), stride << 3, 8, strip, 32, steps, ZEROS, 0, target, outStride << 3);
    }
  }
}

@unmanaged
class Projection {
  result: i32;
  centre: usize;
  strips: usize;
  columns: i32;
  /** Whether the matrix is upper triangular. */
  upper: i32;
  /** The transposed matrix, for residuals. */
  backStrips: usize;
}

/** (row − centre) × matrix: the coordinates, their squared length, or the squared residual of mapping them back. */
export function project(
  task: i32,
  thread: i32,
  table: Table,
  projection: Projection,
  scratch: usize,
  out: usize,
): void {
  const width = table.width;
  const columns = projection.columns;
  const result = projection.result;
  const stride = padded(width);
  const block = rowAt(scratch, thread * BLOCK, 2 * stride + padded(columns));
  const rebuilt = rowAt(block, BLOCK, stride);
  const coordinates = rowAt(rebuilt, BLOCK, stride);
  const end = min(table.rows, (task + 1) * table.rowsPerTask);
  for (let start = task * table.rowsPerTask; start < end; start += BLOCK) {
    const count = min(BLOCK, end - start);
    for (let i = 0; i < count; i++) {
      const length = subtract(rowAt(block, i, stride), rowAt(table.values, start + i, width), projection.centre, width);
      if (result === SQUARED_RESIDUAL) setF64(out, start + i, length);
    }
    multiplyBlock(block, count, width, projection.strips, columns, <bool>projection.upper, coordinates);
    let isRebuilt = columns === 0;
    for (let i = 0; i < count; i++) {
      const row = rowAt(coordinates, i, padded(columns));
      if (result === COORDINATES) {
        memory.copy(rowAt(out, start + i, columns), row, columns << 3);
      } else if (result === SQUARED_LENGTH) {
        setF64(out, start + i, dot(row, row, columns));
      } else {
        let residual = getF64(out, start + i) - dot(row, row, columns);
        if (!(residual >= SOUND_RESIDUAL * getF64(out, start + i))) {
          if (!isRebuilt) multiplyBlock(coordinates, count, columns, projection.backStrips, width, false, rebuilt);
          isRebuilt = true;
          residual = squaredDistance(rowAt(block, i, stride), rowAt(rebuilt, i, stride), width);
        }
        setF64(out, start + i, residual);
      }
    }
  }
}

/** The squared length of (row − centre) × a diagonal matrix. */
export function scaledLengths(
  task: i32,
  thread: i32,
  table: Table,
  centre: usize,
  scales: usize,
  scratch: usize,
  out: usize,
): void {
  const width = table.width;
  const row = rowAt(scratch, thread, width + 16);
  for (let i = task * table.rowsPerTask; i < min(table.rows, (task + 1) * table.rowsPerTask); i++) {
    subtract(row, rowAt(table.values, i, width), centre, width);
    for (let j = 0; j < width; j += 2) {
      v128.store(row + (j << 3), f64x2.mul(v128.load(row + (j << 3)), v128.load(scales + (j << 3))));
    }
    setF64(out, i, dot(row, row, width));
  }
}
