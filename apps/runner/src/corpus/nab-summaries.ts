// The files in which NAB's scorer leaves its results.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isRecord, sum } from "@tsad/core";
import { csvCell, readJsonFile, writeFileAtomic } from "@tsad/io";
import {
  confusion,
  intervalsToBinary,
  type NabProfile,
  type NabResult,
  type NabSeries,
  nabProbation,
  nabScores,
  scoresToBinary,
} from "@tsad/metrics";

export interface ScoredCorpus {
  detector: string;
  /** The name of each series of `corpus`. */
  files: readonly string[];
  corpus: readonly NabSeries[];
  profiles: Record<string, NabProfile>;
  results: Record<string, NabResult>;
}

/** A file's raw score, its counts of rows after the probation, and its length. */
function figuresOf(series: NabSeries, profile: NabProfile, threshold: number): number[] {
  const rows = series.scores.length;
  const [truth, alarms] = [intervalsToBinary(series.windows, rows), scoresToBinary(series.scores, threshold)];
  const counts = confusion(truth.subarray(nabProbation(rows)), alarms.subarray(nabProbation(rows)));
  const { raw } = nabScores([series], { profiles: { profile }, threshold }).profile;
  return [raw, counts.truePositives, counts.trueNegatives, counts.falsePositives, counts.falseNegatives, rows];
}

function scoresFile({ detector, files, corpus, profiles, results }: ScoredCorpus, profile: string): string {
  const { threshold } = results[profile];
  const figures = corpus.map((series) => figuresOf(series, profiles[profile], threshold));
  const lines = [
    ["Detector", "Profile", "File", "Threshold", "Score", "TP", "TN", "FP", "FN", "Total_Count"],
    ...figures.map((own, index) => [detector, profile, files[index], threshold, ...own]),
    ["Totals", "", "", "", ...figures[0].map((_, column) => sum(figures.map((own) => own[column])))],
  ];
  return lines.map((cells) => `${cells.map(csvCell).join(",")}\n`).join("");
}

/** Writes a table for each profile into the detector's folder, and adds its scores to those in final_results.json. */
export async function writeSummaries(folder: string, scored: ScoredCorpus): Promise<void> {
  const { detector, results } = scored;
  for (const profile of Object.keys(results)) {
    await writeFileAtomic(join(folder, detector, `${detector}_${profile}_scores.csv`), scoresFile(scored, profile));
  }
  const path = join(folder, "final_results.json");
  const earlier = existsSync(path) ? await readJsonFile(path) : {};
  const all = { ...(isRecord(earlier) && earlier), [detector]: totalsOf(results) };
  await writeFileAtomic(path, `${JSON.stringify(all, null, 4)}\n`);
}

export function totalsOf(results: Record<string, NabResult>): Record<string, number> {
  return Object.fromEntries(Object.entries(results).map(([profile, { score }]) => [profile, score]));
}
