// Pivot tables, which write a group's label only on its first row.
import { type Cell, preview } from "@tsad/core";
import { type Cells, TypedCells } from "./cells.js";
import { isBlank, sortOf } from "./header.js";

const SHORTEST_GROUP = 3;

/** Each label in the first column starts a list in the second, and the lists are alike. Sparse remarks do not do that. */
function isOutline(cells: Cells): boolean {
  if (cells.names.length < 3 || cells.rows < 2 * SHORTEST_GROUP) return false;
  if (sortOf(cells.value(0, 0)) !== "text" || !isBlank(cells.value(1, 0))) return false;
  const groups: Set<string>[] = [];
  let shared = 0;
  for (let row = 0; row < cells.rows; row++) {
    if (!isBlank(cells.value(row, 0))) groups.push(new Set());
    const group = groups[groups.length - 1];
    const item = JSON.stringify(cells.value(row, 1));
    if (group.has(item)) return false;
    if (group !== groups[0] && groups[0].has(item)) shared++;
    group.add(item);
  }
  return cells.rows >= SHORTEST_GROUP * groups.length && 2 * shared > cells.rows - groups[0].size;
}

export async function* withLabelsFilledDown(
  batches: AsyncGenerator<Cells>,
  notice?: (message: string) => void,
): AsyncGenerator<Cells> {
  let fills: boolean | undefined;
  let latest: Cell = null;
  for await (const cells of batches) {
    if (fills === undefined) {
      fills = isOutline(cells);
      if (fills) notice?.(`Each label in ${preview(cells.names[0])} also holds for the empty cells below it.`);
    }
    if (!fills) {
      yield cells;
      continue;
    }
    const labels: Cell[] = [];
    for (let row = 0; row < cells.rows; row++) {
      if (!isBlank(cells.value(row, 0))) latest = cells.value(row, 0);
      labels.push(latest);
    }
    const cellAt = (row: number, column: number): Cell => (column === 0 ? labels[row] : cells.value(row, column));
    yield new TypedCells(cells.names, cells.rows, cellAt, (row) => cells.place(row));
  }
}
