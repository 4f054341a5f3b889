import { type Cell, DAY, InputError, SERIAL_OF_1970 } from "@tsad/core";
import { Zip, ZipDeflate } from "fflate";
import { SHEET_LIMITS } from "../formats/workbook.js";
import { timeOf } from "../values/instants.js";
import type { Output } from "./output.js";
import type { OutputTable, TableWriter } from "./output-table.js";
import { typedCells } from "./typed-cells.js";

const SCHEMAS = "http://schemas.openxmlformats.org";
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
/** Styles 1 to 3: a day, a second and a millisecond. */
const DATE_FORMATS = ["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "yyyy-mm-dd hh:mm:ss.000"];
const LONGEST_TEXT = 32_767;
/** Serials before 1 March 1900 are read differently by different programs. */
const EARLIEST_SERIAL = 61;

function relations(targets: Record<string, string>): string {
  const each = Object.entries(targets).map(
    ([type, target]) => `<Relationship Id="${type}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${each.join("")}</Relationships>`;
}

const FIXED_PARTS = {
  "[Content_Types].xml": [
    `<Types xmlns="${SCHEMAS}/package/2006/content-types">`,
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
    '<Default Extension="xml" ContentType="application/xml"/>',
    `<Override PartName="/xl/workbook.xml" ContentType="${CONTENT}.sheet.main+xml"/>`,
    `<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${CONTENT}.worksheet+xml"/>`,
    `<Override PartName="/xl/styles.xml" ContentType="${CONTENT}.styles+xml"/></Types>`,
  ],
  "_rels/.rels": [relations({ officeDocument: "xl/workbook.xml" })],
  "xl/_rels/workbook.xml.rels": [relations({ worksheet: "worksheets/sheet1.xml", styles: "styles.xml" })],
  "xl/workbook.xml": [
    `<workbook ${MAIN} xmlns:r="${RELATIONS}">`,
    '<sheets><sheet name="tsad" sheetId="1" r:id="worksheet"/></sheets></workbook>',
  ],
  "xl/styles.xml": [
    `<styleSheet ${MAIN}><numFmts count="3">`,
    ...DATE_FORMATS.map((code, index) => `<numFmt numFmtId="${164 + index}" formatCode="${code}"/>`),
    '</numFmts><fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts><fills count="2">',
    '<fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>',
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="4"><xf/>',
    ...DATE_FORMATS.map((_, index) => `<xf numFmtId="${164 + index}" applyNumberFormat="1"/>`),
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
  ],
};

/** The header stays in view, and the columns are wide enough for a time. */
const SHEET_START = [
  `${DECLARATION}<worksheet ${MAIN}><sheetViews><sheetView workbookViewId="0">`,
  '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>',
  '<sheetFormatPr defaultColWidth="22" defaultRowHeight="15"/><sheetData>',
].join("");

const columnLetters = (column: number): string =>
  (column < 26 ? "" : columnLetters(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

/** XML cannot hold control characters, so the format writes them as `_x0001_`. */
function escaped(text: string): string {
  if (text.length > LONGEST_TEXT)
    throw new InputError(`A cell has more than the ${LONGEST_TEXT} characters that a workbook can hold. Write CSV.`);
  const code = (character: string): string => character.charCodeAt(0).toString(16).padStart(4, "0");
  return text
    .replace(/_(?=x[\da-f]{4}_)|[^\t\n -\ufffd]/gi, (character) => `_x${code(character)}_`)
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Text is never a formula here, so it needs no guard. */
function cellXml(cell: Cell, reference: string, dateStyle: number): string {
  if (cell === null || Number.isNaN(cell)) return "";
  if (typeof cell === "boolean") return `<c r="${reference}" t="b"><v>${Number(cell)}</v></c>`;
  if (Number.isFinite(cell)) return `<c r="${reference}"><v>${cell}</v></c>`;
  const serial = cell instanceof Date ? timeOf(cell) / DAY + SERIAL_OF_1970 : Number.NaN;
  if (serial >= EARLIEST_SERIAL) return `<c r="${reference}" s="${dateStyle}"><v>${serial}</v></c>`;
  const text = cell instanceof Date ? (cell.toJSON() ?? "") : String(cell);
  return `<c r="${reference}" t="inlineStr"><is><t xml:space="preserve">${escaped(text)}</t></is></c>`;
}

function dateStyleOf(cell: Cell): number {
  if (!(cell instanceof Date)) return 1;
  return timeOf(cell) % DAY === 0 ? 1 : timeOf(cell) % 1000 === 0 ? 2 : 3;
}

/** One sheet, compressed as it is written. */
export class WorkbookWriter implements TableWriter {
  readonly #packed: Uint8Array[] = [];
  readonly #archive = new Zip((error, bytes) => {
    if (error) throw error;
    this.#packed.push(bytes);
  });
  readonly #sheet: ZipDeflate;
  #rows = 0;

  constructor(private readonly output: Output) {
    for (const [name, lines] of Object.entries(FIXED_PARTS))
      this.#part(name).push(Buffer.from(DECLARATION + lines.join("")), true);
    this.#sheet = this.#part("xl/worksheets/sheet1.xml");
    this.#sheet.push(Buffer.from(SHEET_START));
  }

  async write(table: OutputTable): Promise<void> {
    const names = [...table.records.names, ...table.added.map(({ name }) => name)];
    const cellAt = typedCells(table);
    const rows = Array.from({ length: table.records.rows }, (_, row) => names.map((_, column) => cellAt(row, column)));
    if (this.#rows === 0) rows.unshift(names);
    if (this.#rows + rows.length > SHEET_LIMITS.rows || names.length > SHEET_LIMITS.columns) {
      throw new InputError(
        `A workbook holds at most ${SHEET_LIMITS.rows} rows and ${SHEET_LIMITS.columns} columns. Write CSV or Parquet.`,
      );
    }
    const letters = names.map((_, column) => columnLetters(column));
    const styles = names.map((_, column) =>
      rows.reduce((finest, row) => Math.max(finest, dateStyleOf(row[column])), 1),
    );
    const xml = rows.map((row) => {
      const number = ++this.#rows;
      const cells = row.map((cell, column) => cellXml(cell, letters[column] + number, styles[column]));
      return `<row r="${number}">${cells.join("")}</row>`;
    });
    this.#sheet.push(Buffer.from(xml.join("")));
    await this.#drain();
  }

  async finish(): Promise<void> {
    this.#sheet.push(Buffer.from("</sheetData></worksheet>"), true);
    this.#archive.end();
    await this.#drain();
  }

  #part(name: string): ZipDeflate {
    const part = new ZipDeflate(name, { level: 3 });
    // A fixed date makes the same rows give the same bytes.
    part.mtime = new Date(2000, 0, 1);
    this.#archive.add(part);
    return part;
  }

  async #drain(): Promise<void> {
    await this.output.write(Buffer.concat(this.#packed.splice(0)));
  }
}
