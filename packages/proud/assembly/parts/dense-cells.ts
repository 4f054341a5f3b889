import { getF64, getI32, rowAt, setI32 } from "../../../kernels/assembly/lib/simd";

export const NONE = -1;

/** Takes 24 bytes. Its points are linked from the oldest to the newest. */
@unmanaged
class Cell {
  /** Holds the cell's numbers along all columns exactly. */
  key: f64;
  oldest: i32;
  newest: i32;
  size: i32;
}

/**
 * A grid whose cells have the diagonal R, so that all points of a cell are neighbours. Each cell queues its k + 1
 * newest points, and a full queue proves them all inliers. Cells that collide in the table go without, which costs
 * only time.
 * @see Yoon, Lee and Lee (2019), "NETS: Extremely Fast Outlier Detection from a Data Stream via Set-Based Processing"
 */
@unmanaged
export class Grid {
  width: i32;
  /** The size of a full queue. */
  full: i32;
  /** Cells along a column; 0 where there is no grid. */
  extent: i32;
  /** What brings a hash down to the size of the table. */
  shift: i32;
  origin: usize;
  /** One double: cells per unit of length. */
  scale: usize;
  table: usize;
  /** Per point: the address of its cell or 0, and the next point in that. */
  cellOf: usize;
  next: usize;
}

// @inline
function cellOf(grid: Grid, point: i32): Cell {
  return changetype<Cell>(<usize>getI32(grid.cellOf, point));
}

/** The address of a row's cell, or 0 if it lies off the grid or another has its place in the table. */
// @inline
function claimCell(grid: Grid, row: usize): usize {
  const extent = <f64>grid.extent;
  let key: f64 = 0;
  let hash: u32 = 0;
  for (let j = 0; j < grid.width; j++) {
    const index = floor((getF64(row, j) - getF64(grid.origin, j)) * load<f64>(grid.scale) + 0.5 * extent);
    if (!(index >= 0 && index < extent)) return 0;
    key = key * extent + index;
    hash = (hash + <i32>index) * 0x9e3779b1;
  }
  const cell = changetype<Cell>(rowAt(grid.table, hash >> grid.shift, 3));
  if (cell.size > 0 && cell.key !== key) return 0;
  cell.key = key;
  return changetype<usize>(cell);
}

export function enterCells(grid: Grid, values: usize, rows: i32, places: usize): void {
  if (grid.extent === 0) return;
  const next = grid.next;
  for (let i = 0; i < rows; i++) {
    const point = getI32(places, i);
    const address = claimCell(grid, rowAt(values, i, grid.width));
    setI32(grid.cellOf, point, <i32>address);
    if (!address) continue;
    const cell = changetype<Cell>(address);
    if (cell.size === 0) cell.oldest = point;
    else setI32(next, cell.newest, point);
    cell.newest = point;
    if (cell.size === grid.full) cell.oldest = getI32(next, cell.oldest);
    else cell.size++;
  }
}

/** Drops the oldest slide, which has the places from `first` up to `end`. */
export function leaveCells(grid: Grid, first: i32, end: i32): void {
  for (let point = first; point < end; point++) {
    const cell = cellOf(grid, point);
    if (!changetype<usize>(cell)) continue;
    while (<u32>(cell.oldest - first) < <u32>(end - first) && cell.size > 0) {
      cell.oldest = getI32(grid.next, cell.oldest);
      cell.size--;
    }
  }
}

/** The oldest point in the queue of this point's cell, if that is full. */
// @inline
export function witnessOf(grid: Grid, point: i32): i32 {
  const cell = cellOf(grid, point);
  return changetype<usize>(cell) && cell.size === grid.full ? cell.oldest : NONE;
}
