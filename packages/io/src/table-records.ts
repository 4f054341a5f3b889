import type { Cell, Records } from "@tsad/core";
import type { Cells } from "./cells.js";
import type { CellReader } from "./columns/readers.js";

/** How the columns of a table were understood, so that an output can give them types. */
export interface Reading {
  /** By column; absent where it is not numeric. */
  numbers: readonly (CellReader | undefined)[];
  /** The column that holds whole dates. */
  dateColumn?: number;
}

/** The input's rows, with numbers where the columns hold them. */
export class TableRecords implements Records {
  readonly names: readonly string[];
  readonly rows: number;

  constructor(
    readonly cells: Cells,
    readonly reading: Reading,
  ) {
    ({ names: this.names, rows: this.rows } = cells);
  }

  value(row: number, column: number): Cell {
    const read = this.reading.numbers[column];
    if (!read) return this.cells.value(row, column);
    try {
      const value = read(this.cells, row);
      return Number.isNaN(value) ? null : value;
    } catch {
      // Only a column that is no feature gets here, and its odd cell is kept as it is.
      return this.cells.value(row, column);
    }
  }
}
