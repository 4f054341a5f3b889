import { isSeries } from "@tsad/auto";
import {
  columnOf,
  type Detector,
  hashText,
  InputError,
  pickRows,
  type Registry,
  resolveSpec,
  SeededRandom,
  type Spec,
} from "@tsad/core";
import { type Dataset, type ReadOptions, readDataset } from "@tsad/io";
import { dominantPeriod } from "@tsad/kernels";
import {
  type Confusion,
  confusion,
  DEFAULT_VUS_WINDOW,
  evaluate,
  type Figures,
  scoresToBinary,
  thresholdByTopK,
} from "@tsad/metrics";
import { checkLabels } from "./figures.js";
import { runDetector } from "./run-detector.js";

export interface BenchmarkTask {
  path: string;
  specs: Spec[];
  reading: ReadOptions;
  /** The VUS window. Defaults to the series' period. */
  window?: number;
  fitRows: number;
  /** Adds a last trial, of a random score that flags as many rows as the first detector. */
  withChance: boolean;
}

/** One detector on one series. */
export interface Trial {
  /** Absent where the file is one series. */
  key?: string;
  rows: number;
  window: number;
  seconds: number;
  figures: Figures;
  counts: Confusion;
  refusal?: string;
}

/** For each spec, a trial on each series of the file; or why the file has none. */
export type BenchmarkOutcome = { trials: Trial[][]; skipped?: string; isOrdered?: boolean };

type Labelled = Pick<Dataset, "data"> & { key?: string; truth: Float64Array };

export function seriesOf({ data, keys }: Dataset, truth: Float64Array): Labelled[] {
  if (!keys) return [{ data, truth }];
  const groups = new Map<string, number[]>(keys.map((key) => [key, []]));
  for (const [row, key] of keys.entries()) groups.get(key)?.push(row);
  return [...groups].map(([key, rows]) => ({
    key,
    data: pickRows(data, rows),
    truth: Float64Array.from(rows, (row) => truth[row]),
  }));
}

function chanceTrial(labels: Float64Array, { key, rows, window, counts }: Trial): Trial {
  const random = new SeededRandom(hashText(`${key} ${rows} ${labels.indexOf(1)}`) % 2 ** 32);
  const scores = labels.map(() => random.uniform());
  const flagged = counts.truePositives + counts.falsePositives;
  const predictions = scoresToBinary(scores, flagged > 0 ? thresholdByTopK(scores, flagged) : Infinity);
  const figures = evaluate(labels, scores, { predictions, window });
  return { key, rows, window, seconds: 0, figures, counts: confusion(labels, predictions) };
}

export async function runBenchmarkTask(task: BenchmarkTask, registry: Registry): Promise<BenchmarkOutcome> {
  const trials = Array.from({ length: task.specs.length + Number(task.withChance) }, (): Trial[] => []);
  const dataset = await readDataset(task.path, task.reading);
  if (!dataset.truth) return { trials, skipped: "it has no column of labels" };
  checkLabels(dataset.truth, task.path);
  for (const { key, data, truth } of seriesOf(dataset, dataset.truth)) {
    if (data.rows <= task.fitRows) {
      throw new InputError(
        `${task.path} has a series of ${data.rows} rows, and none is left to score. Lower --fit-rows.`,
      );
    }
    const labels = truth.subarray(task.fitRows);
    const window = task.window ?? dominantPeriod(columnOf(data, 0)) ?? DEFAULT_VUS_WINDOW;
    for (const [index, spec] of task.specs.entries()) {
      const blueprint = resolveSpec<Detector>(spec, registry, "detector");
      const { scored, seconds, refusal } = await runDetector(blueprint, data, task.fitRows);
      const figures = evaluate(labels, scored.scores, { predictions: scored.labels, window });
      trials[index].push({
        key,
        rows: labels.length,
        window,
        seconds,
        figures,
        counts: confusion(labels, scored.labels),
        refusal,
      });
    }
    if (task.withChance) trials[task.specs.length].push(chanceTrial(labels, trials[0][trials[0].length - 1]));
  }
  return { trials, isOrdered: !task.withChance || isSeries(dataset.data) };
}
