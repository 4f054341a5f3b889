import { availableParallelism } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import {
  InputError,
  isRecord,
  messageOf,
  type Registry,
  resolveOptions,
  resolveSpec,
  rowOf,
  type Spec,
  sliceRows,
  withOption,
} from "@tsad/core";
import { inFile, readJsonFile, writeFileAtomic } from "@tsad/io";
import { renderPage } from "@tsad/report";
import { applyParams, type Space, Study, spaceOfSpec, type Trial } from "@tsad/tune";
import type { Command } from "commander";
import { formatFigure } from "../corpus/figures.js";
import { addPluginFlag, wholeNumber } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";
import { isTrainingFigure, type TuneConfig, toTarget, tuneConfig } from "../tuning/config.js";
import { Hands } from "../tuning/hands.js";
import { fingerprintOf, readMaterial, type Series } from "../tuning/material.js";
import { measure, needsLabels, targetProblem, type Yardstick } from "../tuning/measure.js";
import { describeTrial, studySections, tally } from "../tuning/report.js";

interface Flags {
  plugin?: string[];
  trials?: number;
  jobs?: number;
  study?: string;
  json?: boolean;
}

interface Search {
  config: TuneConfig;
  plugins: string[];
  registry: Registry;
  spec: Spec;
  space: Space;
  yardstick: Yardstick;
}

async function readSearch(path: string, flags: Flags): Promise<Search> {
  const given = await readJsonFile(path);
  try {
    const listed = isRecord(given) && Array.isArray(given.plugins) ? given.plugins.map(String) : [];
    const plugins = [...listed, ...(flags.plugin ?? []).map((name) => (name.startsWith(".") ? resolve(name) : name))];
    const registry = await loadRegistry(plugins, dirname(path));
    const config = resolveOptions(tuneConfig, given, registry);
    resolveSpec(config.detector, registry, "detector", "$.detector");
    // As it was written, so that a default which follows from other options still does.
    const spec = (typeof config.detector === "string" ? { type: config.detector } : config.detector) as Spec;
    const yardstick = {
      targets: config.targets.map(toTarget),
      fitRows: config.fitRows,
      metrics: config.metrics?.map((metric) => metric.spec),
    };
    const problem = targetProblem(yardstick, registry);
    if (problem) throw new InputError(`$.targets: ${problem}`);
    return { config, plugins, registry, spec, yardstick, space: spaceOfSpec(spec, registry, config.space) };
  } catch (error) {
    throw inFile(path, error);
  }
}

/** A validation figure is measured with the unseen rows in the place of the validation data. */
async function measureUnseen(
  spec: Spec,
  unseen: Series[],
  searched: Series[],
  { yardstick, registry }: Search,
): Promise<number[]> {
  const { targets } = yardstick;
  const valuesOf = (changed: Spec, list: Series[], chosen = targets): Promise<number[]> =>
    measure(changed, list, { ...yardstick, targets: chosen }, registry) as Promise<number[]>;
  const isValidation = ({ name }: { name: string }): boolean => isTrainingFigure(name) && name.startsWith("valid");
  const rest = targets.filter((target) => !isValidation(target));
  const values = rest.length > 0 ? await valuesOf(spec, unseen, rest) : [];
  if (rest.length === targets.length) return values;
  const tail = sliceRows(unseen[0].data, unseen[0].firstMeasured);
  const rows = Array.from({ length: tail.rows }, (_, row) => [...rowOf(tail, row)]).filter((row) =>
    row.every(Number.isFinite),
  );
  const validated = await valuesOf(
    withOption(spec, "validation", rows, registry),
    searched,
    targets.filter(isValidation),
  );
  return targets.map((target) => (isValidation(target) ? validated : values).shift() as number);
}

