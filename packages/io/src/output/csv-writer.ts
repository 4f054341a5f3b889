import type { Cell, Records } from "@tsad/core";
import { CsvCells } from "../csv/csv-cells.js";
import { TableRecords } from "../table-records.js";
import { markEvidence, spellsMissing } from "../values/numbers.js";
import type { Output } from "./output.js";
import type { OutputTable, TableWriter } from "./output-table.js";
import { writeNumber } from "./write-number.js";

const COMMA = 0x2c;
const LF = 0x0a;
const ZERO = 0x30;

/**
 * A cell as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front; numbers never do.
 * @internal
 */
export function csvCell(cell: Cell): string {
  if (cell === null || Number.isNaN(cell)) return "";
  if (typeof cell !== "string") return cell instanceof Date ? (cell.toJSON() ?? "") : String(cell);
  const isFormula = /^(?:\s*[=+\-@]|[\t\r])/.test(cell) && !markEvidence(cell) && !spellsMissing(cell);
  const text = isFormula ? `'${cell}` : cell;
  // Where the list separator is a semicolon or a tab, a spreadsheet would start a new cell at one.
  return /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Bytes that send a cell down the slow path, through `csvCell`. */
const NEEDS_CARE = new Uint8Array(256);
for (const byte of Buffer.from(',";\t')) NEEDS_CARE[byte] = 1;
const STARTS_FORMULA = new Uint8Array(256);
for (const byte of Buffer.from("=+-@")) STARTS_FORMULA[byte] = 1;

const viewOf = ({ buffer, byteOffset, length }: Buffer): DataView => new DataView(buffer, byteOffset, length);

function viewIfPlain(bytes: Buffer): DataView | undefined {
  return ['"', ";", "\t"].some((character) => bytes.includes(character)) ? undefined : viewOf(bytes);
}

/** UTF-8 with commas and decimal points, whatever the input was. */
export class CsvWriter implements TableWriter {
  #bytes = Buffer.allocUnsafe(1 << 16);
  #view = viewOf(this.#bytes);
  #length = 0;

  constructor(
    private readonly output: Output,
    private needsHeader = true,
  ) {}

  async write({ records, added }: OutputTable): Promise<void> {
    if (this.needsHeader)
      this.#text(`${[...records.names, ...added.map(({ name }) => name)].map(csvCell).join(",")}\n`);
    this.needsHeader = false;
    this.#rows(
      records,
      added.map(({ values }) => values),
    );
    if (this.#length > 0) await this.output.write(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
  }

  /** Leaves room for the separator too. */
  #reserve(size: number): void {
    if (this.#length + size < this.#bytes.length) return;
    this.#bytes = Buffer.concat([this.#bytes.subarray(0, this.#length)], 2 * (this.#length + size + 1));
    this.#view = viewOf(this.#bytes);
  }

  #text(text: string): void {
    this.#reserve(3 * text.length);
    this.#length += this.#bytes.write(text, this.#length);
  }

  #rows(records: Records, added: Float64Array[]): void {
    const source = records instanceof TableRecords && records.cells instanceof CsvCells ? records.cells : undefined;
    const width = records.names.length;
    const plain = source && width > 1 ? viewIfPlain(source.bytes) : undefined;
    for (let row = 0; row < records.rows; row++) {
      const copied = source && plain && this.#copyRow(source, plain, row);
      for (let column = 0; !copied && column < width; column++) {
        if (!source || !this.#copy(source, row, column)) this.#text(csvCell(records.value(row, column)));
        this.#bytes[this.#length++] = COMMA;
      }
      this.#endRow(added, row);
    }
  }

  #endRow(added: Float64Array[], row: number): void {
    this.#reserve(32 * added.length);
    const view = this.#view;
    let at = this.#length;
    for (let j = 0; j < added.length; j++) {
      const value = added[j][row];
      if (value === 0 || value === 1) view.setUint8(at++, value === 0 ? ZERO : ZERO + 1);
      else if (!Number.isNaN(value)) at = writeNumber(added[j], row, view, at);
      view.setUint8(at++, COMMA);
    }
    view.setUint8(at - 1, LF);
    this.#length = at;
  }

  /** Copies a whole row four bytes at a time, if single commas part its cells and none starts a formula. */
  #copyRow(cells: CsvCells, from: DataView, row: number): boolean {
    const { bytes, bounds } = cells;
    const first = 2 * cells.firstCell[row];
    const last = first + 2 * cells.names.length - 2;
    const end = bounds[last + 1];
    if (end + 4 > bytes.length) return false;
    for (let cell = first; cell <= last; cell += 2) {
      const start = bounds[cell];
      if (cell > first && (start !== bounds[cell - 1] + 1 || bytes[start - 1] !== COMMA)) return false;
      if (STARTS_FORMULA[bytes[start]] === 1 && Number.isNaN(cells.plainNumber(row, (cell - first) >> 1))) return false;
    }
    this.#reserve(end - bounds[first] + 4);
    const into = this.#view;
    const shift = this.#length - bounds[first];
    for (let at = bounds[first]; at < end; at += 4) into.setInt32(at + shift, from.getInt32(at, true), true);
    into.setUint8(end + shift, COMMA);
    this.#length = end + shift + 1;
    return true;
  }

  /** Copies a cell's bytes as they are, unless it needs quotes, a guard or another decimal mark. */
  #copy(cells: CsvCells, row: number, column: number): boolean {
    const { bytes: from, bounds } = cells;
    const cell = 2 * (cells.firstCell[row] + column);
    const start = bounds[cell];
    const end = bounds[cell + 1];
    if (STARTS_FORMULA[from[start]] === 1 && Number.isNaN(cells.plainNumber(row, column))) return false;
    this.#reserve(end - start);
    const into = this.#bytes;
    let at = this.#length;
    for (let i = start; i < end; i++) {
      if (NEEDS_CARE[from[i]] === 1) return false;
      into[at++] = from[i];
    }
    this.#length = at;
    return true;
  }
}
