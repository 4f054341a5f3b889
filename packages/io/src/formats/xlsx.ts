import { type Cell, InputError, type OpenContext, preview, suggest } from "@tsad/core";
import { type Cells, inBatches, TypedCells } from "../cells.js";
import { damaged } from "../file-errors.js";
import { announceStart, findTableStart, isBlank, sortOf } from "../header.js";
import type { ReadOptions } from "../read-options.js";
import { TableBody } from "../table-body.js";
import { type Sheet, sheetsOf } from "./workbook.js";

const TOP_ROWS = 100;
/** A cover sheet has fewer rows with numbers than this. */
const ROWS_OF_DATA = 4;

const valueRows = (rows: Cell[][]): number =>
  rows.slice(0, 10 * TOP_ROWS).filter((row) => row.some((cell) => sortOf(cell) === "value")).length;

function namedSheet(sheets: Sheet[], name: string): Sheet {
  const found = sheets.find((sheet) => sheet.name === name);
  if (found) return found;
  const names = sheets.map((sheet) => sheet.name);
  throw new InputError(`there is no sheet of cells ${preview(name)}.${suggest(name, names)}`);
}

/** The first visible sheet with data. A hidden one is read only if no visible one has any. */
function likeliestSheet(sheets: Sheet[], notice: OpenContext["notice"]): Cell[][] {
  let best: { sheet?: Sheet; rows: Cell[][] } = { rows: [] };
  for (const sheet of sheets.toSorted((a, b) => Number(b.visible) - Number(a.visible))) {
    if (valueRows(best.rows) >= (sheet.visible ? ROWS_OF_DATA : 1)) break;
    const rows = sheet.read();
    if (best.rows.length < 2 || valueRows(rows) > valueRows(best.rows)) best = { sheet, rows };
  }
  if (best.sheet && sheets.length > 1)
    notice?.(`Reading the sheet ${preview(best.sheet.name)} of ${sheets.length}. Give --sheet for another.`);
  return best.rows;
}

function chosenRows(bytes: Buffer, { sheet }: ReadOptions, notice: OpenContext["notice"]): Cell[][] {
  try {
    const sheets = sheetsOf(bytes);
    return sheet === undefined ? likeliestSheet(sheets, notice) : namedSheet(sheets, sheet).read();
  } catch (error) {
    throw damaged("xlsx", error);
  }
}

export function readWorkbook(bytes: Buffer, options: ReadOptions, { notice }: OpenContext): Iterable<Cells> {
  const rows = chosenRows(bytes, options, notice);
  const { skipRows = 0, keepEmptyRows } = options;
  const width = rows.slice(skipRows).reduce((widest, row) => Math.max(widest, row.length), 0);
  const padded = (row: Cell[]): Cell[] => Array.from({ length: width }, (_, column) => row[column] ?? null);
  const top = rows.slice(skipRows, skipRows + TOP_ROWS).map(padded);
  const start = findTableStart(top, options);
  announceStart(start, notice);

  const body = new TableBody(top, start, "row", notice);
  const kept: number[] = [];
  for (let index = skipRows + start.firstRow; index < rows.length; index++) {
    const row = rows[index];
    if (row.every(isBlank)) {
      if (keepEmptyRows) kept.push(index);
      else body.gap();
      continue;
    }
    const telltale = row[body.telltale ?? 0];
    const isOrdinary = !body.wary && !body.hasLabels && (typeof telltale === "number" || telltale instanceof Date);
    const judgement = isOrdinary ? "data" : body.judge(padded(row), index + 1);
    if (judgement === "end") break;
    if (judgement === "data") kept.push(index);
  }
  body.finish();
  return inBatches(kept.length, (from, to) => {
    const cellAt = (row: number, column: number): unknown => rows[kept[from + row]][column];
    return new TypedCells(start.names, to - from, cellAt, (row) => `row ${kept[from + row] + 1}`);
  });
}
