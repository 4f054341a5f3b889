import { readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, isInputError, mean, type Registry, variance } from "@tsad/core";
import { checkSequences, SequentialClassifier, type SprtMetrics, type SprtOptions, targetValues } from "@tsad/deep-gpu";
import { formatNumber, type Section } from "@tsad/report";
import { PRUNED, type Space, Study } from "@tsad/tune";
import { fingerprintOf } from "../tuning/material.js";
import { describeTrial, studySections } from "../tuning/report.js";
import type { Splits } from "./data.js";
import { figuresOf, type RunFolder, showFigures } from "./run-folder.js";
import { networkOptions, prunerOf, type Settings } from "./settings.js";

export interface Experiment {
  settings: Settings;
  space: Space;
  splits: Splits;
  registry: Registry;
}

export interface Outcome {
  classifier: SequentialClassifier;
  lines: string[];
  sections: Section[];
  json: object;
}

const DEFAULT_TRIALS = { stat: 5, tuning: 20 };

/** The settings, and for tuning both ends and every choice of each range, must suit the data. */
export function checkExperiment({ settings, space, splits, registry }: Experiment): void {
  const check = (changes: object): void => {
    const options = networkOptions({ ...settings, ...changes }, registry);
    for (const validation of [splits.validation, splits.test])
      checkSequences(options, { train: splits.train, validation });
  };
  if (settings.expPhase !== "tuning") {
    check({});
    return;
  }
  const ends = Object.entries(space).map(
    ([name, axis]) => [name, axis.type === "categorical" ? axis.choices : [axis.low, axis.high]] as const,
  );
  const usual = Object.fromEntries(
    ends.map(([name, values]) => [name, name.startsWith("param") ? values.at(-1) : values[0]]),
  );
  try {
    for (const [name, values] of ends) for (const value of values) check({ ...usual, [name]: value });
  } catch (error) {
    throw isInputError(error) ? new InputError(`The search cannot run: ${error.message}`) : error;
  }
}

/** Trains once, or again and again with other seeds. The classifier is that of the best validation figure. */
export async function repeat({ settings, registry }: Experiment, folder: RunFolder): Promise<Outcome> {
  const count = settings.expPhase === "try" ? 1 : (settings.numTrials ?? DEFAULT_TRIALS.stat);
  const runs: { classifier: SequentialClassifier; loss: number; figures: Record<string, number> }[] = [];
  for (let trial = 0; trial < count; trial++) {
    const options = networkOptions({ ...settings, seed: (settings.seed + trial) % 2 ** 32 }, registry);
    const { classifier, metrics } = await folder.train(folder.nameOf(trial), options);
    const figures = count > 1 ? figuresOf(folder.test(classifier).metrics) : {};
    if (count > 1) folder.note(`${folder.nameOf(trial)} on the test sequences: ${showFigures(figures)}`);
    runs.push({
      classifier,
      figures,
      loss: Object.values(targetValues(metrics as SprtMetrics, options.optimizationTarget))[0],
    });
  }
  const spreads = Object.keys(runs[0].figures).flatMap((name) => {
    const values = runs.map(({ figures }) => figures[name]);
    return Number.isNaN(values[0])
      ? []
      : [[name, { mean: mean(values), standardError: Math.sqrt(variance(values, 1) / count), values }] as const];
  });
  const lines = spreads.map(
    ([name, each]) =>
      `${name} over ${count} trials: ${formatNumber(each.mean)} ± ${formatNumber(each.standardError)} (standard error)`,
  );
  const { classifier } = runs.reduce((best, run) => (run.loss < best.loss ? run : best));
  return { classifier, lines, sections: [], json: count > 1 ? { statistics: Object.fromEntries(spreads) } : {} };
}

export async function search({ settings, space, splits, registry }: Experiment, folder: RunFolder): Promise<Outcome> {
  const target = settings.optimizationTarget;
  const {
    device: _device,
    adapters: _adapters,
    nJobs: _jobs,
    shards: _shards,
    ...fixed
  }: SprtOptions = networkOptions(settings, registry);
  const known = { mabs: splits.validation.trueEvidence ? 0 : Number.NaN, macRec: 0, ausat: 0, curve: [] };
  const targets = Object.keys(targetValues(known, target)).map((name) => ({
    name,
    direction: name === "MABS" ? ("minimize" as const) : ("maximize" as const),
  }));
  const valuesOf = (metrics: SprtMetrics): number[] => targets.map(({ name }) => figuresOf(metrics)[name]);
  const sample = [splits.train, splits.validation].map((set) => ({
    data: { values: set.frames(0) },
    truth: Float64Array.from(set.labels),
  }));
  const study = new Study({
    ...{ space, targets, pruner: prunerOf(settings), seed: settings.seed },
    path: join(folder.path, "study", "study.jsonl"),
    subject: { fixed, data: fingerprintOf(sample) },
  });
  try {
    await study.run(
      async ({ number, params }, report) => {
        let pruned = false;
        const { metrics } = await folder.train(
          `trial${number}`,
          networkOptions({ ...settings, ...params }, registry),
          (step, latest) => {
            pruned = report(step, valuesOf(latest)[0]) && step < Number(params.numIter ?? settings.numIter);
            return pruned;
          },
        );
        return pruned ? PRUNED : valuesOf(metrics as SprtMetrics);
      },
      {
        trials: settings.numTrials ?? DEFAULT_TRIALS.tuning,
        onTrial: (trial) => folder.note(describeTrial(trial, study)),
      },
    );
  } finally {
    study.close();
  }
  const { best, trials } = study;
  if (!best) throw new Error(`No trial was completed. The last says: ${trials.at(-1)?.error ?? "nothing"}`);
  const path = folder.checkpointOf(`trial${best.number}`);
  const classifier = SequentialClassifier.fromSafetensors(readFileSync(path), path);
  return {
    classifier,
    lines: [`Best: ${describeTrial(best, study)}`],
    sections: studySections(study),
    json: { best, trials },
  };
}
