import { type Cell, InputError, preview } from "@tsad/core";
import { type BasicType, ByteWriter, ParquetWriter, schemaFromColumnData } from "hyparquet-writer";
import { TableRecords } from "../table-records.js";
import type { Output } from "./output.js";
import type { OutputTable, TableWriter } from "./output-table.js";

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

export class ParquetTableWriter implements TableWriter {
  readonly #buffer = new ByteWriter();
  #columns: Column[] = [];
  #file: ParquetWriter | undefined;

  constructor(private readonly output: Output) {}

  async write({ records, added, times }: OutputTable): Promise<void> {
    const width = records.names.length;
    if (this.#columns.length === 0) {
      this.#columns = [
        ...records.names.map((name) => ({ name, data: [] })),
        ...added.map(({ name }): Column => ({ name, data: [], type: "DOUBLE" })),
      ];
    }
    const dateColumn = records instanceof TableRecords ? records.reading.dateColumn : undefined;
    for (const [j, { data }] of this.#columns.entries()) {
      for (let row = 0; row < records.rows; row++) {
        const cell =
          j >= width
            ? added[j - width].values[row]
            : j === dateColumn && times
              ? new Date(times[row])
              : records.value(row, j);
        data.push(Number.isNaN(cell) ? null : cell);
      }
    }
    if (this.#columns[0].data.length * this.#columns.length >= GROUP_CELLS) await this.#writeGroup();
  }

  async finish(): Promise<void> {
    await (await this.#writeGroup()).finish();
    await this.#drain();
  }

  async #writeGroup(): Promise<ParquetWriter> {
    const columnData = this.#columns.map(typed);
    this.#file ??= new ParquetWriter({ writer: this.#buffer, schema: schemaFromColumnData({ columnData }) });
    if (columnData[0].data.length > 0) await this.#file.write({ columnData, rowGroupSize: GROUP_CELLS });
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
