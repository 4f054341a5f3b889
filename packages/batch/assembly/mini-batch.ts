// One step of mini-batch k-means.
import { EUCLIDEAN, PANEL_ROWS, panelSums } from "../../kernels/assembly/lib/norms";
import { addProduct, getF64, rowAt, setF64 } from "../../kernels/assembly/lib/simd";

@unmanaged
class Step {
  width: i32;
  rows: i32;
  batch: usize;
  clusters: i32;
  centres: usize;
  /** How many rows each centre has been given so far. */
  counts: usize;
  /** Room for the centres in panels, and for a row's sums to all of them. */
  panels: usize;
  sums: usize;
}

function packCentres(step: Step): void {
  for (let centre = 0; centre < step.clusters; centre++) {
    const cells = rowAt(step.panels, centre & ~7, step.width) + ((centre & 7) << 3);
    const row = rowAt(step.centres, centre, step.width);
    for (let j = 0; j < step.width; j++) setF64(cells, PANEL_ROWS * j, getF64(row, j));
  }
}

/** The first of the nearest centres. Leaves the squared distances to all in `step.sums`. */
function nearestCentre(step: Step, row: usize): i32 {
  const sums = step.sums;
  for (let start = 0; start < step.clusters; start += PANEL_ROWS) {
    panelSums(EUCLIDEAN, row, rowAt(step.panels, start, step.width), step.width, 2, rowAt(sums, start, 1));
  }
  let nearest = 0;
  for (let centre = 1; centre < step.clusters; centre++) {
    nearest += (centre - nearest) & -(<i32>(getF64(sums, centre) < getF64(sums, nearest)));
  }
  return nearest;
}

function moveTowards(centre: usize, row: usize, rate: f64, width: i32): void {
  for (let j = 0; j + 1 < width; j += 2) {
    const values = v128.load(rowAt(centre, j, 1));
    v128.store(
      rowAt(centre, j, 1),
      addProduct(values, f64x2.sub(v128.load(rowAt(row, j, 1)), values), f64x2.splat(rate)),
    );
  }
  const last = width - 1;
  if (width & 1) setF64(centre, last, getF64(centre, last) + (getF64(row, last) - getF64(centre, last)) * rate);
}

/** Moves each centre to the running mean of the rows nearest to it, and gives the batch's inertia before the move. */
export function absorbBatch(step: Step): f64 {
  packCentres(step);
  let inertia: f64 = 0;
  // The panels keep the centres as they were, so every row is assigned as if none had moved yet.
  for (let i = 0; i < step.rows; i++) {
    const row = rowAt(step.batch, i, step.width);
    const nearest = nearestCentre(step, row);
    inertia += getF64(step.sums, nearest);
    const count = getF64(step.counts, nearest) + 1;
    setF64(step.counts, nearest, count);
    moveTowards(rowAt(step.centres, nearest, step.width), row, 1 / count, step.width);
  }
  return inertia;
}
