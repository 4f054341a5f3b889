// Which of the rows below a header are data. Logs repeat their header, and reports add totals, notes and more tables.
import { type Cell, InputError, preview } from "@tsad/core";
import { isBlank, isDateLine, isTime, type Sort, sortOf, type TableStart } from "./header.js";

export type Judgement = "data" | "aside" | "end";

/** A row that fits no table so far. The rows after it tell whether it is a note, a header or a mistake. */
interface Stray {
  line: number;
  texts: string[];
  problem: string;
  /** Whether it could name the columns of another table. */
  isHeader: boolean;
}

const TOTAL =
  /^(?:(?:grand|sub)[- ]?)?(?:totals?|totale|totaal|sum|summe|gesamt|gesamtergebnis|итого|合计|总计|合計):?$/i;
const SUMMARY =
  /^(?:(?:grand|sub)[- ]?)?total\b|\btotal$|^(?:average|avg|mean|median|min|max|minimum|maximum|count):?$/i;
const SAMPLE_ROWS = 20;

const textsOf = (row: readonly Cell[]): string[] => row.map((cell) => String(cell ?? "").trim());
const filledWidth = (texts: readonly string[]): number => texts.findLastIndex((text) => text !== "") + 1;
const lineOf = (texts: readonly string[]): string => texts.slice(0, filledWidth(texts)).join("\n");

export class TableBody {
  /** A column that holds a number or a time in every ordinary row; the time, if there is one. */
  readonly telltale: number | undefined;
  /** Whether only the label in the first column can give a total away. */
  readonly hasLabels: boolean;
  /** The first byte of the last name, where a header that repeats might start with a time; else -1. */
  readonly lastInitial: number;
  /** Whether the next row must be judged, however ordinary it looks. */
  wary = true;

  readonly #names: readonly string[];
  readonly #valueColumns: number[];
  readonly #timeColumns: number[];
  readonly #heading: Set<string>;
  readonly #said = new Set<string>();
  #strays: Stray[] = [];
  #afterGap = false;
  #started = false;
  #firstTime: string | undefined;
  #titledHeader: number | undefined;

  /** `top` is the first rows, in which `start` was found. */
  constructor(
    top: readonly (readonly Cell[])[],
    start: TableStart,
    private readonly unit: "line" | "row",
    private readonly notice?: (message: string) => void,
  ) {
    const below = top.slice(start.firstRow);
    const sample = below.filter((row) => row.length >= start.names.length && !row.every(isBlank)).slice(0, SAMPLE_ROWS);
    const columnsWhere = (holds: (cell: Cell) => boolean): number[] =>
      [...start.names.slice(0, 200).keys()].filter(
        (column) => 2 * sample.filter((row) => holds(row[column])).length > sample.length,
      );
    this.#names = start.names;
    this.#valueColumns = columnsWhere((cell) => sortOf(cell) === "value");
    this.#timeColumns = columnsWhere(isTime);
    this.#heading = new Set(top.slice(0, start.firstRow).map((row) => lineOf(textsOf(row))));
    this.telltale = this.#timeColumns[0] ?? this.#valueColumns[0];
    const last = start.names.length - 1;
    const startsWithTime = isTime(start.names[0]) && this.#valueColumns.includes(last);
    this.lastInitial = startsWithTime ? Buffer.from(start.names[last])[0] : -1;
    // A label that recurs names a series or a class.
    const totals = below.filter((row) => TOTAL.test(String(row[0]).trim())).length;
    this.hasLabels = this.#timeColumns.length === 0 && this.telltale !== 0 && totals < 2;
  }

  /** An empty row. */
  gap(): void {
    this.#afterGap = true;
    this.wary = true;
  }

  judge(row: readonly Cell[], line: number): Judgement {
    const judgement = this.#judge(row, line);
    this.wary = judgement !== "data";
    this.#afterGap &&= this.wary;
    this.#started ||= !this.wary;
    return judgement;
  }

  /** The input has ended, so any stray rows were notes below the table. */
  finish(): void {
    const [first] = this.#strays;
    if (first) this.#leaveOut("What stands below the table is left out", first.line, first.texts);
  }

