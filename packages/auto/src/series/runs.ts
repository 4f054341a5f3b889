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
