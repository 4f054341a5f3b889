// From a column's profile to the function that reads its cells.
import { categoryCode, type DateOrder, InputError, numberToTime, preview, type TimeUnit } from "@tsad/core";
import type { Cells } from "../cells.js";
import type { ReadOptions } from "../read-options.js";
import {
  type DecimalMark,
  isStatusWord,
  markEvidence,
  parseNumber,
  parseTruth,
  splitBound,
} from "../values/numbers.js";
import { readTime } from "../values/times.js";
import { inUnit, scaled } from "../values/units.js";
import { type ColumnProfile, type MissingTest, missingTest } from "./profile.js";

export type CellReader = (cells: Cells, row: number) => number;

export function badCell(cells: Cells, row: number, column: number, problem: string): InputError {
  return new InputError(
    `${cells.place(row)}, column ${preview(cells.names[column])}: ${preview(cells.value(row, column) ?? "")} ${problem}`,
  );
}

export function textOf(cells: Cells, row: number, column: number): string {
  const cell = cells.value(row, column);
  return cell instanceof Date ? cell.toISOString() : String(cell ?? "").trim();
}

/** The one mark that these columns give evidence of. */
function soleMark(profiles: readonly ColumnProfile[]): DecimalMark | undefined {
  const seen = ([".", ","] as const).filter((mark) => profiles.some(({ marks }) => marks[mark]));
  return seen.length === 1 ? seen[0] : undefined;
}

function dateOrderOf({ name, orders }: ColumnProfile): DateOrder {
  if (orders.dmy && orders.mdy) {
    throw new InputError(
      `column ${preview(name)} has the day first in ${preview(orders.dmy)} and the month first in ${preview(orders.mdy)}. Mend one, or give --date-order.`,
    );
  }
  // Nobody writes the month first with dots.
  if (orders.dmy || orders.mdy || !orders.either || /^\d+\.\d+\./.test(orders.either))
    return orders.mdy ? "mdy" : "dmy";
  throw new InputError(
    `column ${preview(name)}: ${preview(orders.either)} may have the day or the month first. Give --date-order dmy or mdy.`,
  );
}

/** More kinds of words than this among a column's numbers are no statuses, but a sign of a misread table. */
const MOST_STATUS_WORDS = 12;

/** Gives the value of a cell that is no number, or undefined to refuse it. */
type Fallback = (text: string) => number | undefined;

export class Readers {
  readonly #isMissing: MissingTest;
  readonly #tableMark: DecimalMark | undefined;

  constructor(
    profiles: readonly ColumnProfile[],
    private readonly options: ReadOptions,
  ) {
    this.#isMissing = missingTest(options.missing);
    this.#tableMark = soleMark(profiles.filter(({ sort }) => sort === "number"));
  }

  /** A measurement may also be a status word, which is missing, or a bound such as `<1`. `onOdd` hears of each once. */
  feature(profile: ColumnProfile, onOdd: (kind: "word" | "bound", text: string) => void): CellReader {
    if (profile.straddlesThousand && !this.#markOf(profile)) {
      throw new InputError(
        `column ${preview(profile.name)} has numbers like 975 and 1.036, so the point may part thousands. Give --decimal "," or --decimal ".".`,
      );
    }
    if (this.options.strictNumbers) return this.number(profile);
    const words = new Set<string>();
    let hasBounds = false;
    return this.number(profile, (text) => {
      const { number, bound } = splitBound(text);
      const limit = bound ? parseNumber(number, this.#markOf(profile) ?? ".") : Number.NaN;
      if (!Number.isNaN(limit)) {
        if (!hasBounds) onOdd("bound", text);
        hasBounds = true;
        // Half the limit is the usual stand-in for a quantity too small to measure.
        return bound === "below" && limit > 0 ? limit / 2 : limit;
      }
      if (words.has(text)) return Number.NaN;
      if (profile.sort === "text" || !isStatusWord(text) || words.size === MOST_STATUS_WORDS) return undefined;
      words.add(text);
      onOdd("word", text);
      return Number.NaN;
    });
  }

  /** For a look at a column that may not be used: what is no number is NaN. */
  lenient(profile: ColumnProfile): CellReader {
    const read = this.number(profile, () => Number.NaN);
    return (cells, row) => {
      try {
        return read(cells, row);
      } catch {
        return Number.NaN;
      }
    };
  }

  #markOf(profile: ColumnProfile): DecimalMark | undefined {
    const isGrouped = profile.straddlesThousand && profile.marks.either?.includes(",");
    return this.options.decimal ?? soleMark([profile]) ?? this.#tableMark ?? (isGrouped ? "." : undefined);
  }

  /** Missing cells give NaN, and any other that is no number is an error. */
  number(profile: ColumnProfile, fallback?: Fallback): CellReader {
    const { column } = profile;
    const known = this.#markOf(profile);
    const markByte = (known ?? ".").charCodeAt(0);
    const sentinels = (this.options.missing ?? [])
      .map((text) => parseNumber(text, known ?? "."))
      .filter(Number.isFinite);
    const slowly = (cells: Cells, row: number): number => {
      const { number: text, factor } = inUnit(textOf(cells, row, column), profile.unit);
      if (this.#isMissing(text)) return Number.NaN;
      const evidence = known ?? markEvidence(text);
      if (evidence === "either")
        throw badCell(
          cells,
          row,
          column,
          'may have a decimal comma or a thousands separator. Give --decimal "," or --decimal ".".',
        );
      const value = parseNumber(text, evidence === "," ? "," : ".");
      if (!Number.isNaN(value)) return scaled(value, factor);
      if (!Number.isNaN(parseTruth(text))) return parseTruth(text);
      const substitute = fallback?.(text);
      if (substitute !== undefined) return substitute;
      const remedy = markEvidence(text)
        ? "Use one decimal mark throughout, or give --decimal."
        : "Mend it, give it to --missing, or --ignore the column.";
      throw badCell(cells, row, column, `is not a number. ${remedy}`);
    };
    return (cells, row) => {
      const plain = cells.plainNumber(row, column, markByte);
      const value = Number.isNaN(plain) ? slowly(cells, row) : plain;
      return sentinels.length > 0 && sentinels.includes(value) ? Number.NaN : value;
    };
  }

  category({ column }: ColumnProfile): CellReader {
    return (cells, row) => {
      const text = textOf(cells, row, column);
      return text === "" ? Number.NaN : categoryCode(text);
    };
  }

  /** With a unit the cells are numbers, and without one they are dates. A missing cell gives NaN. */
  time(profile: ColumnProfile, unit?: TimeUnit): CellReader {
    const { column } = profile;
    const order = unit ? "dmy" : (this.options.dateOrder ?? dateOrderOf(profile));
    const readNumber = this.number(profile);
    // Six digits are a month only in a column that was found to hold months.
    const dateText = (cells: Cells, row: number): string =>
      profile.sort === "number"
        ? textOf(cells, row, column)
            .replace(/\.0$/, "")
            .replace(/^\d{6}$/, "$&01")
        : profile.timeText(textOf(cells, row, column));
    const { holdsIntervals } = profile;
    return (cells, row) => {
      const plain = unit || holdsIntervals ? Number.NaN : cells.plainTime(row, column);
      const quick = unit ? numberToTime(readNumber(cells, row), unit) : plain;
      const time = Number.isNaN(quick) && !unit ? readTime(dateText(cells, row), order) : quick;
      if (Number.isFinite(time)) return time;
      if (this.#isMissing(textOf(cells, row, column))) return Number.NaN;
      throw badCell(cells, row, column, "is not a time. Mend it, or give --date-order, --time or --no-time.");
    };
  }
}
