import { resolve } from "node:path";
import { type ForecastRow, forecast } from "@tsad/auto";
import {
  type Cell,
  type Feed,
  InputError,
  isInputError,
  type Records,
  type RuleOptions,
  type Span,
  Zone,
} from "@tsad/core";
import { inFile, openFeed, type ReadOptions, writeRecords } from "@tsad/io";
import { formatCount, formatNumber, formatTime } from "@tsad/report";
import type { Command } from "commander";
import { addReadFlags, readOptionsOf } from "../flags.js";
import { Notices } from "../job.js";
import { loadRegistry } from "../registry.js";
import { addShapingFlags, rowsOrDuration, rulesFrom } from "../rule-flags.js";
import { print, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags extends ReadOptions, RuleOptions {
  horizon: Span;
  level: number;
  out?: string;
}

type Column = [name: string, cellOf: (row: ForecastRow) => Cell];

const MOST_PRINTED = 60;
const FIELDS = ["expected", "lower", "upper"] as const;

function columnsOf([first]: readonly ForecastRow[], dated: boolean, timeCell: (time: Date) => Cell): Column[] {
  const when: Column = first?.time
    ? ["time", ({ time = new Date(Number.NaN) }) => (dated ? timeCell(time) : time.getTime() / 1000)]
    : ["ahead", ({ ahead }) => ahead];
  const labels = Object.keys(first?.labels ?? {}).map((name): Column => [name, (row) => row.labels?.[name] ?? null]);
  const bands = first?.features
    ? Object.keys(first.features).flatMap((name) =>
        FIELDS.map((field): Column => [`${name}_${field}`, (row) => row.features?.[name][field] ?? null]),
      )
    : FIELDS.map((field): Column => [field, (row) => row[field]]);
  return [when, ...labels, ...bands];
}

function printRows(rows: readonly ForecastRow[], dated: boolean, zone: Zone): void {
  const columns = columnsOf(rows, dated, (time) => formatTime(zone.toLocal(time.getTime())));
  const text = (cell: Cell, j: number): string =>
    typeof cell === "number" && j > 0 ? formatNumber(cell) : String(cell ?? "");
  const lines = rows.slice(0, MOST_PRINTED).map((row) => columns.map(([, cellOf], j) => text(cellOf(row), j)));
  print(formatTable([columns.map(([name]) => name), ...lines], (j) => /(?:expected|lower|upper)$/.test(columns[j][0])));
  if (rows.length > MOST_PRINTED)
    print(`These are the first ${MOST_PRINTED} of ${formatCount(rows.length, "row")}. --out writes all.`);
}

function toRecords(rows: readonly ForecastRow[], { dated = false }: Feed, zone: string | undefined): Records {
  const columns = columnsOf(rows, dated, (time) => (zone === undefined ? time : Zone.of(zone).format(time.getTime())));
  return {
    names: columns.map(([name]) => name),
    rows: rows.length,
    value: (row, column) => columns[column][1](rows[row]),
  };
}

async function run(path: string, flags: Flags): Promise<void> {
  const { horizon, level, out } = flags;
  if (out !== undefined && out !== "-" && resolve(out) === resolve(path))
    throw new InputError(`${out} is the input, and would be overwritten. Choose another place.`);
  const registry = await loadRegistry();
  const rules = await rulesFrom(flags, registry);
  const { every, aggregate, zone } = rules;
  const notices = new Notices();
  const regrouped = aggregate === "count" ? aggregate : (every ?? aggregate) !== undefined;
  const feed = await openFeed(path, readOptionsOf(flags, registry), { zone, regrouped, notice: notices.add });
  const result = await forecast(feed, { ...rules, horizon, level }).catch((error) => {
    throw isInputError(error) ? inFile(path, error) : error;
  });
  for (const notice of result.notices) notices.add(notice);
  if (out === undefined) return printRows(result.rows, feed.dated ?? false, Zone.of(zone));
  await writeRecords(out, toRecords(result.rows, feed, zone));
  (out === "-" ? say : print)(
    `Forecast ${formatCount(result.rows.length, "row")}, with a band of ${formatNumber(100 * level)}%.`,
  );
}

export function define(command: Command): void {
  command
    .argument("<file>", 'a table in any format; "-" is standard input')
    .requiredOption("--horizon <span>", "how far ahead, in rows or as a duration such as 14d", rowsOrDuration)
    .option("--level <share>", "of future values that the band is to hold", Number, 0.9)
    .option("--out <file>", 'write the times with expected, lower and upper; "-" is standard output');
  addReadFlags(addShapingFlags(command)).action(run);
}
