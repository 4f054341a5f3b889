import { DAY, needsDateOrder } from "@tsad/core";
import type { Cells } from "../cells.js";
import { markEvidence, parseNumber, parseTruth, spellsMissing, splitBound } from "../values/numbers.js";
import { intervalStart, readTime, usualTimeText } from "../values/times.js";
import { inUnit, isMultiplier, unitOf } from "../values/units.js";

/** After this many filled cells a column's sort is taken as known. */
const ENOUGH = 2000;

export type MissingTest = (text: string) => boolean;

export function missingTest(extra: readonly string[] = []): MissingTest {
  return extra.length === 0 ? spellsMissing : (text) => extra.includes(text) || spellsMissing(text);
}

const FEW = 3;

/** Counts a column's numbers by size, with any mark taken as decimal. */
class Sizes {
  hundreds = 0;
  /** From 1.001 to 19.999. */
  thousands = 0;
  /** Those that no column of whole numbers around a thousand would have. */
  others = 0;
  readonly #distinct = new Set<number>();

  /** More kinds than codes such as 0, 1 and 2 have. */
  get varied(): boolean {
    return this.#distinct.size > 2 * FEW;
  }

  add(value: number): void {
    if (!this.varied) this.#distinct.add(value);
    if (Number.isInteger(value) && value < 1000) this.hundreds += value >= 100 ? 1 : 0;
    else if (value > 1 && value < 20 && Math.round(value * 1000) / 1000 === value) this.thousands++;
    else this.others++;
  }
}

/** What the cells of one column look like. */
export class ColumnProfile {
  filled = 0;
  numbers = 0;
  /** Words that mean yes or no. */
  truths = 0;
  /** Cells that are 0, 1 or such a word. */
  binary = 0;
  times = 0;
  /** Times of day with no date. */
  clocks = 0;
  /** What follows the numbers, as in `12 ms`. Numbers in a unit that does not convert to it count as text. */
  unit = "";
  /** An example of each way in which the column's numbers are written. */
  readonly marks: Partial<Record<"." | "," | "either", string>> = {};
  /** The same for dates such as 01/02/24. */
  readonly orders: Partial<Record<"dmy" | "mdy" | "either", string>> = {};
  #intervals = 0;
  #hasRareTimes = false;
  readonly #words = new Set<string>();
  readonly #sizes = new Sizes();

  constructor(
    readonly name: string,
    readonly column: number,
    private readonly isMissing: MissingTest,
  ) {}

  get sort(): "empty" | "number" | "truth" | "time" | "text" {
    if (this.filled === 0) return "empty";
    if (this.truths === this.filled) return "truth";
    if (2 * this.times >= this.filled) return "time";
    // A sensor may be off for most of the time.
    const isMostlyOff =
      this.#words.size <= FEW && this.numbers >= Math.max(20, 0.1 * this.filled) && this.#sizes.varied;
    return isMostlyOff || 2 * (this.numbers + this.truths) >= this.filled ? "number" : "text";
  }

  /** Whether numbers like 975 stand among numbers like 1,036 or 1.036, whose mark then seems to part thousands. */
  get straddlesThousand(): boolean {
    const { hundreds, thousands, others } = this.#sizes;
    const share = Math.min(hundreds, thousands) / this.numbers;
    return others <= 0.02 * this.numbers && share >= 0.1 && Math.min(hundreds, thousands) >= FEW && this.#sizes.varied;
  }

  /** Whether only further rows can tell how to read the column. */
  get undecided(): boolean {
    const { marks, orders, sort } = this;
    if (sort === "time") return orders.either !== undefined && !orders.dmy && !orders.mdy;
    return (
      sort === "empty" || (sort === "number" && marks.either?.includes(",") === true && !marks["."] && !marks[","])
    );
  }

  /** Whether its times are like `13:00-13:30`. */
  get holdsIntervals(): boolean {
    return this.#intervals > 1 && this.#intervals === this.times;
  }

  /** A cell of times in a usual form, in which what looks like an offset is one. */
  timeText(text: string): string {
    if (this.holdsIntervals) return intervalStart(text) ?? text;
    return this.#hasRareTimes ? usualTimeText(text) : text;
  }

  add(cells: Cells): void {
    for (let row = 0; row < cells.rows && (this.filled < ENOUGH || this.undecided); row++) this.#addCell(cells, row);
  }

  #addCell(cells: Cells, row: number): void {
    const plain = cells.plainNumber(row, this.column);
    if (!Number.isNaN(plain)) {
      this.filled++;
      this.numbers++;
      if (plain === 0 || plain === 1) this.binary++;
      this.#sizes.add(plain);
      if (this.unit !== "" && isMultiplier(this.unit)) this.unit = "";
      // Most plain numbers add nothing to what is known, and making their text is slow.
      if (this.marks["."] || Number.isInteger(plain) || this.filled % 16 !== 1) return;
      const text = cells.value(row, this.column);
      if (typeof text === "string") this.#addMark(text);
      return;
    }
    const cell = cells.value(row, this.column);
    const text = typeof cell === "string" ? cell.trim() : String(cell);
    if (this.isMissing(text)) return;
    this.filled++;
    const start = this.#intervals === this.times ? intervalStart(text) : undefined;
    if (start !== undefined) {
      this.#addTime(start);
      this.#intervals = this.times;
    } else if (!Number.isNaN(cells.plainTime(row, this.column))) this.times++;
    else if (!Number.isNaN(parseTruth(text))) [this.truths, this.binary] = [this.truths + 1, this.binary + 1];
    else if (this.#addMark(this.#withoutUnit(splitBound(text).number))) {
      this.numbers++;
      this.#sizes.add(parseNumber(text, ","));
    } else {
      if (this.#words.size <= FEW) this.#words.add(text);
      if (/\d/.test(text)) this.#addTime(text);
    }
  }

  #withoutUnit(text: string): string {
    const unit = unitOf(text);
    if (this.numbers === 0 && this.times === 0) this.unit = unit;
    // A K on every number may mean kelvin. Beside bare numbers or millions, it means thousands.
    else if (unit !== this.unit && [unit, this.unit].every(isMultiplier) && (unit !== "" || markEvidence(text)))
      this.unit = "";
    return inUnit(text, this.unit).number;
  }

  #addMark(text: string): boolean {
    const mark = markEvidence(text);
    if (mark && mark !== "any" && (mark !== "either" || !this.marks.either?.includes(","))) this.marks[mark] = text;
    if (/^[01][.,]0+$/.test(text) && mark === ",") this.binary++;
    return mark !== undefined;
  }

  #addTime(text: string): void {
    const dayFirst = readTime(text, "dmy");
    const usual = usualTimeText(text);
    const monthFirst = needsDateOrder(usual) ? readTime(text, "mdy") : dayFirst;
    if (Number.isNaN(dayFirst) && Number.isNaN(monthFirst)) return;
    this.times++;
    this.#hasRareTimes ||= usual !== text.toLowerCase();
    if (dayFirst >= 0 && dayFirst <= DAY && /^\[?\d\d?[:\s]/.test(text)) this.clocks++;
    if (dayFirst !== monthFirst)
      this.orders[Number.isNaN(dayFirst) ? "mdy" : Number.isNaN(monthFirst) ? "dmy" : "either"] ??= text;
  }
}
