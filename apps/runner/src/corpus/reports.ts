// The HTML of `evaluate --report` and `benchmark --report`.
import { createMatrix, findEvents, isInputError, type Scored, unscored } from "@tsad/core";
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
async function otherColumns(file: string, reading: ReadOptions, rows: number): Promise<Dataset> {
  const none = { data: createMatrix(rows, 0), dated: false };
  if (file === "-") return none;
  const found = await readDataset(file, reading).catch((error) => (isInputError(error) ? none : Promise.reject(error)));
  // The rows of several series are evaluated as one, in the file's order.
  return "keys" in found && found.keys ? { data: { ...found.data, times: undefined }, dated: false } : found;
}

export async function evaluationReport(
  file: string,
  reading: ReadOptions,
  { labels, scores, predictions, threshold }: Evaluated,
  table: string[][],
): Promise<string> {
  const { data, dated } = await otherColumns(file, reading, scores.length);
  const scored: Scored = {
    ...unscored(0),
    scores,
    labels: Int8Array.from(predictions),
    thresholds: scores.map(() => threshold),
  };
  const report = new DetectionReport(dated);
  report.write({
    blocks: [{ data, truth: labels, scored }],
    series: [{ key: "", data, features: [], scored }],
    events: findEvents(scored, { data }),
  });
  return report.toHtml({ title: file, sections: [{ title: "Metrics", table: toTable(table) }] });
}

/** `results` holds each detector's figures, for the same files in the same order. */
export function benchmarkReport(
  folder: string,
  table: string[][],
  detectors: string[],
  results: FileFigures[][],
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
      byFile("VUS-PR by file", "vusPr"),
      byFile("AUC-ROC by file", "aucRoc"),
    ],
  });
}
