import { InputError } from "@tsad/core";
import { lineTooLong, type Peeked } from "../bytes/chunks.js";
import type { Cells } from "../cells.js";
import { findTableStart, titleNotice } from "../header.js";
import { LIMITS } from "../limits.js";
import type { ReadOptions } from "../read-options.js";
import { CsvCells } from "./csv-cells.js";
import { dialectNamed, sampleRows, sniffDialect } from "./dialect.js";
import { type Dialect, QUOTE, type Tokens, tokenize } from "./tokenizer.js";

const HASH = 0x23;
const LONG_ROW = 2 ** 20;

/** Drops empty rows and comments in place, and refuses a row of the wrong width. */
function keepDataRows(tokens: Tokens, from: number, width: number): Tokens {
  const { bytes, bounds, firstCell, lines } = tokens;
  let kept = 0;
  for (let row = from; row < tokens.rows; row++) {
    const first = firstCell[row];
    const count = firstCell[row + 1] - first;
    let filled = count;
    for (; filled > 0; filled--) {
      const start = bounds[2 * (first + filled - 1)];
      const length = bounds[2 * (first + filled) - 1] - start;
      // In a single column, "" is how a missing value is told from an empty line.
      if (length > 0 && (length !== 2 || bytes[start] !== QUOTE || width === 1)) break;
    }
    if (filled === 0) continue;
    if (count < width || filled > width) {
      if (bytes[bounds[2 * first]] === HASH) continue;
      throw new InputError(
        `line ${lines[row]} has ${count} ${count === 1 ? "cell" : "cells"}, but the table has ${width} columns. Mend the line, or give --delimiter or --skip-rows.`,
      );
    }
    firstCell[kept] = first;
    lines[kept++] = lines[row];
  }
  return { ...tokens, rows: kept };
}

/** The lines to drop on request, and Excel's `sep=` line. */
function preamble(head: Buffer, skipRows: number): { bytes: number; lines: number; dialect?: Dialect } {
  const text = head.toString("latin1");
  const lineEnd = /\r\n|\r|\n|$/g;
  for (let line = 0; line < skipRows && lineEnd.lastIndex < text.length; line++) lineEnd.exec(text);
  const declared = /^"?sep=(.)"?[^\r\n]*(?:\r\n|\r|\n)/i.exec(text.slice(lineEnd.lastIndex, lineEnd.lastIndex + 100));
  if (!declared) return { bytes: lineEnd.lastIndex, lines: skipRows };
  return { bytes: lineEnd.lastIndex + declared[0].length, lines: skipRows + 1, dialect: dialectNamed(declared[1]) };
}

export async function* readCsv(
  { head, ended, chunks }: Peeked,
  options: ReadOptions,
  notice?: (message: string) => void,
): AsyncGenerator<Cells> {
  const skipped = preamble(head, options.skipRows ?? 0);
  const start = head.subarray(skipped.bytes);
  const given = options.delimiter === undefined ? skipped.dialect : dialectNamed(options.delimiter);
  const dialect = given ?? sniffDialect(start, ended);
  const { names, firstRow, titles } = findTableStart(sampleRows(start, dialect, ended), options.header);
  if (titles > 0) notice?.(titleNotice(titles));

  let [skipBytes, skipRows, line] = [skipped.bytes, firstRow, skipped.lines + 1];
  let waiting: Buffer[] = [];
  let [waitingBytes, triedBytes] = [0, 0];
  function* take(final: boolean): Generator<Cells> {
    const tokens = tokenize(waiting.length === 1 ? waiting[0] : Buffer.concat(waiting), dialect, line, final);
    const rest = tokens.bytes.subarray(tokens.rest);
    const kept = keepDataRows(tokens, skipRows, names.length);
    [waiting, waitingBytes, triedBytes] = [rest.length > 0 ? [rest] : [], rest.length, rest.length];
    [skipRows, line] = [Math.max(0, skipRows - tokens.rows), tokens.restLine];
    if (tokens.problem) throw new InputError(`line ${line}: ${tokens.problem}. Write a quote inside a cell as "".`);
    if (rest.length > LIMITS.lineBytes) throw lineTooLong(line);
    if (kept.rows > 0) yield new CsvCells(names, kept);
  }

  for await (const chunk of chunks) {
    waiting.push(chunk.subarray(skipBytes));
    waitingBytes += chunk.length;
    skipBytes = 0;
    // Scanning a long row again at every chunk would take quadratic time.
    if (triedBytes < LONG_ROW || waitingBytes > 1.5 * triedBytes) yield* take(false);
  }
  yield* take(true);
}
