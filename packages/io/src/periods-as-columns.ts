// Tables with a row for each series and a column for each month, year or time of day.
import { type Cell, preview } from "@tsad/core";
import { type Cells, distinctNames, inBatches, TypedCells } from "./cells.js";
import { intervalStart, lackYears, readTime } from "./values/times.js";

const FEWEST_PERIODS = 4;
const YEAR = /^(?:FY ?)?(1[89]\d\d|20\d\d)(?: \[YR\1\])?$/;
const CLOCK = /^\d\d?:\d\d/;

/** The neighbouring columns whose names are successive times. */
interface Periods {
  from: number;
  to: number;
  /** What turns a name into a whole time. With `month`, the year stands in a column. */
  kind: "date" | "year" | "month" | "clock";
}

export const isYear = (cell: Cell): boolean => YEAR.test(String(cell).trim());

const yearStart = (name: string): string => `${YEAR.exec(name)?.[1]}-01-01`;

function longestRun(times: number[]): { from: number; to: number } {
  let longest = { from: 0, to: 0 };
  for (const direction of [1, -1]) {
    let from = 0;
    for (let at = 0; at < times.length; at++) {
      if (!(direction * (times[at] - times[at - 1]) > 0)) from = at;
      if (at + 1 - from > longest.to - longest.from) longest = { from, to: at + 1 };
    }
  }
  return longest;
}

const yearColumn = (names: readonly string[]): number => names.findIndex((name) => /^(?:year|yr)$/i.test(name));

export function findPeriods(header: readonly Cell[]): Periods | undefined {
  const texts = header.map((cell) => (cell instanceof Date ? cell.toJSON() : String(cell ?? "").trim()));
  const names = texts.map((text) => intervalStart(text) ?? text);
  const isWritten = (name: string): boolean => /\d/.test(name) && (/\D/.test(name) || name.length === 8);
  const readings: [Periods["kind"], (name: string) => number][] = [
    ["date", (name) => (isWritten(name) ? readTime(name, "dmy") : Number.NaN)],
    ["date", (name) => (isWritten(name) ? readTime(name, "mdy") : Number.NaN)],
    ["year", (name) => Number(YEAR.exec(name)?.[1])],
    ["month", (name) => (yearColumn(names) < 0 ? Number.NaN : readTime(`${name} 2000`, "dmy"))],
  ];
  const runs = readings.map(([kind, read]): Periods => ({ ...longestRun(names.map(read)), kind }));
  const { from, to, kind } = runs.reduce((best, run) => (run.to - run.from > best.to - best.from ? run : best));
  if (to - from < FEWEST_PERIODS || 2 * (to - from) < names.length || lackYears(names.slice(from, to)))
    return undefined;
  // Measurements can lie between 1800 and 2099 too, but they do not count up one by one.
  const years = Math.abs(Number(YEAR.exec(names[to - 1])?.[1]) - Number(YEAR.exec(names[from])?.[1]));
  if (kind === "year" && years !== to - 1 - from) return undefined;
  return { from, to, kind: kind === "date" && CLOCK.test(names[from]) ? "clock" : kind };
}

function* unpivot(cells: Cells, { from, to, kind }: Periods, labels: number[]): Generator<Cells> {
  const count = to - from;
  const names = distinctNames([...labels.map((column) => cells.names[column]), "time", "value"]);
  const periods = cells.names
    .slice(from, to)
    .map((name) => (kind === "year" ? yearStart(name) : (intervalStart(name) ?? name)));
  const year = yearColumn(cells.names);
  const cellAt = (index: number, column: number): Cell => {
    const row = Math.floor(index / count);
    if (column < labels.length) return cells.value(row, labels[column]);
    if (column > labels.length) return cells.value(row, from + (index % count));
    return kind === "month" ? `${periods[index % count]} ${cells.value(row, year)}` : periods[index % count];
  };
  // Times of day go with a column of dates, and then the key is found as in any other table.
  const keyColumns = kind === "clock" ? undefined : names.slice(0, labels.length);
  yield* inBatches(cells.rows * count, (start, end) => {
    const place = (row: number): string =>
      `${cells.place(Math.floor((start + row) / count))} under ${preview(cells.names[from + ((start + row) % count)])}`;
    const batch = new TypedCells(names, end - start, (row, column) => cellAt(start + row, column), place);
    return Object.assign(batch, { keyColumns, featureColumns: names.slice(-1) });
  });
}

/** Gives each cell under a period a row of its own, with the labels to its left, `time` and `value`. */
export async function* withPeriodsAsRows(
  batches: AsyncGenerator<Cells>,
  notice?: (message: string) => void,
): AsyncGenerator<Cells> {
  let periods: Periods | undefined;
  let labels: number[] | undefined;
  for await (const cells of batches) {
    if (!labels) {
      const { names } = cells;
      periods = findPeriods(names);
      const isLabel = (column: number): boolean => periods?.kind !== "month" || column !== yearColumn(names);
      labels = [...names.slice(0, periods?.from ?? 0).keys()].filter(isLabel);
      if (periods) notice?.(describe(names, periods));
    }
    if (periods) yield* unpivot(cells, periods, labels);
    else yield cells;
  }
}

function describe(names: readonly string[], { from, to }: Periods): string {
  const rest = names.slice(to).filter((name) => !name.startsWith("Unnamed: "));
  const leftOut = rest.length > 0 ? ` The columns from ${preview(rest[0])} on are left out.` : "";
  return `The columns ${preview(names[from])} to ${preview(names[to - 1])} are times, so each cell under them is read as a row.${leftOut} If that is wrong, give --no-time.`;
}
