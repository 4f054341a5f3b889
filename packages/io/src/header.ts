// Where a table starts within the first rows of a text file or a sheet.
import { type Cell, positionalNames } from "@tsad/core";
import { checkColumnCount, distinctNames } from "./cells.js";
import { findPeriods, isYear } from "./periods-as-columns.js";
import type { ReadOptions } from "./read-options.js";
import { markEvidence, spellsMissing, splitBound } from "./values/numbers.js";
import { readTime } from "./values/times.js";

export interface TableStart {
  names: string[];
  /** The first row of data. */
  firstRow: number;
  /** How many rows with text stand above the data, besides the header. */
  titles: number;
  /** Whether a row of numbers was taken for the names, though it could be data. */
  isDoubtful: boolean;
}

export type Sort = "value" | "missing" | "text";

export const isBlank = (cell: Cell | undefined): boolean => cell === null || cell === undefined || cell === "";

export function isTime(cell: Cell): boolean {
  if (typeof cell !== "string") return cell instanceof Date;
  const text = cell.trim();
  return !Number.isNaN(readTime(text, "dmy")) || !Number.isNaN(readTime(text, "mdy"));
}

export function sortOf(cell: Cell): Sort {
  if (typeof cell !== "string") return cell === null ? "missing" : "value";
  const text = cell.trim();
  if (spellsMissing(text)) return "missing";
  return /\p{Nd}/u.test(text) && (markEvidence(splitBound(text).number) || isTime(text)) ? "value" : "text";
}

/** What `date` prints between the runs of a command, which a delimiter may have cut into cells. */
export function isDateLine(row: readonly Cell[]): boolean {
  const text = row.length <= 8 ? row.join(" ").trim() : "";
  return /\d:\d\d:\d\d/.test(text) && /[a-z]{3} .*\d{4}|\d[-/.]\d+[-/.]\d/i.test(text) && isTime(withoutZoneName(text));
}

/** The line is not read, so its zone need not be known. */
const withoutZoneName = (text: string): string =>
  text.replace(/(:\d\d(?: [AP]M)?) (?![AP]M)(?:[A-Z]{2,5}|[+-]\d\d)\b/, "$1");

