import { type Cell, InputError, isRecord, type Records } from "@tsad/core";
import { LIMITS } from "./limits.js";
import { timeOf } from "./values/instants.js";

/** Consecutive rows of any format, before any cell is interpreted. */
export interface Cells extends Records {
  /** The columns that tell series apart and those that are measured, where the format says so. */
  keyColumns?: readonly string[];
  featureColumns?: readonly string[];
  /** The cell if it is a number, or is written as a plain one with that decimal mark; else NaN. Fast. */
  plainNumber(row: number, column: number, decimalMark?: number): number;
  /** The cell if it is a date, or is written as a plain ISO time; else NaN. Fast. */
  plainTime(row: number, column: number): number;
  /** For each row, an earlier one whose cell in the column is the same, or its own number if none was found. Fast. */
  repeats?(column: number): Int32Array;
  /** Where a person finds the row, such as "line 12". */
  place(row: number): string;
}

const BATCH_ROWS = 8192;

export function* inBatches(rows: number, batch: (from: number, to: number) => Cells): Generator<Cells> {
  for (let from = 0; from < rows; from += BATCH_ROWS) yield batch(from, Math.min(rows, from + BATCH_ROWS));
}

function toCell(value: unknown): Cell {
  if (value === undefined || value === null) return null;
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Date || typeof value !== "object") return value as Cell;
  return JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? String(item) : item));
}

/** A field of nested records; undefined where one on the way is null. */
export function fieldAt(value: unknown, path: readonly string[]): unknown {
  let field = value;
  for (const name of path) field = isRecord(field) ? field[name] : undefined;
  return field;
}

const POINT = 0x2e;
const PLAIN_NUMBER = /^[+-]?\d+(?:\.\d+)?$/;

/** Rows of a format that has types of its own. A cell is fetched only when it is asked for. */
export class TypedCells implements Cells {
  constructor(
    readonly names: readonly string[],
    readonly rows: number,
    private readonly cellAt: (row: number, column: number) => unknown,
    readonly place: (row: number) => string,
  ) {}

  value(row: number, column: number): Cell {
    return toCell(this.cellAt(row, column));
  }

  plainNumber(row: number, column: number, decimalMark: number = POINT): number {
    const value = this.cellAt(row, column);
    if (typeof value === "number") return value;
    const isPlain = typeof value === "string" && decimalMark === POINT && PLAIN_NUMBER.test(value);
    return isPlain || typeof value === "bigint" ? Number(value) : Number.NaN;
  }

  plainTime(row: number, column: number): number {
    const value = this.cellAt(row, column);
    return value instanceof Date ? timeOf(value) : Number.NaN;
  }
}

export function checkColumnCount(count: number): void {
  if (count > LIMITS.columns) {
    throw new InputError(
      `it has more than the limit of ${LIMITS.columns} columns. Put each observation on a row of its own.`,
    );
  }
}

/** Trimmed and distinct: a repeat gets a number, and an empty name the one that pandas gives it. */
export function distinctNames(header: readonly unknown[]): string[] {
  checkColumnCount(header.length);
  const repeats = new Map<string, number>();
  return header.map((cell, column) => {
    const given = String(cell ?? "").trim() || `Unnamed: ${column}`;
    let name = given;
    while (repeats.has(name)) {
      repeats.set(given, (repeats.get(given) ?? 1) + 1);
      name = `${given}_${repeats.get(given)}`;
    }
    repeats.set(name, 1);
    return name;
  });
}
