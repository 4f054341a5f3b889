import { dayStart } from "@tsad/core";
import type { Cells } from "../cells.js";
import { cellText, QUOTE, SPACE, type Tokens } from "./tokenizer.js";

const [PLUS, MINUS, POINT, ZERO, COLON, LETTER_E, LETTER_T, LETTER_Z] = Buffer.from("+-.0:eTZ");
/** Up to here both the digits and the power of ten are exact doubles, so one division rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

const HASH_SLOTS = 1024;

function twoDigits(bytes: Buffer, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >>> 0 < 10 && ones >>> 0 < 10 ? 10 * tens + ones : Number.NaN;
}

function readNumber(bytes: Buffer, start: number, end: number, mark: number): number {
  const negative = bytes[start] === MINUS;
  let whole = 0;
  let digits = 0;
  let digitsBeforeMark = -1;
  let at = negative || bytes[start] === PLUS ? start + 1 : start;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >>> 0 < 10) {
      whole = whole * 10 + digit;
      digits++;
    } else if (bytes[at] === mark && digitsBeforeMark < 0) digitsBeforeMark = digits;
    else break;
  }
  if (digits === 0 || (at < end && (bytes[at] | SPACE) !== LETTER_E)) return Number.NaN;
  if (at < end || digits > EXACT_DIGITS) {
    const text = bytes.toString("latin1", start, end);
    return Number(mark === POINT ? text : text.replace(",", "."));
  }
  const value = digitsBeforeMark < 0 ? whole : whole / POWERS_OF_TEN[digits - digitsBeforeMark];
  return negative ? -value : value;
}

/** Rows of CSV that all have a cell for each name. */
export class CsvCells implements Cells {
  readonly rows: number;
  readonly bytes: Buffer;
  readonly bounds: Int32Array;
  readonly firstCell: Int32Array;
  readonly #lines: Float64Array;
  #lastDate = Number.NaN;
  #lastMidnight = Number.NaN;

  constructor(
    readonly names: readonly string[],
    tokens: Tokens,
  ) {
    ({
      rows: this.rows,
      bytes: this.bytes,
      bounds: this.bounds,
      firstCell: this.firstCell,
      lines: this.#lines,
    } = tokens);
  }

  value(row: number, column: number): string {
    return cellText(this, this.firstCell[row] + column);
  }

  plainNumber(row: number, column: number, decimalMark: number = POINT): number {
    const cell = 2 * (this.firstCell[row] + column);
    const start = this.bounds[cell];
    const quotes = this.bytes[start] === QUOTE ? 1 : 0;
    return readNumber(this.bytes, start + quotes, this.bounds[cell + 1] - quotes, decimalMark);
  }

  /** 2024-01-31 12:00:00, with T or a space, and with or without milliseconds and Z. */
  plainTime(row: number, column: number): number {
    const { bytes, bounds } = this;
    const cell = 2 * (this.firstCell[row] + column);
    const quotes = bytes[bounds[cell]] === QUOTE ? 1 : 0;
    const at = bounds[cell] + quotes;
    const end = bounds[cell + 1] - quotes;
    const length = end - at - (bytes[end - 1] === LETTER_Z ? 1 : 0);
    const shaped =
      (length === 19 || (length === 23 && bytes[at + 19] === POINT)) &&
      bytes[at + 4] === MINUS &&
      bytes[at + 7] === MINUS &&
      (bytes[at + 10] === SPACE || bytes[at + 10] === LETTER_T) &&
      bytes[at + 13] === COLON &&
      bytes[at + 16] === COLON;
    if (!shaped) return Number.NaN;
    const hour = twoDigits(bytes, at + 11);
    const minute = twoDigits(bytes, at + 14);
    const second = twoDigits(bytes, at + 17);
    if (hour > 23 || minute > 59 || second > 59) return Number.NaN;
    const milliseconds = length === 19 ? 0 : twoDigits(bytes, at + 20) * 10 + (twoDigits(bytes, at + 21) % 10);
    return this.#midnight(at) + ((hour * 60 + minute) * 60 + second) * 1000 + milliseconds;
  }

  repeats(column: number): Int32Array {
    const { bytes, bounds, firstCell, rows } = this;
    const repeats = new Int32Array(rows);
    const rowsByHash = new Int32Array(HASH_SLOTS);
    for (let row = 0; row < rows; row++) {
      const cell = 2 * (firstCell[row] + column);
      const start = bounds[cell];
      const length = bounds[cell + 1] - start;
      let hash = 0;
      for (let i = 0; i < length; i++) hash = (Math.imul(hash, 31) + bytes[start + i]) | 0;
      const slot = hash & (HASH_SLOTS - 1);
      const other = 2 * (firstCell[rowsByHash[slot]] + column);
      let isSame = bounds[other + 1] - bounds[other] === length;
      for (let i = 0; isSame && i < length; i++) isSame = bytes[start + i] === bytes[bounds[other] + i];
      if (!isSame) rowsByHash[slot] = row;
      repeats[row] = rowsByHash[slot];
    }
    return repeats;
  }

  place(row: number): string {
    return `line ${this.#lines[row]}`;
  }

  #midnight(at: number): number {
    const { bytes } = this;
    const year = twoDigits(bytes, at) * 100 + twoDigits(bytes, at + 2);
    const month = twoDigits(bytes, at + 5);
    const day = twoDigits(bytes, at + 8);
    const date = (year * 100 + month) * 100 + day;
    if (date !== this.#lastDate) [this.#lastDate, this.#lastMidnight] = [date, dayStart(year, month, day)];
    return this.#lastMidnight;
  }
}
