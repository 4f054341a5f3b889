import { type Cell, InputError, preview } from "@tsad/core";
import { type BasicType, ByteWriter, ParquetWriter, schemaFromColumnData } from "hyparquet-writer";
import { timeOf } from "../values/instants.js";
import type { Output } from "./output.js";
import type { OutputTable, TableWriter } from "./output-table.js";
import { typedCells } from "./typed-cells.js";

interface Column {
  name: string;
  data: Cell[];
  type?: BasicType;
}

const GROUP_CELLS = 1_000_000;

function typeOf(cell: Cell): BasicType {
  if (cell instanceof Date) return "TIMESTAMP";
  return typeof cell === "number" ? "DOUBLE" : typeof cell === "boolean" ? "BOOLEAN" : "STRING";
}

/** The first row group settles each column's type. */
function typed(column: Column): Column {
  const types = new Set(column.data.flatMap((cell) => (cell === null ? [] : typeOf(cell))));
  column.type ??= types.size === 1 ? [...types][0] : "STRING";
  const { name, data, type } = column;
  if (type === "STRING")
    return {
      name,
      type,
      data: data.map((cell) => (cell === null ? null : cell instanceof Date ? cell.toJSON() : String(cell))),
    };
  const odd = data.find((cell) => cell !== null && typeOf(cell) !== type);
  if (odd !== undefined)
    throw new InputError(
      `Column ${preview(name)} changes its type at ${preview(odd)}, which Parquet cannot hold. Write CSV.`,
    );
  return { name, type, data };
}

/** Timestamps are written in microseconds. */
function schemaOf(columnData: Column[]): ReturnType<typeof schemaFromColumnData> {
  return schemaFromColumnData({ columnData }).map((element) =>
    element.converted_type === "TIMESTAMP_MILLIS" ? { ...element, converted_type: "TIMESTAMP_MICROS" } : element,
  );
}

function encoded({ name, data, type }: Column): { name: string; data: unknown[] } {
  if (type !== "TIMESTAMP") return { name, data };
  return { name, data: data.map((cell) => (cell instanceof Date ? BigInt(Math.round(timeOf(cell) * 1000)) : null)) };
}

export class ParquetTableWriter implements TableWriter {
  readonly #buffer = new ByteWriter();
  #columns: Column[] = [];
  #file: ParquetWriter | undefined;

  constructor(private readonly output: Output) {}

  async write(table: OutputTable): Promise<void> {
    const { records, added } = table;
    if (this.#columns.length === 0) {
      this.#columns = [
        ...records.names.map((name) => ({ name, data: [] })),
        ...added.map(({ name }): Column => ({ name, data: [], type: "DOUBLE" })),
      ];
    }
    const cellAt = typedCells(table);
    for (const [column, { data }] of this.#columns.entries())
      for (let row = 0; row < records.rows; row++) data.push(cellAt(row, column));
    if (this.#columns[0].data.length * this.#columns.length >= GROUP_CELLS) await this.#writeGroup();
  }

  async finish(): Promise<void> {
    await (await this.#writeGroup()).finish();
    await this.#drain();
  }

  async #writeGroup(): Promise<ParquetWriter> {
    const columnData = this.#columns.map(typed);
    this.#file ??= new ParquetWriter({ writer: this.#buffer, schema: schemaOf(columnData) });
    if (columnData[0].data.length > 0)
      await this.#file.write({ columnData: columnData.map(encoded), rowGroupSize: GROUP_CELLS });
    for (const column of this.#columns) column.data = [];
    await this.#drain();
    return this.#file;
  }

  /** The buffer's `offset` goes on counting the file's bytes, while `index` starts again. */
  async #drain(): Promise<void> {
    await this.output.write(new Uint8Array(this.#buffer.buffer, 0, this.#buffer.index));
    this.#buffer.index = 0;
  }
}
