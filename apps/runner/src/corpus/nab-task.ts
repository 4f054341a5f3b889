import {
  type Blueprint,
  type Detector,
  finiteValues,
  fromColumns,
  type Registry,
  resolveSpec,
  type Spec,
  withOption,
} from "@tsad/core";
import { csvCell, readTable, type Table, writeFileAtomic } from "@tsad/io";
import { type Interval, intervalsToBinary, type NabSeries, nabProbation } from "@tsad/metrics";
import { rowWindows, type TimeWindow } from "./nab-corpus.js";
import { runDetector } from "./run-detector.js";

export interface NabTask {
  path: string;
  windows: TimeWindow[];
  spec: Spec;
  /** Whether to tell the detector how long this file's probation is. */
  setsProbation: boolean;
  /** Score its verdicts, not its scores. */
  verdicts?: boolean;
  out?: string;
}

export type NabOutcome = NabSeries & { refusal?: string };

/** NAB's own scorer takes no empty cell, so an unscored row gets a score that no other is below. */
function resultFile(table: Table, scores: Float64Array, windows: Interval[]): string {
  const [times, values] = [table.texts("timestamp"), table.texts("value")];
  const labels = intervalsToBinary(windows, table.rows);
  const lowest = finiteValues(scores).reduce((low, score) => Math.min(low, score), 0);
  const lines = Array.from(scores, (score, row) =>
    [csvCell(times[row]), csvCell(values[row]), Number.isNaN(score) ? lowest : score, labels[row]].join(","),
  );
  return `timestamp,value,anomaly_score,label\n${lines.join("\n")}\n`;
}

export async function runNabTask(task: NabTask, registry: Registry): Promise<NabOutcome> {
  const table = await readTable(task.path);
  const times = table.times("timestamp");
  const windows = rowWindows(times, task.windows, task.path);
  const spec = task.setsProbation
    ? withOption(task.spec, "probationaryPeriod", nabProbation(table.rows), registry)
    : task.spec;
  const data = { ...fromColumns([table.numbers("value")]), names: ["value"], times };
  let blueprint: Blueprint<Detector>;
  try {
    blueprint = resolveSpec<Detector>(spec, registry, "detector");
  } catch {
    // The probation of a very short file is below the option's range.
    blueprint = resolveSpec<Detector>(task.spec, registry, "detector");
  }
  const { scored, refusal } = await runDetector(blueprint, data);
  const scores = task.verdicts ? Float64Array.from(scored.labels, (label) => Number(label === 1)) : scored.scores;
  if (task.out) await writeFileAtomic(task.out, resultFile(table, scores, windows));
  const isUnscored = scored.scores.every(Number.isNaN);
  return {
    scores,
    windows,
    refusal: refusal ?? (isUnscored ? `its ${table.rows} rows end before the detector is ready.` : undefined),
  };
}