  #judge(row: readonly Cell[], line: number): Judgement {
    const texts = textsOf(row);
    const fits = row.length >= this.#names.length && filledWidth(texts) <= this.#names.length;
    const sortsIn = (columns: number[]): Sort[] => columns.map((column) => sortOf(row[column] ?? null));
    const timeSorts = sortsIn(this.#timeColumns);
    const isDated = fits && timeSorts.includes("value");
    if (isDated && this.#strays.length === 0 && !this.#repeatsHeader(texts)) return this.#judgeDated(texts);

    const hasValue = (fits ? sortsIn(this.#valueColumns) : row.map(sortOf)).includes("value");
    if (texts[0].startsWith("#") && sortOf(texts[0]) === "text" && !(fits && hasValue)) {
      this.gap();
      return "aside";
    }
    if (this.#repeatsHeader(texts) || (!(fits && hasValue) && this.#heading.has(lineOf(texts)))) {
      // What came just before it was a title: of a page, or of another table if the times start again.
      this.#titledHeader = this.#strays.length > 0 ? line : this.#titledHeader;
      this.#strays = [];
      return this.#leaveOut("Headers that repeat are left out", line, texts);
    }
    if (!fits && isDateLine(row)) return this.#leaveOut("Lines with only a date are left out", line, texts);
    if (!isDated && hasValue && this.#isTotal(texts, fits)) return this.#leaveOut("Totals are left out", line, texts);

    const header = this.#strays.at(-1);
    if (header?.isHeader && row.length >= filledWidth(header.texts) && row.length <= header.texts.length) {
      if (row.some((cell) => sortOf(cell) === "value")) return this.#endBefore(header.line);
    }
    const isHeader = this.#couldBeHeader(row, texts, fits);
    const lacksTime = timeSorts.length > 0 && !isDated;
    const isUnits = lacksTime || (texts.includes("-") && row.some((cell) => sortOf(cell) === "text"));
    if (fits && !hasValue && isUnits && !this.#started)
      return this.#leaveOut("A row of units is left out", line, texts);
    const isStray = !fits || (!hasValue && (isHeader || (lacksTime && timeSorts.includes("text"))));
    if (!isStray && this.#strays.length === 0) return "data";
    if (!isStray) throw new InputError(this.#strays[0].problem);

    const problem = this.#problemWith(texts, fits, line);
    // Values straight below the data are data, cut short or run together.
    if (hasValue && !this.#afterGap && this.#strays.length === 0 && sortOf(row[0]) !== "text")
      throw new InputError(problem);
    if (this.#strays.length > 100) throw new InputError(this.#strays[0].problem);
    this.#strays.push({ line, texts, problem, isHeader });
    return "aside";
  }

  /** With a column of text, the rows may name their own series, so times that start again prove nothing. */
  #judgeDated(texts: readonly string[]): Judgement {
    const header = this.#titledHeader;
    const time = texts[this.#timeColumns[0]];
    const startsAgain = time === this.#firstTime && this.#valueColumns.length === this.#names.length;
    this.#firstTime ??= time;
    this.#titledHeader = undefined;
    return header !== undefined && startsAgain ? this.#endBefore(header) : "data";
  }

  /** sar starts each header with the time, so one cell may differ. */
  #repeatsHeader(texts: readonly string[]): boolean {
    const { length } = this.#names;
    if (texts[length - 1] !== this.#names[length - 1]) return false;
    const same = this.#names.filter((name, column) => texts[column] === name).length;
    return same === length || (length > 2 && same === length - 1);
  }

  #isTotal(texts: readonly string[], fits: boolean): boolean {
    const isLabel = (text: string): boolean => TOTAL.test(text) || SUMMARY.test(text);
    if (!fits || this.#timeColumns.length > 0) return texts.some(isLabel);
    if (this.telltale === 0) return this.#names.length > 1 && isLabel(texts[0]);
    return this.hasLabels && TOTAL.test(texts[0]);
  }

  /** In a table with no time, a row of words may also be statuses in the place of numbers. */
  #couldBeHeader(row: readonly Cell[], texts: readonly string[], fits: boolean): boolean {
    const names = texts.filter((text) => text !== "");
    if (names.length < 2 || new Set(names).size < names.length) return false;
    if (row.some((cell) => sortOf(cell) === "value")) return false;
    const isSetOff = !fits || this.#afterGap || names.some((name) => this.#names.includes(name));
    return isSetOff && row.filter((cell) => sortOf(cell) === "text").length > 1;
  }

  #problemWith(texts: readonly string[], fits: boolean, line: number): string {
    const place = `${this.unit} ${line}`;
    if (fits) return `${place} holds only text, such as ${preview(texts.find(Boolean))}. Mend or remove it.`;
    const cells = `${texts.length} ${texts.length === 1 ? "cell" : "cells"}`;
    return `${place} has ${cells}, but the table has ${this.#names.length} columns. Mend the line, or give --delimiter or --skip-rows.`;
  }

  #endBefore(line: number): Judgement {
    this.#strays = [];
    this.notice?.(
      `Only the first table is read. Another starts at ${this.unit} ${line}: for that one, give --skip-rows ${line - 1}.`,
    );
    return "end";
  }

  #leaveOut(what: string, line: number, texts: readonly string[]): Judgement {
    if (!this.#said.has(what)) this.notice?.(`${what} (${this.unit} ${line}: ${preview(texts.join(" ").trim())}).`);
    this.#said.add(what);
    return "aside";
  }
}
