import { join } from "node:path";
import { createRegistry, InputError } from "@tsad/core";
import { measureEvidence, speedAccuracy, trueEvidenceOf } from "@tsad/deep-gpu";
import { readJsonFile, writeFileAtomic } from "@tsad/io";
import { formatNumber, renderPage } from "@tsad/report";
import type { Command } from "commander";
import { collect, settingValue, wholeNumber } from "../flags.js";
import { type DataFlags, readSplits } from "../sprt/data.js";
import { checkExperiment, repeat, search } from "../sprt/phases.js";
import { figuresOf, RunFolder, showFigures } from "../sprt/run-folder.js";
import { defaultSpace, entriesOf, readSettings, type Settings } from "../sprt/settings.js";
import { print, printJson } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags extends DataFlags {
  gpu?: string;
  num_trials?: number;
  num_iter?: number;
  exp_phase?: string;
  model?: string;
  optimize?: string;
  name?: string;
  flip_memory_loading?: boolean;
  config?: string;
  set?: string[];
  logs: string;
  json?: boolean;
}

const SHOWN_THRESHOLDS = [1, 2, 3, 4, 6, 8];

async function entriesFrom(flags: Flags): Promise<[string, unknown][]> {
  const set = (flags.set ?? []).map((setting): [string, unknown] => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
    if (!name) throw new InputError(`--set ${setting} has no value. Write it as name=value.`);
    return [name, settingValue(value)];
  });
  const named = {
    ...{ numTrials: flags.num_trials, numIter: flags.num_iter, expPhase: flags.exp_phase, modelBackbone: flags.model },
    ...{ optimizationTarget: flags.optimize, subprojectNamePrefix: flags.name },
  };
  const inFile = flags.config === undefined ? [] : entriesOf(await readJsonFile(flags.config), flags.config);
  return [...inFile, ...set, ...Object.entries(named).filter(([, value]) => value !== undefined)];
}

/** WebGPU does not number its adapters, so a number is a place in the setting `adapters`, and 0 is otherwise its own choice. */
function deviceFrom(gpu: string | undefined, { adapters }: Settings): Partial<Settings> {
  if (gpu === undefined) return {};
  if (gpu === "-1" || gpu === "cpu") return { device: "cpu" };
  const adapter = /^\d+$/.test(gpu) ? (adapters ?? [""])[Number(gpu)] : gpu;
  if (adapter === undefined)
    throw new InputError(`There is no GPU number ${gpu}. Give 0, an adapter's name, or -1 for the CPU.`);
  return { device: "gpu", adapters: [adapter] };
}

async function sprt(flags: Flags): Promise<void> {
  const registry = createRegistry();
  const given = readSettings(await entriesFrom(flags), registry);
  const isLoadOntoMemory = given.settings.isLoadOntoMemory !== Boolean(flags.flip_memory_loading);
  const settings = { ...given.settings, ...deviceFrom(flags.gpu, given.settings), isLoadOntoMemory };
  const splits = await readSplits(flags, settings);
  const experiment = { settings, splits, registry, space: given.space ?? defaultSpace(splits.train.steps) };
  checkExperiment(experiment);
  const { subprojectNamePrefix: prefix, offset, optimizationTarget, expPhase } = settings;
  const title = `${prefix}${flags.data === undefined ? `_offset${offset}` : ""}_optim${optimizationTarget}_${expPhase}`;
  const folder = new RunFolder(join(flags.logs, title), splits, settings.isSaveFigure);
  folder.record(JSON.stringify(settings));
  const { classifier, lines, sections, json } = await (expPhase === "tuning" ? search : repeat)(experiment, folder);
  const checkpoint = folder.checkpointOf("best");
  await writeFileAtomic(checkpoint, classifier.toSafetensors());

  const tested = folder.test(classifier);
  const truth = trueEvidenceOf(splits.test);
  const ceiling = truth && figuresOf(measureEvidence(truth, splits.test));
  const points = speedAccuracy(tested.evidence, splits.test, SHOWN_THRESHOLDS);
  const table = {
    headings: ["threshold", "mean hitting time", "macro recall"],
    rows: points.map((point) => Object.values(point).map((value) => formatNumber(value))),
  };
  const notes = [...lines, `On ${splits.test.labels.length} test sequences: ${showFigures(figuresOf(tested.metrics))}`];
  if (ceiling) notes.push(`With the true LLRs: ${showFigures(ceiling)}`);
  const figures = settings.isSaveFigure ? await folder.drawFigures(tested) : undefined;
  await writeFileAtomic(
    join(folder.path, "report.html"),
    renderPage({ title, sections: [{ title: "The test", notes, table, figures }, ...sections] }),
  );
  const text = [
    ...notes,
    formatTable([table.headings, ...table.rows], () => true),
    `The classifier is ${checkpoint}.`,
  ].join("\n");
  folder.record(text);
  if (flags.json)
    printJson({
      folder: folder.path,
      checkpoint,
      test: figuresOf(tested.metrics),
      ceiling,
      thresholds: points,
      ...json,
    });
  else print(text);
}

export function define(command: Command): void {
  command
    .option(
      "-g, --gpu <gpu>",
      "train on this GPU: 0, or an adapter's name; -1 for the CPU (default: a hardware GPU if there is one)",
    )
    .option("-t, --num_trials <count>", "trials in the phases tuning (default: 20) and stat (default: 5)", wholeNumber)
    .option("-i, --num_iter <count>", "training steps", wholeNumber)
    .option("-e, --exp_phase <phase>", "try, tuning or stat (default: try)")
    .option("-m, --model <backbone>", "LSTM or Transformer (default: LSTM)")
    .option("-o, --optimize <target>", "MABS, MacRec, ausat_confmx or ALL (default: MacRec)")
    .option("-n, --name <name>", "begins the name of the run's folder (default: sprt)")
    .option("--flip_memory_loading", "keep generated sequences in memory, in place of drawing them again")
    .option("--config <file>", "settings and SPACE_ entries, as JSON")
    .option("--set <name=value>", "one setting, such as orderSprt=2 or offset=2 (repeatable)", collect)
    .option("--logs <folder>", "where the run's folder goes", "logs")
    .option("--json", "print the results as JSON")
    .optionsGroup("Your own sequences (without --data, Gaussian ones are generated):")
    .option("--data <file>", "a table with a row per frame, in order")
    .option("--validation <file>", "by default 15% of the data")
    .option("--test <file>", "by default 15% of the data")
    .option("--sequence <name>", "the column that tells sequences apart (default: sequence, seq or id)")
    .option("--label <name>", "the column of classes (default: label, class or y)")
    .option("--columns <names>", "the features, with commas between (default: all others but a time or step)")
    .action(sprt);
}
