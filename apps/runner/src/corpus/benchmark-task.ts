import { columnOf, type Detector, InputError, pickRows, type Registry, resolveSpec, type Spec } from "@tsad/core";
import { type Dataset, type ReadOptions, readDataset } from "@tsad/io";
import { dominantPeriod } from "@tsad/kernels";
import { type Confusion, confusion, DEFAULT_VUS_WINDOW, evaluate, type Figures } from "@tsad/metrics";
import { checkLabels } from "./figures.js";
import { runDetector } from "./run-detector.js";

export interface BenchmarkTask {
  path: string;
  specs: Spec[];
  reading: ReadOptions;
  /** The VUS window. Defaults to the series' period. */
  window?: number;
  fitRows: number;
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
export type BenchmarkOutcome = { trials: Trial[][]; skipped?: string };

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

export async function runBenchmarkTask(task: BenchmarkTask, registry: Registry): Promise<BenchmarkOutcome> {
  const trials = task.specs.map((): Trial[] => []);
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
  }
  return { trials };
}
