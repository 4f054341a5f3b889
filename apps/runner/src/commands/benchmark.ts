import { join, posix } from "node:path";
import { InputError, type Spec, sum } from "@tsad/core";
import { type ReadOptions, readTable, writeFileAtomic } from "@tsad/io";
import { type Figures, fScore, meanFigures } from "@tsad/metrics";
import type { Command } from "commander";
import type { Trial } from "../corpus/benchmark-task.js";
import { formatFigure } from "../corpus/figures.js";
import { tablesIn } from "../corpus/files.js";
import { type PoolFlags, runTasks } from "../corpus/pool.js";
import { benchmarkReport } from "../corpus/reports.js";
import {
  addPluginFlag,
  addReadFlags,
  collect,
  defaultDetector,
  detectorFrom,
  readOptionsOf,
  wholeNumber,
} from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags extends ReadOptions, PoolFlags {
  detector?: string[];
  set?: string[];
  window?: number;
  fitRows?: number;
  only?: string;
  byFamily?: boolean;
  json?: boolean;
  report?: string;
}

interface Entry {
  file: string;
  family: string;
  window?: number;
}

type Result = Trial & Pick<Entry, "file" | "family">;

const INDEX = "index.csv";
const CHANCE = "random score";
/** `needsOrder` marks a figure that reads neighbouring rows, and so means nothing on a table. */
const COLUMNS = [
  { figure: "vusPr", heading: "VUS-PR", needsOrder: true, meaning: "AUC-PR with credit for near misses" },
  { figure: "aucPr", heading: "AUC-PR", meaning: "the mean precision of the ranking, over all thresholds" },
  { figure: "aucRoc", heading: "AUC-ROC", meaning: "the chance that an anomaly outranks a normal row" },
  { figure: "eventF1", heading: "event F1", needsOrder: true, meaning: "the verdicts, counted by runs of rows" },
  { figure: "pooledF1", heading: "pooled F1", meaning: "the verdicts, counted by rows over all files" },
  { figure: "falseAlarmRate", heading: "false alarms", meaning: "the share of normal rows that are flagged" },
];

/** A file's family is its subfolder, unless index.csv gives it one. The index may also give its VUS window. */
async function entriesOf(folder: string): Promise<Entry[]> {
  const tables = tablesIn(folder);
  const entries = new Map(tables.map((file): [string, Entry] => [file, { file, family: posix.dirname(file) }]));
  const index = entries.has(INDEX) ? await readTable(join(folder, INDEX)) : undefined;
  if (!index?.has("file")) return [...entries.values()];
  entries.delete(INDEX);
  const families = index.has("family") ? index.texts("family") : [];
  const windows = index.has("vus_window") ? index.numbers("vus_window") : [];
  return index.texts("file").flatMap((file, row) => {
    const entry = entries.get(file) ?? entries.get(`${file}.gz`);
    if (!entry) say(`${INDEX} lists ${file}, which is not there.`);
    return entry
      ? { ...entry, family: families[row] ?? entry.family, window: windows[row] >= 0 ? windows[row] : undefined }
      : [];
  });
}

/** Means over the series, and figures from the rows of all series counted together. */
function summarise(results: readonly Result[]): Figures {
  const total = (read: (result: Result) => number): number => sum(results.map(read));
  const hits = total(({ counts }) => counts.truePositives);
  const falseAlarms = total(({ counts }) => counts.falsePositives);
  const recall = hits / (hits + total(({ counts }) => counts.falseNegatives));
  return {
    series: results.length,
    refused: results.filter(({ refusal }) => refusal).length,
    seconds: total(({ seconds }) => seconds),
    ...meanFigures(results.map(({ figures }) => figures)),
    pooledF1: fScore(hits / (hits + falseAlarms) || 0, recall),
    falseAlarmRate: falseAlarms / (falseAlarms + total(({ counts }) => counts.trueNegatives)),
    missedAlarmRate: 1 - recall,
  };
}

function byFamily(results: readonly Result[]): [string, Figures][] {
  const families = [...new Set(results.map(({ family }) => family))].sort();
  return families.map((name) => [name, summarise(results.filter(({ family }) => family === name))]);
}

