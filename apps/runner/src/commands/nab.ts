import { basename, join, resolve } from "node:path";
import { InputError, isStreaming } from "@tsad/core";
import { readTable } from "@tsad/io";
import { type NabSeries, nabScores } from "@tsad/metrics";
import { type Command, InvalidArgumentError, Option } from "commander";
import { formatFigure } from "../corpus/figures.js";
import {
  dataPath,
  findResults,
  type NabFile,
  readNabFiles,
  readNabProfiles,
  resultPath,
  rowWindows,
} from "../corpus/nab-corpus.js";
import { type ScoredCorpus, totalsOf, writeSummaries } from "../corpus/nab-summaries.js";
import { type PoolFlags, runTasks } from "../corpus/pool.js";
import { addDetectorFlags, defaultDetector, detectorFrom, specFrom, wholeNumber } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags extends PoolFlags {
  detector?: string;
  set?: string[];
  results?: string;
  windows?: string;
  out?: string;
  name?: string;
  verdicts?: boolean;
  threshold?: number;
  json?: boolean;
}

type Run = Pick<ScoredCorpus, "detector" | "corpus">;

async function readResults(folder: string, files: NabFile[], { name }: Flags): Promise<Run> {
  const corpus: NabSeries[] = [];
  for (const [index, path] of findResults(folder, files).entries()) {
    const table = await readTable(path);
    corpus.push({
      scores: table.numbers("anomaly_score"),
      windows: rowWindows(table.times("timestamp"), files[index].windows, path),
    });
  }
  return { detector: name ?? basename(resolve(folder)), corpus };
}

async function detectAll(folder: string, files: NabFile[], flags: Flags): Promise<Run> {
  const registry = await loadRegistry(flags.plugin);
  const named = flags.detector ?? defaultDetector(true);
  const blueprint = await detectorFrom(named, flags.set, registry);
  const { spec, part } = blueprint;
  const givenOptions = [...Object.keys((await specFrom(named, registry)).config ?? {}), ...(flags.set ?? [])];
  const setsProbation =
    "probationaryPeriod" in part.options.properties && !givenOptions.some((name) => /^probation/i.test(name));
  if (!isStreaming(blueprint)) say(`${part.type} sees each file whole. NAB's rules allow only earlier rows.`);
  const detector = flags.name ?? part.type;
  const tasks = files.map(({ name, windows }) => ({
    ...{ path: dataPath(folder, name), windows, spec, setsProbation, verdicts: flags.verdicts },
    out: flags.out && join(flags.out, resultPath(detector, name)),
  }));
  const outcomes = await runTasks("nab", tasks, flags);
  for (const [index, { refusal }] of outcomes.entries()) {
    if (refusal) say(`${files[index].name} counts as having no alarms: ${refusal}`);
  }
  return { detector, corpus: outcomes };
}

async function nab(folder: string, flags: Flags): Promise<void> {
  if (flags.name !== undefined && !/^\w[\w.+-]*$/.test(flags.name)) {
    throw new InputError("--name becomes part of file names. Use letters, digits, dots and dashes.");
  }
  const files = await readNabFiles(folder, flags.windows);
  const profiles = await readNabProfiles(folder);
  const run = flags.results ? await readResults(flags.results, files, flags) : await detectAll(folder, files, flags);
  const results = nabScores(run.corpus, { profiles, threshold: flags.threshold });
  if (flags.out) await writeSummaries(flags.out, { ...run, files: files.map(({ name }) => name), profiles, results });
  if (flags.json) return printJson(totalsOf(results));
  const rows = Object.entries(results).map(([name, { score, threshold, windowsFound, windowsMissed, falseAlarms }]) => [
    name,
    formatFigure(score, 2),
    threshold === Infinity ? "none" : String(Number(threshold.toPrecision(6))),
    ...[windowsFound, windowsMissed, falseAlarms].map(String),
  ]);
  print(
    formatTable(
      [["profile", "score", "threshold", "found", "missed", "false alarms"], ...rows],
      (column) => column > 0,
    ),
  );
}

function finiteNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("Give a number.");
  return Number(text);
}

export function define(command: Command): void {
  addDetectorFlags(command.argument("<folder>", "a copy of the Numenta Anomaly Benchmark"))
    .addOption(
      new Option("--results <folder>", "score one detector's result files, and run nothing").conflicts([
        "detector",
        "set",
        "verdicts",
      ]),
    )
    .option("--out <folder>", "write result files and each profile's scores to FOLDER/NAME, in NAB's layout")
    .option("--name <name>", "the detector's name in those files (default: its type, or the folder of --results)")
    .option("--verdicts", "score the detector's own alarms, 0 or 1, in place of its scores")
    .option("--threshold <score>", "use this in place of each profile's best threshold", finiteNumber)
    .option("--windows <file>", "other label windows; only the files that it lists are used")
    .option("--jobs <count>", "how many files to run at once (default: one per core)", wholeNumber)
    .option("--json", "print an object from profile name to score")
    .action(nab);
}
