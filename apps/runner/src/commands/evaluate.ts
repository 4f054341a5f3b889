import { InputError, sum } from "@tsad/core";
import { type ReadOptions, readTable, type Table, writeFileAtomic } from "@tsad/io";
import {
  DEFAULT_VUS_WINDOW,
  evaluate,
  evaluateRandom,
  readPredictions,
  scoresToBinary,
  thresholdByBestF1,
} from "@tsad/metrics";
import { type Command, InvalidArgumentError, Option } from "commander";
import { checkLabels, formatFigure } from "../corpus/figures.js";
import { type Evaluated, evaluationReport, otherColumns, rowsByKey } from "../corpus/reports.js";
import { addFormatFlags, addPluginFlag, collect, readOptionsOf, specFrom, wholeNumber } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags extends ReadOptions {
  score?: string;
  prediction?: string;
  threshold?: number | "best";
  window: number;
  metric?: string[];
  plugin?: string[];
  json?: boolean;
  report?: string;
}

/** The columns of a band, which `tsad detect` adds. */
const BAND_NAME = /(?:^|_)(?:expected|lower|upper)$/;

function firstOf(table: Table, names: string[], file: string, flag: string): string {
  const found = names.find((name) => table.has(name));
  if (found) return found;
  throw new InputError(`${file} has no column named ${names.join(" or ")}. Name one with ${flag}.`);
}

/** The column that `tsad detect` wrote beside these scores, if it is there. */
function verdictColumn(table: Table, score: string, label: string): string | undefined {
  const name = score.replace(/anomaly_score$/, "is_anomaly");
  const candidates = name === score ? [] : [`tsad_${name}`, name];
  return candidates.find((candidate) => candidate !== label && table.has(candidate));
}

function verdictsFor(
  table: Table,
  labels: Float64Array,
  scores: Float64Array,
  column: string | undefined,
  flags: Flags,
): Pick<Evaluated, "predictions" | "threshold"> {
  if (column !== undefined && flags.threshold === undefined) {
    say(`Predictions are the column ${column}.`);
    return { predictions: readPredictions(table.numbers(column)), threshold: Number.NaN };
  }
  const threshold = typeof flags.threshold === "number" ? flags.threshold : thresholdByBestF1(labels, scores);
  if (threshold !== flags.threshold && threshold < Infinity)
    say(`Predictions are scores of ${threshold} or more: the best threshold for these labels, which flatters them.`);
  return { predictions: scoresToBinary(scores, threshold), threshold };
}

function keysOf(table: Table, names: string | readonly string[]): string[] {
  const columns = [names]
    .flat()
    .flatMap((name) => (table.has(name) ? name : name.split(",")))
    .map((name) => table.texts(name));
  return columns[0].map((_, row) => columns.map((column) => column[row]).join("/"));
}

async function run(file: string, flags: Flags): Promise<void> {
  const registry = await loadRegistry(flags.plugin);
  const metrics = flags.metric && (await Promise.all(flags.metric.map((text) => specFrom(text, registry))));
  const reading = readOptionsOf({ ...flags, label: undefined }, registry);
  const table = await readTable(file, reading);
  const score = flags.score ?? firstOf(table, ["tsad_anomaly_score", "anomaly_score", "score"], file, "--score");
  const ownVerdicts = table.has("anomaly_score") && !table.has("tsad_is_anomaly");
  const label =
    flags.label ?? firstOf(table, ["label", "anomaly", ...(ownVerdicts ? [] : ["is_anomaly"])], file, "--label");
  const [labels, scores] = [table.numbers(label), table.numbers(score)];
  checkLabels(labels, `${file}, column ${label}`);
  const unscored = scores.filter(Number.isNaN).length;
  if (unscored > 0) say(`${unscored} of ${table.rows} rows have no score. They rank last and are never flagged.`);
  if (new Set(labels).size < 2) say(`Every label is ${labels[0]}, so some figures are undefined.`);

  const column = flags.prediction ?? verdictColumn(table, score, label);
  const { predictions, threshold } = verdictsFor(table, labels, scores, column, flags);
  const options = { window: flags.window, metrics, registry };
  const bands = table.names.filter((name) => BAND_NAME.test(name));
  const others = await otherColumns(
    file,
    { ...reading, ignore: [score, label, column ?? label, ...bands] },
    table.rows,
  );
  const keys = reading.key ? keysOf(table, reading.key) : others.keys;
  const series = [...rowsByKey(keys, table.rows).values()];
  if (series.length > 1) say(`The rows are ${series.length} series, and events are counted within each.`);
  const order = series.flat();
  const bySeries = (values: ArrayLike<number>): Float64Array => Float64Array.from(order, (row) => values[row]);
  const figures = evaluate(bySeries(labels), bySeries(scores), { ...options, predictions: bySeries(predictions) });
  if (flags.json) printJson(figures);
  if (flags.json && flags.report === undefined) return;
  const chance = evaluateRandom(bySeries(labels), sum(predictions), options);
  const rows = Object.keys(figures).map((name) => [name, formatFigure(figures[name]), formatFigure(chance[name])]);
  rows.unshift(["metric", "value", "random score"]);
  if (!flags.json) print(formatTable(rows, (j) => j > 0));
  if (flags.report === undefined) return;
  await writeFileAtomic(
    flags.report,
    evaluationReport(file, { ...others, keys }, { labels, scores, predictions, threshold }, rows),
  );
}

function thresholdFrom(text: string): number | "best" {
  if (text === "best") return text;
  if (text.trim() === "" || Number.isNaN(Number(text))) throw new InvalidArgumentError('Give a number or "best".');
  return Number(text);
}

export function define(command: Command): void {
  addPluginFlag(command.argument("<file>", 'a table of scores and labels; "-" is standard input'))
    .option("--label <column>", "ground truth, 0 or 1 (default: label or anomaly)")
    .option("--score <column>", "higher is more anomalous (default: anomaly_score or score)")
    .option("--key <names>", "the column that tells series apart (default: as tsad detect finds it)")
    .option("--no-key", "the rows are one series")
    .addOption(
      new Option("--prediction <column>", "verdicts, 0 or 1 (default: the is_anomaly of tsad detect)").conflicts(
        "threshold",
      ),
    )
    .option("--threshold <score>", 'flag scores at or above it, or "best" for the best point-wise F1', thresholdFrom)
    .option("--window <rows>", "the widest tolerance of VUS, usually the period", wholeNumber, DEFAULT_VUS_WINDOW)
    .option("--metric <spec>", "only this metric: a type name, inline JSON or a spec file (repeatable)", collect)
    .option("--report <file.html>", "write a report with the metrics, charts and curves")
    .option("--json", "print an object from metric name to value; null is undefined");
  addFormatFlags(command).action(run);
}
