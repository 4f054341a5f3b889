// From a column's profile to the function that reads its cells.
import { categoryCode, type DateOrder, InputError, numberToTime, parseTime, preview, type TimeUnit } from "@tsad/core";
import type { Cells } from "../cells.js";
import type { ReadOptions } from "../read-options.js";
import { type DecimalMark, markEvidence, parseNumber, parseTruth } from "../values/numbers.js";
import { type ColumnProfile, type MissingTest, missingTest, withoutUnit } from "./profile.js";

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

  /** Missing cells give NaN, and any other that is no number is an error. */
  number(profile: ColumnProfile): CellReader {
    const { column } = profile;
    const known = this.options.decimal ?? soleMark([profile]) ?? this.#tableMark;
    const markByte = (known ?? ".").charCodeAt(0);
    const sentinels = (this.options.missing ?? [])
      .map((text) => parseNumber(text, known ?? "."))
      .filter(Number.isFinite);
    const slowly = (cells: Cells, row: number): number => {
      const text = withoutUnit(textOf(cells, row, column), profile.unit);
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
      if (!Number.isNaN(value)) return value;
      if (!Number.isNaN(parseTruth(text))) return parseTruth(text);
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

  /** With a unit the cells are numbers, and without one they are dates. */
  time(profile: ColumnProfile, unit?: TimeUnit): CellReader {
    const { column } = profile;
    const order = unit ? "dmy" : (this.options.dateOrder ?? dateOrderOf(profile));
    const readNumber = this.number(profile);
    return (cells, row) => {
      const quick = unit ? numberToTime(readNumber(cells, row), unit) : cells.plainTime(row, column);
      const time = Number.isNaN(quick) && !unit ? parseTime(textOf(cells, row, column), order) : quick;
      if (!Number.isFinite(time))
        throw badCell(cells, row, column, "is not a time. Mend it, or give --date-order, --time or --no-time.");
      return time;
    };
  }
}
