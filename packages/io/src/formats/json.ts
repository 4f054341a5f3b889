import { InputError, isRecord, messageOf, preview } from "@tsad/core";
import { type Chunks, lineTooLong } from "../bytes/chunks.js";
import type { Cells } from "../cells.js";
import { LIMITS } from "../limits.js";
import { fieldsOf, fromItems, namesIn, tableIn, toCells } from "./json-tables.js";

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

/** A list of rows, or an object that holds a table. */
export function readJson(bytes: Buffer, notice?: (message: string) => void): Iterable<Cells> {
  const document = parse(withoutLeadingRemarks(bytes.toString("utf8")).replace(/```\s*$/, ""), "it");
  const table = isRecord(document) ? tableIn(document, notice) : fromItems([document].flat(), notice);
  if (table) return table;
  throw new InputError("this JSON holds no table. Give a list of rows, or an object whose columns are equally long.");
}