export function commonest<T>(values: readonly T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** The rows that have something, less a log's date lines if there is more than those. */
export function filledRows<Row extends readonly Cell[]>(rows: readonly Row[]): Row[] {
  const filled = rows.filter((row) => !row.every(isBlank));
  const undated = filled.filter((row) => !isDateLine(row));
  return undated.some((row) => row.length > 1 && row.some((cell) => sortOf(cell) === "value")) ? undated : filled;
}

/** The commonest width among the rows that have something. On a tie, that of the later rows. */
export function usualWidth(rows: readonly (readonly Cell[])[]): number {
  const widths = filledRows(rows).map((row) => row.length);
  return commonest(widths.reverse()) ?? 0;
}

const countsUp = (cells: readonly Cell[]): boolean => cells.every((cell, i) => String(cell) === String(i));

/** pandas names the columns of a bare array 0, 1, 2 and so on, and leaves its index unnamed. */
function isCountingHeader(row: readonly Cell[], next: readonly Cell[] = []): boolean {
  const cells = isBlank(row[0]) ? row.slice(1) : row;
  if (cells.length === 0 || next.length === 0 || !countsUp(cells)) return false;
  if (isBlank(row[0]) && (String(next[0]) === "0" || isTime(next[0]))) return true;
  return cells.length > 1 && next.slice(-cells.length).every((cell) => /\./.test(String(cell)));
}

/** Whether a row gives each of these columns a name of its own, as a title or a row of group names does not. */
function namesEach(row: readonly Cell[], columns: readonly number[]): boolean {
  const names = columns.map((column) => row[column] ?? null);
  return names.length > 0 && names.every((name) => sortOf(name) === "text") && new Set(names).size === names.length;
}

/** Periods in a header look like values, but the cells under them are of another kind. */
function isPeriodsHeader(row: readonly Cell[], next: readonly Cell[] = [], isUnderNames = false): boolean {
  const periods = findPeriods(row);
  if (!periods || findPeriods(next)) return false;
  const below = next.slice(periods.from, periods.to);
  // Measurements can look like years, so those count only under names.
  return below.length === 0 || !below.every((cell) => isTime(cell) || (isUnderNames && isYear(cell)));
}

function findHeaderRow(rows: readonly (readonly Cell[])[], width: number): { header?: number; firstRow: number } {
  const sorts = rows.map((row) => row.slice(0, 200).map(sortOf));
  const body = sorts.filter((row, i) => rows[i].length === width && row.includes("value")).slice(-20);
  const typed = [...(body[0]?.keys() ?? [])].filter(
    (j) => body.filter((row) => row[j] === "value").length > body.filter((row) => row[j] === "text").length,
  );
  const has = (i: number, sort: Sort): boolean => typed.some((j) => sorts[i][j] === sort);
  const found = rows.findIndex((row, i) => row.length === width && has(i, "value") && !has(i, "text"));
  const data = found < 0 ? rows.length : found;
  const isUnderNames = (i: number): boolean =>
    rows.slice(0, i).some(
      (row) =>
        row.length >= width &&
        namesEach(
          row,
          typed.filter((j) => j > 0 || !isBlank(row[0])),
        ),
    );
  if (found >= 0 && isCountingHeader(rows[data], rows[data + 1]) && !isUnderNames(data))
    return { header: data, firstRow: data + 1 };

  const periods = rows.slice(0, data + 1).findIndex((row) => row.length >= width && findPeriods(row));
  if (periods >= 0 && isPeriodsHeader(rows[periods], rows[periods + 1], isUnderNames(periods)))
    return { header: periods, firstRow: periods + 1 };

  const filled = (i: number): number => rows[i].filter((cell) => !isBlank(cell)).length;
  const used = Math.max(0, ...rows.map((row, i) => (row.length === width ? filled(i) : 0)));
  const isFull = (i: number): boolean => filled(i) > used / 2 || (filled(i) === 1 && used === 2 && isBlank(rows[i][0]));
  const above = [...rows.keys()].slice(0, data);
  // InfluxDB's annotations are as wide as the header below them.
  const isAnnotation = (i: number): boolean => /^#(?:group|datatype|default)\b/.test(String(rows[i][0]));
  const naming = above.filter(
    (i) => isFull(i) && !isAnnotation(i) && !has(i, "value") && (has(i, "text") || typed.length === 0),
  );
  // A header may hold a value too, as sar's holds the time. Then it is the first below the last empty row.
  const worded = above.filter((i) => isFull(i) && has(i, "text"));
  const gap = above.findLast((i) => filled(i) === 0) ?? -1;
  const top = naming.findLast((i) => !naming.includes(i - 1)) ?? worded.find((i) => i > gap) ?? worded.at(0);
  if (top !== undefined) {
    // A row of units or of group names has no value at all. With one column of values it could be a bad row of data.
    const end =
      above.find((i) => i > top && (typed.length < 2 || has(i, "value") || !has(i, "text"))) ??
      Math.max(top + 1, found);
    const distinct = (i: number): number => new Set(rows[i].filter((cell) => !isBlank(cell))).size;
    const header = above.slice(top, end).reduce((best, i) => (distinct(i) > distinct(best) ? i : best));
    return { header, firstRow: end };
  }
  return { firstRow: above.find((i) => filled(i) > 0 && !sorts[i].includes("text")) ?? data };
}

function namesFrom(header: readonly Cell[], width: number, next: readonly Cell[] = []): string[] {
  const cells = header.map((cell) => (cell instanceof Date ? cell.toISOString() : cell));
  // numpy writes its header as a comment.
  if (typeof cells[0] === "string" && /^# \S/.test(cells[0])) cells[0] = cells[0].slice(2);
  if (cells.length === width + 1 && cells[0] === "#") cells.shift();
  while (cells.length > width && isBlank(cells.at(-1))) cells.pop();
  // R gives its row names no heading.
  if (cells.length === width - 1 && String(next[0]) === "1" && !isBlank(next.at(-1))) cells.unshift("");
  return distinctNames(cells);
}

/** More dates in a row than a title block has. */
const SHORTEST_TABLE = 6;

/** A short table of times that an empty row ends must not be outvoted by a longer table below it. */
function firstTable(rows: readonly (readonly Cell[])[]): readonly (readonly Cell[])[] {
  const continues = (i: number): boolean =>
    rows[i].length > 1 &&
    rows[i].length === rows[i - 1].length &&
    (isTime(rows[i][0]) || Number(rows[i][0]) === Number(rows[i - 1][0]) + 1);
  const end = rows.findIndex(
    (row, i) =>
      i > SHORTEST_TABLE &&
      row.every(isBlank) &&
      Array.from({ length: SHORTEST_TABLE }, (_, back) => i - 1 - back).every(continues),
  );
  return end < 0 ? rows : rows.slice(0, end);
}

/** `options.header` settles what is otherwise judged from the cells. */
export function findTableStart(top: readonly (readonly Cell[])[], options: ReadOptions = {}): TableStart {
  const rows = firstTable(top);
  const { header: hasHeader, keepEmptyRows } = options;
  const width = usualWidth(rows);
  checkColumnCount(width);
  const first = Math.max(
    0,
    rows.findIndex((row) => !row.every(isBlank)),
  );
  const { header, firstRow } =
    hasHeader === undefined
      ? findHeaderRow(rows, width)
      : { header: hasHeader ? first : undefined, firstRow: hasHeader ? first + 1 : first };
  const titles = rows.slice(0, firstRow).filter((row, i) => i !== header && !row.every(isBlank)).length;
  const names = header === undefined ? positionalNames(width) : namesFrom(rows[header] ?? [], width, rows[firstRow]);
  const lastAbove = rows.slice(0, firstRow).findLastIndex((row) => !row.every(isBlank));
  const isDoubtful = hasHeader === undefined && header !== undefined && countsUp(names);
  return { names, firstRow: keepEmptyRows ? lastAbove + 1 : firstRow, titles, isDoubtful };
}

export function announceStart({ titles, isDoubtful }: TableStart, notice?: (message: string) => void): void {
  if (titles > 0)
    notice?.(
      `${titles === 1 ? "One row" : `${titles} rows`} above the data ${titles === 1 ? "is" : "are"} left out. If that is wrong, give --skip-rows and --header.`,
    );
  if (isDoubtful) notice?.("The row that counts up from 0 is taken for the names. If it is data, give --no-header.");
}
