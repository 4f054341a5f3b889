// The HTML of `evaluate --report` and `benchmark --report`.
import { statSync } from "node:fs";
import { createMatrix, EventMerger, isInputError, pickRows, type Scored, unscored } from "@tsad/core";
import { type Dataset, type ReadOptions, readDataset } from "@tsad/io";
import { DetectionReport, renderPage, type Section, type TableSection } from "@tsad/report";
import { formatFigure } from "./figures.js";

export interface Evaluated {
  labels: Float64Array;
  scores: Float64Array;
  predictions: Uint8Array;
  /** NaN where the predictions came from a column. */
  threshold: number;
}

export interface FileFigures {
  file: string;
  family: string;
  figures: Record<string, number>;
}

const MOST_FILES = 2000;
const toTable = ([headings, ...rows]: string[][]): TableSection => ({ headings, rows });

/** The file's other columns, to draw above the score. It may have none, and a pipe cannot be read again. */
export async function otherColumns(file: string, reading: ReadOptions, rows: number): Promise<Dataset> {
  const none = { data: createMatrix(rows, 0), dated: false };
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return none;
  return readDataset(file, reading).catch((error) => (isInputError(error) ? none : Promise.reject(error)));
}

/** The rows of each series, in the order of their first. */
export function rowsByKey(keys: readonly string[] | undefined, rows: number): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  for (let row = 0; row < rows; row++) {
    const key = keys?.[row] ?? "";
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return groups;
}

export function evaluationReport(
  file: string,
  { data, dated, keys }: Dataset,
  { labels, scores, predictions, threshold }: Evaluated,
  table: string[][],
): string {
  const scoredAt = (rows: number[]): Scored => ({
    ...unscored(0),
    scores: Float64Array.from(rows, (row) => scores[row]),
    labels: Int8Array.from(rows, (row) => predictions[row]),
    thresholds: new Float64Array(rows.length).fill(threshold),
  });
  const series = Array.from(rowsByKey(keys, scores.length), ([key, rows]) => ({
    key,
    rows: Int32Array.from(rows),
    data: pickRows(data, rows),
    features: [],
    scored: scoredAt(rows),
  }));
  const merger = new EventMerger();
  const report = new DetectionReport(dated);
  report.write({
    blocks: [{ data, truth: labels, scored: scoredAt([...scores.keys()]) }],
    series,
    events: series.flatMap((part) => merger.push(part)).concat(merger.flush()),
  });
  return report.toHtml({ title: file, sections: [{ title: "Metrics", table: toTable(table) }] });
}

/** `results` holds each detector's figures, for the same files in the same order. */
export function benchmarkReport(
  folder: string,
  table: string[][],
  detectors: string[],
  results: FileFigures[][],
  { legend, lead }: { legend: string[]; lead: { heading: string; figure: string } },
): string {
  const byFile = (title: string, metric: string): Section => ({
    title,
    notes: results[0].length > MOST_FILES ? [`The first ${MOST_FILES} files.`] : [],
    table: {
      headings: ["file", ...detectors],
      rows: results[0]
        .slice(0, MOST_FILES)
        .map(({ file }, i) => [
          file,
          ...results.map((own) => ({ share: own[i].figures[metric], text: formatFigure(own[i].figures[metric]) })),
        ]),
    },
  });
  return renderPage({
    title: folder,
    sections: [
      { title: "Means, and by family", table: toTable(table) },
      { notes: legend },
      byFile(`${lead.heading} by file`, lead.figure),
      byFile("AUC-ROC by file", "aucRoc"),
    ],
  });
}