async function tune(path: string, flags: Flags): Promise<void> {
  const search = await readSearch(path, flags);
  const { config, plugins, registry, spec, space, yardstick } = search;
  const directory = dirname(path);
  const material = await readMaterial(config, directory, needsLabels(yardstick.targets));
  const folder = flags.study ?? resolve(directory, config.study ?? `${basename(path, ".json")}-study`);
  const study = new Study({
    ...{ space, targets: yardstick.targets, sampler: config.sampler.build(), seed: config.seed },
    path: join(folder, "study.jsonl"),
    subject: { spec, ...yardstick, sampler: config.sampler.part.type, data: fingerprintOf(material.search) },
  });
  if (study.trials.length > 0) say(`Going on from ${tally(study)}`);
  const hands = new Hands(
    { plugins, directory, series: material.search, yardstick, pruner: config.pruner?.spec },
    config.timeout,
  );
  try {
    await study.run(
      (trial) => hands.run({ spec: applyParams(spec, trial.params, registry), trial, others: study.trials }),
      {
        trials: flags.trials ?? config.trials,
        parallel: Math.min(flags.jobs || config.jobs || Infinity, availableParallelism()),
        onTrial: (trial) => say(describeTrial(trial, study)),
      },
    );
  } finally {
    hands.close();
    study.close();
  }
  const { best } = study;
  if (!best) throw new Error(`No trial was completed. The last says: ${study.trials.at(-1)?.error ?? "nothing"}`);
  const specOf = ({ params }: Trial): Spec => resolveSpec(applyParams(spec, params, registry), registry).spec;
  const [specFile, reportFile] = [join(folder, "best.json"), join(folder, "report.html")];
  await writeFileAtomic(specFile, `${JSON.stringify(specOf(best), null, 2)}\n`);
  const onUnseen = (name: string, chosen: Spec): Promise<number[]> =>
    measureUnseen(chosen, material.unseen, material.search, search).catch((error) => {
      say(`${name} cannot be measured on the unseen data: ${messageOf(error)}`);
      return yardstick.targets.map(() => Number.NaN);
    });
  const [unseen, untuned] = [await onUnseen("The winner", specOf(best)), await onUnseen("The untuned spec", spec)];
  const headings = ["target", "winner in the search", "winner on unseen data", "untuned on unseen data"];
  const columns = [best.values ?? [], unseen, untuned];
  const rows = yardstick.targets.map(({ name }, i) => [name, ...columns.map((values) => formatFigure(values[i]))]);
  const notes = [describeTrial(best, study), `The unseen data is ${material.unseenIs}.`];
  await writeFileAtomic(
    reportFile,
    renderPage({
      title: `Tuning ${spec.type}`,
      sections: [{ title: "The winner", notes, table: { headings, rows } }, ...studySections(study)],
    }),
  );
  if (!flags.json) {
    print(
      [
        tally(study),
        ...notes,
        formatTable([headings, ...rows], (column) => column > 0),
        `Use it with -d ${specFile}. The report is ${reportFile}.`,
      ].join("\n"),
    );
    return;
  }
  const named = (values: number[] = []): object =>
    Object.fromEntries(yardstick.targets.map(({ name }, i) => [name, values[i]]));
  const summary = (trial: Trial): object => ({
    trial: trial.number,
    params: trial.params,
    values: named(trial.values),
    spec: specOf(trial),
  });
  printJson({
    best: summary(best),
    unseen: named(unseen),
    untuned: named(untuned),
    front: study.front.map(summary),
    trials: study.trials,
    specFile,
    reportFile,
  });
}

export function define(command: Command): void {
  addPluginFlag(
    command.argument("<config>", "a JSON file that names the detector, the data, the space and the targets"),
  )
    .option("--trials <count>", "trials in all, those of earlier runs included", wholeNumber)
    .option(
      "--jobs <count>",
      "how many trials to run at once (default: one per core); 1 makes the search repeatable",
      wholeNumber,
    )
    .option("--study <folder>", "where the study, best.json and report.html go; a study there is resumed")
    .option("--json", "print the winner, its figures and all trials")
    .action(tune);
}
