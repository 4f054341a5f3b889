// The defaults on public data with labels. Each set is read once.
import { readdirSync, readFileSync } from "node:fs";
import {
  type BatchDetector,
  createMatrix,
  fromColumns,
  type Matrix,
  mean,
  parseTime,
  sliceRows,
  sum,
} from "@tsad/core";
import { readDataset, readTable } from "@tsad/io";
import { aucPr, aucRoc, confusion, eventWise, type Interval, nabScores, vus } from "@tsad/metrics";
import { sharedPath } from "../shared-data.js";
import type { Example } from "./corpus.js";
import { eventF1, type Maker, scoreWith } from "./verdicts.js";

export interface Labelled {
  name: string;
  data: Matrix;
  truth: Float64Array;
  training?: Matrix;
}

function filesIn(folder: string, pattern: RegExp): string[] {
  const names = readdirSync(sharedPath(folder), { recursive: true }).map(String);
  return names.filter((name) => pattern.test(name)).sort();
}

export async function readLabelled(folder: string, pattern = /\.csv(\.gz)?$/): Promise<Labelled[]> {
  const sets: Labelled[] = [];
  for (const name of filesIn(folder, pattern)) {
    const { data, truth } = await readDataset(sharedPath(folder, name));
    if (truth) sets.push({ name, data, truth });
  }
  return sets;
}

export async function readServers(): Promise<Labelled[]> {
  const sets = await readLabelled("servers", /\.test\.csv$/);
  for (const set of sets)
    set.training = (await readDataset(sharedPath("servers", set.name.replace("test", "train")))).data;
  return sets;
}

/** Each run's first 400 rows are for training. */
export async function readSkab(): Promise<Labelled[]> {
  return (await readLabelled("skab")).map(({ name, data, truth }) => ({
    name,
    training: sliceRows(data, 0, 400),
    data: sliceRows(data, 400),
    truth: truth.subarray(400),
  }));
}

export async function readNab(): Promise<{ name: string; data: Matrix; windows: Interval[] }[]> {
  const all: Record<string, string[][]> = JSON.parse(readFileSync(sharedPath("nab/combined_windows.json"), "utf8"));
  const sets = [];
  for (const name of filesIn("nab/data", /\.csv(\.gz)?$/)) {
    const table = await readTable(sharedPath("nab/data", name));
    const times = table.times("timestamp");
    const windows = all[name.replace(/\.gz$/, "")].map((pair): Interval => {
      const [first, last] = pair.map((text) => parseTime(text, "ymd"));
      return [times.findIndex((time) => time >= first), times.findLastIndex((time) => time <= last) + 1];
    });
    sets.push({ name, data: { ...fromColumns([table.numbers("value")]), times }, windows });
  }
  return sets;
}

export function judge(make: Maker, { data, training }: Labelled): { scores: Float64Array; labels: Int8Array } {
  return training ? (make() as BatchDetector).fit(training).predictNew(data) : scoreWith(make, data);
}

export function meanEventF1(make: Maker, sets: Labelled[]): number {
  return mean(sets.map((set) => eventF1(set.truth, judge(make, set).labels)));
}

export function serverFigures(make: Maker, sets: Labelled[]): { aucPr: number; eventF1: number; flagged: number } {
  const results = sets.map((set) => ({ ...judge(make, set), truth: set.truth }));
  return {
    aucPr: mean(results.map(({ truth, scores }) => aucPr(truth, scores))),
    eventF1: mean(results.map(({ truth, labels }) => eventF1(truth, labels))),
    flagged: mean(results.map(({ labels }) => mean(labels.map((label) => Number(label === 1))))),
  };
}

/** With the counts of all runs pooled. */
export function skabFigures(make: Maker, sets: Labelled[]): { f1: number; falseAlarms: number } {
  const counts = sets.map((set) => confusion(set.truth, judge(make, set).labels));
  const [tp, fp, fn, tn] = (["truePositives", "falsePositives", "falseNegatives", "trueNegatives"] as const).map(
    (name) => sum(counts.map((count) => count[name])),
  );
  return { f1: (2 * tp) / (2 * tp + fp + fn), falseAlarms: fp / (fp + tn) };
}

export function meanRocAuc(make: Maker, sets: Labelled[]): number {
  return mean(sets.map((set) => aucRoc(set.truth, judge(make, set).scores)));
}

export function seriesFigures(make: Maker, examples: Example[]): { vusPr: number; aucPr: number; eventF1: number } {
  const figures = examples.map(({ values, labels, window }) => {
    const scored = scoreWith(make, createMatrix(values.length, 1, values));
    const { pr } = vus(labels, scored.scores, { window });
    return { vusPr: pr, aucPr: aucPr(labels, scored.scores), eventF1: eventWise(labels, scored.labels).f1 };
  });
  const meanOf = (name: "vusPr" | "aucPr" | "eventF1"): number => mean(figures.map((each) => each[name] ?? Number.NaN));
  return { vusPr: meanOf("vusPr"), aucPr: meanOf("aucPr"), eventF1: meanOf("eventF1") };
}

/** NAB's standard profile: on the first row of each alarm, and on the scores at their best threshold. */
export function nabFigures(
  make: Maker,
  sets: Awaited<ReturnType<typeof readNab>>,
): Record<"alarms" | "found" | "falseAlarms" | "best", number> {
  const results = sets.map(({ data, windows }) => ({ ...scoreWith(make, data), windows }));
  const onsets = results.map(({ labels, windows }) => ({
    windows,
    scores: Float64Array.from(labels, (label, row) => Number(label === 1 && labels[row - 1] !== 1)),
  }));
  const { score, windowsFound, falseAlarms } = nabScores(onsets, { threshold: 1 }).standard;
  return { alarms: score, found: windowsFound, falseAlarms, best: nabScores(results).standard.score };
}
