import { grown, InputError } from "@tsad/core";
import { lineTooLong, type Peeked } from "../bytes/chunks.js";
import type { Cells } from "../cells.js";
import { announceStart, findTableStart } from "../header.js";
import { LIMITS } from "../limits.js";
import type { ReadOptions } from "../read-options.js";
import { TableBody } from "../table-body.js";
import { CsvCells } from "./csv-cells.js";
import { dialectNamed, sampleRows, sniffDialect } from "./dialect.js";
import { type Dialect, QUOTE, rowTexts, type Tokens, tokenize } from "./tokenizer.js";

const LONG_ROW = 2 ** 20;

function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(characters)) set[byte] = 1;
  return set;
}

const DIGITS = byteSet("0123456789");
const SIGNS = byteSet("+-");
/** The initials of "Total" and its like, and the lead bytes of their Cyrillic and Chinese forms. */
const STARTS_TOTAL = byteSet("TtGgSsИ合总");

/** Keeps the rows of data. Only a row that looks odd at a glance is made into text and judged. */
class RowFilter {
  /** Another table has begun. */
  ended = false;

  constructor(
    private readonly body: TableBody,
    private readonly width: number,
    private readonly keepsEmptyRows = false,
  ) {}

  /** In place. */
  keep(tokens: Tokens, from: number): Tokens {
    const { body, width } = this;
    const { bytes, bounds, firstCell, lines } = tokens;
    const cellCount = firstCell[tokens.rows];
    let kept = 0;
    for (let row = from; row < tokens.rows; row++) {
      let first = firstCell[row];
      const count = firstCell[row + 1] - first;
      let filled = count;
      for (; filled > 0; filled--) {
        const start = bounds[2 * (first + filled - 1)];
        const length = bounds[2 * (first + filled) - 1] - start;
        // In a single column, "" is how a missing value is told from an empty line.
        if (length > 0 && (length !== 2 || bytes[start] !== QUOTE || width === 1)) break;
      }
      if (filled === 0 && !this.keepsEmptyRows) {
        body.gap();
        continue;
      }
      if (filled === 0) first = cellCount;
      else if (count < width || filled > width || body.wary || !this.#looksOrdinary(tokens, first)) {
        const judgement = body.judge(rowTexts(tokens, row), lines[row]);
        this.ended = judgement === "end";
        if (this.ended) break;
        if (judgement === "aside") continue;
      }
      firstCell[kept] = first;
      lines[kept++] = lines[row];
    }
    if (!this.keepsEmptyRows) return { ...tokens, rows: kept };
    // The empty rows share one run of empty cells, after all others.
    return { ...tokens, rows: kept, bounds: grown(bounds.slice(0, 2 * cellCount), 2 * (cellCount + width)) };
  }

  #looksOrdinary({ bytes, bounds }: Tokens, first: number): boolean {
    const { telltale, hasLabels } = this.body;
    if (telltale === undefined) return true;
    let at = bounds[2 * (first + telltale)];
    if (bytes[at] === QUOTE) at++;
    if (DIGITS[bytes[at + SIGNS[bytes[at]]]] !== 1) return false;
    // A header that starts with the time of day, as sar's does, gives itself away by its last cell.
    if (bytes[bounds[2 * (first + this.width - 1)]] === this.body.lastInitial) return false;
    const label = bounds[2 * first];
    return !hasLabels || STARTS_TOTAL[bytes[bytes[label] === QUOTE ? label + 1 : label]] !== 1;
  }
}

/** Excel's `sep=` line. */
function declaredDialect(head: Buffer): { bytes: number; dialect?: Dialect } {
  const declared = /^"?sep=(.)"?[^\r\n]*(?:\r\n|\r|\n)/i.exec(head.toString("latin1", 0, 100));
  return declared ? { bytes: declared[0].length, dialect: dialectNamed(declared[1]) } : { bytes: 0 };
}

/** The text starts after the lines of `options.skipRows`. */
export async function* readCsv(
  { head, ended, chunks }: Peeked,
  options: ReadOptions,
  notice?: (message: string) => void,
): AsyncGenerator<Cells> {
  const declared = declaredDialect(head);
  const text = head.subarray(declared.bytes);
  const given = options.delimiter === undefined ? declared.dialect : dialectNamed(options.delimiter);
  const dialect = given ?? sniffDialect(text, ended);
  const top = sampleRows(text, dialect, ended);
  const start = findTableStart(top, options);
  announceStart(start, notice);
  const body = new TableBody(top, start, "line", notice);
  const filter = new RowFilter(body, start.names.length, options.keepEmptyRows);

  let skipBytes = declared.bytes;
  let skipRows = start.firstRow;
  let line = (options.skipRows ?? 0) + (declared.dialect ? 2 : 1);
  let waiting: Buffer[] = [];
  let waitingBytes = 0;
  let triedBytes = 0;
  function* take(final: boolean): Generator<Cells> {
    const tokens = tokenize(waiting.length === 1 ? waiting[0] : Buffer.concat(waiting), dialect, line, final);
    const rest = tokens.bytes.subarray(tokens.rest);
    const kept = filter.keep(tokens, skipRows);
    waiting = rest.length > 0 ? [rest] : [];
    waitingBytes = rest.length;
    triedBytes = rest.length;
    skipRows = Math.max(0, skipRows - tokens.rows);
    line = tokens.restLine;
    if (tokens.problem && !filter.ended)
      throw new InputError(`line ${line}: ${tokens.problem}. Write a quote inside a cell as "".`);
    if (rest.length > LIMITS.lineBytes) throw lineTooLong(line);
    if (kept.rows > 0) yield new CsvCells(start.names, kept);
  }

  for await (const chunk of chunks) {
    waiting.push(chunk.subarray(skipBytes));
    waitingBytes += chunk.length;
    skipBytes = 0;
    // Scanning a long row again at every chunk would take quadratic time.
    if (triedBytes < LONG_ROW || waitingBytes > 1.5 * triedBytes) yield* take(false);
    if (filter.ended) return;
  }
  yield* take(true);
  body.finish();
}