function jsonOf(detector: string, spec: Spec, results: Result[]): object {
  const files = results.map(({ figures, counts: _counts, ...facts }) => ({ ...facts, ...figures }));
  return { detector, spec, ...summarise(results), families: Object.fromEntries(byFamily(results)), files };
}

function rowOf(name: string, summary: Figures, columns: typeof COLUMNS): string[] {
  return [
    name,
    String(summary.series),
    ...columns.map(({ figure }) => formatFigure(summary[figure])),
    summary.seconds.toFixed(1),
  ];
}

async function benchmark(folder: string, flags: Flags): Promise<void> {
  const registry = await loadRegistry(flags.plugin);
  const names = flags.detector ?? [defaultDetector(false)];
  const specs = await Promise.all(names.map(async (name) => (await detectorFrom(name, flags.set, registry)).spec));
  const reading = readOptionsOf(flags, registry);
  const entries = (await entriesOf(folder)).filter(({ file }) => file.includes(flags.only ?? ""));
  const withChance = !flags.json || flags.report !== undefined;
  const shown = withChance ? [...names, CHANCE] : names;
  const tasks = entries.map(({ file, window }) => ({
    path: join(folder, file),
    specs,
    reading,
    window: flags.window ?? window,
    fitRows: flags.fitRows ?? 0,
    withChance,
  }));
  const outcomes = await runTasks("benchmark", tasks, flags);
  for (const [i, { skipped }] of outcomes.entries()) if (skipped) say(`Skipped ${entries[i].file}: ${skipped}.`);
  const results = shown.map((_, index) =>
    entries.flatMap(({ file, family }, i) =>
      outcomes[i].trials[index].map((trial): Result => ({ file, family, ...trial })),
    ),
  );
  if (results[0].length === 0)
    throw new InputError(`${folder} has no table with a column of labels. Check the folder, or give --label.`);
  for (const [index, own] of results.entries()) {
    for (const { file, refusal } of own) if (refusal) say(`${names[index]} leaves ${file} unscored: ${refusal}`);
  }
  const isOrdered =
    2 * outcomes.filter((each) => each.isOrdered).length >= outcomes.filter((each) => !each.skipped).length;
  const columns = COLUMNS.filter(({ needsOrder }) => isOrdered || !needsOrder);
  const legend = [
    ...(isOrdered ? [] : ["Most files are tables, so the figures that depend on the order of rows are left out."]),
    ...columns.map(({ heading, meaning }) => `${heading}: ${meaning}.`),
    `The ${CHANCE} flags as many rows as ${names.length > 1 ? "the first" : "the"} detector. Higher is better, except for false alarms.`,
  ];
  const tableOf = (withFamilies?: boolean): string[][] => [
    ["detector", "series", ...columns.map(({ heading }) => heading), "seconds"],
    ...results.flatMap((own, index) => [
      rowOf(shown[index], summarise(own), columns),
      ...(withFamilies ? byFamily(own) : []).map(([family, summary]) => rowOf(`  ${family}`, summary, columns)),
    ]),
  ];
  if (flags.json) printJson(specs.map((spec, index) => jsonOf(names[index], spec, results[index])));
  else print(formatTable(tableOf(flags.byFamily), (column) => column > 0));
  if (!flags.json) say(`\n${legend.join("\n")}`);
  if (flags.report === undefined) return;
  await writeFileAtomic(
    flags.report,
    benchmarkReport(folder, tableOf(byFamily(results[0]).length > 1), shown, results, { legend, lead: columns[0] }),
  );
}

export function define(command: Command): void {
  addPluginFlag(command.argument("<folder>", "labelled tables; an index.csv may list them, with family and vus_window"))
    .option("-d, --detector <spec>", "a type name, inline JSON or a spec file (repeatable)", collect)
    .option("--set <name=value>", "set an option of every detector (repeatable)", collect)
    .option("--window <rows>", "the VUS window (default: from index.csv, else each series' period)", wholeNumber)
    .option("--fit-rows <count>", "learn from this many first rows of each series, and score the rest", wholeNumber)
    .option("--only <text>", "use the files whose path contains this")
    .option("--by-family", "add a row for each family or subfolder")
    .option("--jobs <count>", "how many files to run at once (default: one per core)", wholeNumber)
    .option("--report <file.html>", "write a report with the table and each file's figures")
    .option("--json", "print each detector's means, and its figures by family and by file");
  addReadFlags(command).action(benchmark);
}
