// Cells stay in the input's bytes. Making a string of each, as the CSV libraries do, costs more than all else together.
import { grown } from "@tsad/core";

export const QUOTE = 0x22;
export const SPACE = 0x20;
const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;

export interface Dialect {
  /** A byte. SPACE stands for any run of spaces and tabs. */
  delimiter: number;
  /** With SPACE: a date and the clock time after it are one cell. */
  joinsTimes?: boolean;
}

export interface Tokens {
  bytes: Buffer;
  rows: number;
  /** The start and end of each cell, quotes included and padding not. */
  bounds: Int32Array;
  /** Each row's first cell, and one more entry that ends the last row. */
  firstCell: Int32Array;
  /** The line on which each row starts. */
  lines: Float64Array;
  /** Where the first row that is not whole starts, and its line. */
  rest: number;
  restLine: number;
  /** Set when that row can never be whole. */
  problem?: string;
}

/** The position after the closing quote, or -1. */
function skipQuoted(bytes: Buffer, opening: number): number {
  let closing = bytes.indexOf(QUOTE, opening + 1);
  while (closing >= 0 && bytes[closing + 1] === QUOTE) closing = bytes.indexOf(QUOTE, closing + 2);
  return closing < 0 ? -1 : closing + 1;
}

function countLineEnds(bytes: Buffer, start: number, end: number): number {
  let count = 0;
  for (let i = start; i < end; i++) if (bytes[i] === LF || (bytes[i] === CR && bytes[i + 1] !== LF)) count++;
  return count;
}

function endOfWord(bytes: Buffer, start: number, joinsTimes: boolean | undefined): number {
  const joined =
    joinsTimes && /^\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M\b)?/i.exec(bytes.toString("latin1", start, start + 60));
  if (joined) return start + joined[0].length;
  let end = start;
  while (end < bytes.length && bytes[end] !== SPACE && bytes[end] !== TAB && bytes[end] !== LF && bytes[end] !== CR)
    end++;
  return end;
}

/** Finds the whole rows in `bytes`, which start at `firstLine`. With `final`, the end of the bytes ends a row. */
export function tokenize(bytes: Buffer, { delimiter, joinsTimes }: Dialect, firstLine: number, final: boolean): Tokens {
  const { length } = bytes;
  const padding = delimiter === TAB ? SPACE : TAB;
  let bounds: Int32Array = new Int32Array(64 + 2 * (length >> 3));
  let firstCell: Int32Array = new Int32Array(16 + (length >> 4));
  let lines: Float64Array = new Float64Array(firstCell.length);
  let rows = 0;
  let cells = 0;
  let at = 0;
  let rest = 0;
  let line = firstLine;
  let restLine = firstLine;
  let problem: string | undefined;

  while (rest < length) {
    while (at < length && (bytes[at] === SPACE || bytes[at] === padding)) at++;
    const start = at;
    let end: number;
    if (at < length && bytes[at] === QUOTE) {
      end = skipQuoted(bytes, at);
      if (end < 0) {
        if (final) problem = "a quote is opened and never closed";
        break;
      }
      line += countLineEnds(bytes, at, end);
      at = end;
      while (at < length && (bytes[at] === SPACE || bytes[at] === padding)) at++;
    } else if (delimiter === SPACE) {
      end = endOfWord(bytes, at, joinsTimes);
      at = end;
      while (at < length && (bytes[at] === SPACE || bytes[at] === TAB)) at++;
    } else {
      for (; at < length; at++) {
        const byte = bytes[at];
        if (byte === delimiter || (byte <= CR && (byte === LF || byte === CR))) break;
      }
      end = at;
      while (end > start && (bytes[end - 1] === SPACE || bytes[end - 1] === padding)) end--;
    }
    if (2 * cells === bounds.length) bounds = grown(bounds, 2 * bounds.length);
    bounds[2 * cells] = start;
    bounds[2 * cells++ + 1] = end;

    const next = at < length ? bytes[at] : -1;
    if (next === delimiter) {
      at++;
    } else if (next === LF || next === CR || next === -1) {
      // A line feed may still follow a carriage return.
      if (!final && next !== LF && at >= length - 1) break;
      at += next === CR && bytes[at + 1] === LF ? 2 : 1;
      if (rows + 2 > firstCell.length)
        [firstCell, lines] = [grown(firstCell, 2 * rows + 2), grown(lines, 2 * rows + 2)];
      lines[rows++] = restLine;
      firstCell[rows] = cells;
      rest = at;
      restLine = ++line;
    } else if (delimiter !== SPACE) {
      problem = "text follows a closing quote";
      break;
    }
  }
  return { bytes, rows, bounds, firstCell, lines, rest, restLine, problem };
}

export function cellText({ bytes, bounds }: Pick<Tokens, "bytes" | "bounds">, cell: number): string {
  const [start, end] = [bounds[2 * cell], bounds[2 * cell + 1]];
  if (start === end || bytes[start] !== QUOTE) return bytes.toString("utf8", start, end);
  return bytes.toString("utf8", start + 1, end - 1).replaceAll('""', '"');
}

export function rowTexts(tokens: Tokens, row: number): string[] {
  const first = tokens.firstCell[row];
  return Array.from({ length: tokens.firstCell[row + 1] - first }, (_, column) => cellText(tokens, first + column));
}
