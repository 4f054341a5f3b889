/** The stretches of rows for which `holds` is true, each as its first row and the one after its last. */
export function runsWhere(rows: number, holds: (row: number) => boolean): [number, number][] {
  const runs: [number, number][] = [];
  for (let row = 0; row < rows; row++) {
    if (!holds(row)) continue;
    const start = row;
    while (row < rows && holds(row)) row++;
    runs.push([start, row]);
  }
  return runs;
}

/** The stretch with the largest sum, and that sum. */
export function heaviestStretch(gains: Float64Array): [start: number, end: number, total: number] {
  let best: [number, number, number] = [0, 0, 0];
  for (let row = 0, start = 0, total = 0; row < gains.length; row++) {
    if (total <= 0) [start, total] = [row, 0];
    total += gains[row];
    if (total > best[2]) best = [start, row + 1, total];
  }
  return best;
}
