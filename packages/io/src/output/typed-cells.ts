import type { Cell } from "@tsad/core";
import { TableRecords } from "../table-records.js";
import { dateAt } from "../values/instants.js";
import { spellsMissing } from "../values/numbers.js";
import type { OutputTable } from "./output-table.js";

/** The input's cells and then the added ones, for a format with types: the time is a date, and NaN is null. */
export function typedCells({ records, added, times }: OutputTable): (row: number, column: number) => Cell {
  const width = records.names.length;
  const dateColumn = records instanceof TableRecords ? records.reading.dateColumn : undefined;
  return (row, column) => {
    const cell = column < width ? records.value(row, column) : added[column - width].values[row];
    if (cell === null || Number.isNaN(cell)) return null;
    if (column !== dateColumn || !times) return cell;
    return typeof cell === "string" && spellsMissing(cell) ? null : dateAt(times[row]);
  };
}
