// The countries and files that the rules name.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { countryHolidays, iCalendarHolidays } from "@tsad/calendar";
import {
  DAY,
  type Holiday,
  hasOffset,
  InputError,
  type KnownRange,
  preview,
  type ReadRules,
  type RuleOptions,
} from "@tsad/core";
import { inFile } from "./file-errors.js";
import type { ReadOptions } from "./read-options.js";
import { readTable, type Table } from "./read-whole.js";

const MOST_DAYS_IN_A_ROW = 366;

const columnOf = (table: Table, ...names: string[]): string | undefined => names.find((name) => table.has(name));
const dateOf = (time: number): string => new Date(time).toISOString().slice(0, 10);

async function holidaysIn(path: string, options: ReadOptions): Promise<Holiday[]> {
  const text = await readFile(path, "utf8").catch((error) => Promise.reject(inFile(path, error)));
  if (/^\s*BEGIN:VCALENDAR/i.test(text))
    return iCalendarHolidays(text.trimStart()).catch((error) => Promise.reject(inFile(path, error)));
  const table = await readTable(path, options);
  const dateColumn = columnOf(table, "date", "start", "ds", "day") ?? table.names[0];
  const endColumn = columnOf(table, "end");
  const nameColumn =
    columnOf(table, "name", "holiday", "summary") ??
    table.names.find((name) => ![dateColumn, endColumn].includes(name.toLowerCase()) && name !== dateColumn);
  const starts = table.times(dateColumn);
  const ends = endColumn ? table.times(endColumn) : starts;
  const names = nameColumn ? table.texts(nameColumn) : [];
  return [...starts].flatMap((start, row) => {
    const count = Number.isNaN(ends[row]) ? 1 : Math.floor(ends[row] / DAY) - Math.floor(start / DAY) + 1;
    const problem = Number.isNaN(start)
      ? "has no date"
      : count < 1
        ? "ends before it starts"
        : "lasts more than a year";
    if (!(count >= 1 && count <= MOST_DAYS_IN_A_ROW) || Number.isNaN(start))
      throw new InputError(`${path}: holiday ${row + 1} ${problem}. Mend its dates.`);
    return Array.from({ length: count }, (_, i) => ({ date: dateOf(start + i * DAY), name: names[row] || undefined }));
  });
}

function holidaysOf(given: string | Holiday, directory: string, options: ReadOptions): Promise<Holiday[]> | Holiday[] {
  if (typeof given !== "string") return [given];
  const path = directory === "" ? given : resolve(directory, given);
  const isCode = /^[a-z]{2}(?:-\w{1,4}){0,2}$/i.test(given);
  const isFile = !isCode && (existsSync(path) || /[./\\]/.test(given));
  return isFile ? holidaysIn(path, options) : countryHolidays(given);
}

/** Numbers stay as they are. A text becomes ISO, which keeps whether it was a whole day and whether it had an offset. */
function momentsIn(table: Table, column: string): (string | number | undefined)[] {
  const texts = table.texts(column);
  if (texts.every((text) => /^(?:\d{1,7}|\d{9,})?(?:\.\d+)?$/.test(text)))
    return texts.map((text) => (text ? Number(text) : undefined));
  return Array.from(table.times(column), (time, row) => {
    if (Number.isNaN(time)) return undefined;
    const iso = new Date(time).toISOString();
    if (time % DAY === 0 && !texts[row].includes(":")) return dateOf(time);
    return hasOffset(texts[row]) ? iso : iso.slice(0, -1);
  });
}

async function rangesIn(path: string, options: ReadOptions): Promise<KnownRange[]> {
  const table = await readTable(path, options);
  const optional = (name: string): string[] => (table.has(name) ? table.texts(name) : []);
  const ends = table.has("end") ? momentsIn(table, "end") : [];
  const keys = optional("key");
  const kinds = optional("kind");
  return momentsIn(table, "start").map((start, row) => {
    const kind = kinds[row]?.toLowerCase().replace(/[ _]/, "-") || "ignore";
    if (start === undefined) throw new InputError(`${path}: range ${row + 1} has no start. Give it one.`);
    if (kind !== "ignore" && kind !== "new-normal")
      throw new InputError(`${path}: range ${row + 1} has the kind ${preview(kinds[row])}. Give ignore or new-normal.`);
    return { start, end: ends[row], key: keys[row] || undefined, kind };
  });
}

/**
 * Reads the holidays and the known ranges that the options name, for `stagesOf`. Paths are relative to `directory`.
 *
 * @example
 * const stages = stagesOf(await readRules({ holidays: "US", known: "maintenance.csv" }), detectors.blueprint);
 */
export async function readRules(
  { holidays, known, ...others }: RuleOptions,
  { directory = "", dateOrder }: Pick<ReadOptions, "dateOrder"> & { directory?: string } = {},
): Promise<ReadRules> {
  const days =
    holidays && (await Promise.all([holidays].flat().map((each) => holidaysOf(each, directory, { dateOrder }))));
  const ranges =
    typeof known === "string"
      ? await rangesIn(directory === "" ? known : resolve(directory, known), { dateOrder })
      : known;
  return { ...others, holidays: days ? days.flat() : undefined, known: ranges };
}
