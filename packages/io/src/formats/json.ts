import { type Cell, InputError, isRecord, messageOf, preview } from "@tsad/core";
import { type Chunks, lineTooLong } from "../bytes/chunks.js";
import { type Cells, checkColumnCount, inBatches, TypedCells } from "../cells.js";
import { findTableStart } from "../header.js";
import { LIMITS } from "../limits.js";
import { prometheusRows } from "./prometheus.js";

const DEEPEST_FIELD = 8;
const LF = 0x0a;
const CR = 0x0d;
/** Comments and Markdown's fences, which stand around lines that were pasted. */
const REMARK = /^\s*(?:#|\/\/|```)/;

export const withoutLeadingRemarks = (text: string): string =>
  text.replace(/^(?:\s*(?:#|\/\/|```)[^\r\n]*[\r\n])*\s*/, "");

/** Python writes NaN and Infinity, and people leave a comma after the last item, none of which JSON allows. */
function parseLeniently(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const slips = /"(?:[^"\\]|\\.)*"|(-?Infinity|NaN)|(,(?=\s*(?:[}\]]|$)))/g;
    return JSON.parse(text.replace(slips, (all, word, comma) => (word ? "null" : comma ? "" : all)));
  }
}

function parse(text: string, place: string): unknown {
  try {
    return parseLeniently(text);
  } catch (error) {
    throw new InputError(
      `${place} is not valid JSON (${messageOf(error).replace(/\s+/g, " ").slice(0, 100)}). Mend it, or give --format.`,
    );
  }
}

/** A record's fields, with nested ones named like `cpu.user`. A list's are named by position. */
function fieldsOf(item: unknown, fields = new Map<string, unknown>(), prefix = "", depth = 0): Map<string, unknown> {
  if (!isRecord(item)) return new Map(Array.isArray(item) ? item.map((cell, i) => [`x${i}`, cell]) : [["x0", item]]);
  for (const [name, value] of Object.entries(item)) {
    if (isRecord(value) && depth < DEEPEST_FIELD) fieldsOf(value, fields, `${prefix}${name}.`, depth + 1);
    else fields.set(prefix + name, value);
  }
  return fields;
}

function namesIn(rows: readonly Map<string, unknown>[]): string[] {
  const names = new Set<string>();
  for (const row of rows) for (const name of row.keys()) names.add(name);
  checkColumnCount(names.size);
  return [...names];
}

function toCells(names: string[], rows: readonly Map<string, unknown>[], place: Cells["place"]): Cells {
  const columns = names.map((name) => rows.map((row) => row.get(name)));
  return new TypedCells(names, rows.length, (row, column) => columns[column][row], place);
}

/** Whether the first line is a whole value that is one row, not a whole table. */
export function startsJsonLines(head: Buffer, ended: boolean): boolean {
  const [first, ...rest] = withoutLeadingRemarks(head.toString("utf8"))
    .trim()
    .split(/\r\n?|\n/, 3);
  try {
    const value = parseLeniently(first);
    return (
      rest.length > 0 || !ended || (isRecord(value) && !Object.values(value).some((field) => field instanceof Object))
    );
  } catch {
    return false;
  }
}

export async function* readJsonLines(chunks: Chunks, notice?: (message: string) => void): AsyncGenerator<Cells> {
  let names: string[] | undefined;
  let line = 1;
  let waiting: Buffer[] = [];
  function* take(bytes: Buffer): Generator<Cells> {
    const texts = bytes.toString("utf8").split(/\r\n?|\n/);
    const lines = texts.flatMap((text, i) => (text.trim() === "" || REMARK.test(text) ? [] : [line + i]));
    const rows = lines.map((number) => fieldsOf(parse(texts[number - line], `line ${number}`)));
    line += texts.length - 1;
    if (rows.length === 0) return;
    const present = namesIn(rows);
    const known = new Set(names ?? present);
    const late = present.find((name) => !known.has(name));
    if (late !== undefined)
      notice?.(`The field ${preview(late)} is not in the first lines, so it is left out. Give it there, as null.`);
    names ??= present;
    yield toCells(names, rows, (row) => `line ${lines[row]}`);
  }
  for await (const chunk of chunks) {
    // A line feed may still follow a carriage return at the very end.
    const end = Math.max(chunk.lastIndexOf(LF), chunk.subarray(0, -1).lastIndexOf(CR));
    if (end >= 0) yield* take(Buffer.concat([...waiting, chunk.subarray(0, end + 1)]));
    waiting = end >= 0 ? [chunk.subarray(end + 1)] : [...waiting, chunk];
    if (waiting.reduce((size, part) => size + part.length, 0) > LIMITS.lineBytes) throw lineTooLong(line);
  }
  yield* take(Buffer.concat(waiting));
}

function fromLists(lists: unknown[][], header?: unknown): Iterable<Cells> {
  const { names, firstRow } = Array.isArray(header)
    ? { names: header.map(String), firstRow: 0 }
    : findTableStart(lists.slice(0, 100) as Cell[][]);
  const ragged = lists.findIndex((list, i) => i >= firstRow && list.length !== names.length);
  if (ragged >= 0)
    throw new InputError(
      `item ${ragged + 1} has ${lists[ragged].length} values, not ${names.length}. Fill the gaps with null.`,
    );
  return inBatches(lists.length - firstRow, (from, to) => {
    const cellAt = (row: number, column: number): unknown => lists[firstRow + from + row][column];
    return new TypedCells(names, to - from, cellAt, (row) => `item ${firstRow + from + row + 1}`);
  });
}

function fromItems(items: unknown[], header?: unknown): Iterable<Cells> {
  if (items.length > 0 && items.every(Array.isArray)) return fromLists(items, header);
  const rows = items.map((item) => fieldsOf(item));
  const names = namesIn(rows);
  return inBatches(rows.length, (from, to) => toCells(names, rows.slice(from, to), (row) => `item ${from + row + 1}`));
}

/** A list of rows, an object with one such list, an object of columns, or the reply to a Prometheus query. */
export function readJson(bytes: Buffer, notice?: (message: string) => void): Iterable<Cells> {
  const document = parse(withoutLeadingRemarks(bytes.toString("utf8")).replace(/```\s*$/, ""), "it");
  if (!isRecord(document)) return fromItems([document].flat());
  const samples = prometheusRows(document, notice);
  if (samples)
    return [...fromLists(samples, ["timestamp", "series", "value"])].map((cells) =>
      Object.assign(cells, { keyColumns: ["series"] }),
    );
  const lists = Object.values(document).filter(
    (value) => Array.isArray(value) && typeof value[0] === "object" && value[0] !== null,
  );
  if (lists.length === 1) return fromItems(lists[0] as unknown[], document.columns);
  // pandas writes each column as an object from row number to value.
  const columns = Object.values(document).map((column) => (column instanceof Object ? Object.values(column) : []));
  if (
    lists.length === 0 &&
    columns.length > 0 &&
    columns.every(({ length }) => length > 0 && length === columns[0].length)
  ) {
    const cellAt = (row: number, column: number): unknown => columns[column][row];
    return [new TypedCells(Object.keys(document), columns[0].length, cellAt, (row) => `item ${row + 1}`)];
  }
  throw new InputError("this JSON holds no table. Give a list of rows, or an object whose columns are equally long.");
}
