import { type Binary, readLabels, readScores } from "./inputs.js";

/** The scores of the anomalous and of the normal rows, each ascending. */
export function sortedByClass(truth: Uint8Array, scores: Float64Array): [Float64Array, Float64Array] {
  const both = new Float64Array(scores.length);
  let positives = 0;
  let negatives = scores.length;
  for (let row = 0; row < scores.length; row++) both[truth[row] ? positives++ : --negatives] = scores[row];
  return [both.subarray(0, positives).sort(), both.subarray(positives).sort()];
}

interface Counts {
  thresholds: Float64Array;
  hits: Float64Array;
  falseAlarms: Float64Array;
  positives: number;
  negatives: number;
}

/** The rows at or above each distinct score, from the highest down, after a first point that flags nothing. */
function countsByThreshold(labels: Binary, scores: ArrayLike<number>): Counts {
  const [anomalous, normal] = sortedByClass(readLabels(labels), readScores(scores, labels.length));
  const [thresholds, hits, falseAlarms] = [0, 1, 2].map(() => new Float64Array(labels.length + 1));
  thresholds[0] = Infinity;
  let points = 1;
  for (let i = anomalous.length, j = normal.length; i > 0 || j > 0; points++) {
    const threshold = Math.max(i > 0 ? anomalous[i - 1] : -Infinity, j > 0 ? normal[j - 1] : -Infinity);
    while (i > 0 && anomalous[i - 1] === threshold) i--;
    while (j > 0 && normal[j - 1] === threshold) j--;
    thresholds[points] = threshold;
    hits[points] = anomalous.length - i;
    falseAlarms[points] = normal.length - j;
  }
  return {
    thresholds: thresholds.subarray(0, points),
    hits: hits.subarray(0, points),
    falseAlarms: falseAlarms.subarray(0, points),
    positives: anomalous.length,
    negatives: normal.length,
  };
}

export type RocCurve = Record<"thresholds" | "falsePositiveRate" | "truePositiveRate", Float64Array>;
export type PrecisionRecallCurve = Record<"thresholds" | "precision" | "recall", Float64Array>;

/** One point for each distinct score, from the highest down, after (0, 0) at an infinite threshold. */
export function rocCurve(labels: Binary, scores: ArrayLike<number>): RocCurve {
  const { thresholds, hits, falseAlarms, positives, negatives } = countsByThreshold(labels, scores);
  return {
    thresholds,
    falsePositiveRate: falseAlarms.map((count) => count / negatives),
    truePositiveRate: hits.map((count) => count / positives),
  };
}

/** One point for each distinct score, from the highest down, after precision 1 and recall 0 at an infinite threshold. */
export function precisionRecallCurve(labels: Binary, scores: ArrayLike<number>): PrecisionRecallCurve {
  const { thresholds, hits, falseAlarms, positives } = countsByThreshold(labels, scores);
  return {
    thresholds,
    precision: hits.map((count, i) => (i === 0 ? 1 : count / (count + falseAlarms[i]))),
    recall: hits.map((count) => count / positives),
  };
}

export type Areas = { roc: number; pr: number };

/** Both areas from one sort. `pr` is average precision. Both are NaN with no anomalous row, and `roc` with no normal one. */
export function auc(labels: Binary, scores: ArrayLike<number>): Areas {
  const { hits, falseAlarms, positives, negatives } = countsByThreshold(labels, scores);
  let roc = 0;
  let pr = 0;
  for (let i = 1; i < hits.length; i++) {
    roc += ((falseAlarms[i] - falseAlarms[i - 1]) * (hits[i] + hits[i - 1])) / 2;
    pr += ((hits[i] - hits[i - 1]) * hits[i]) / (hits[i] + falseAlarms[i]);
  }
  return { roc: roc / (positives * negatives), pr: pr / positives };
}

export function aucRoc(labels: Binary, scores: ArrayLike<number>): number {
  return auc(labels, scores).roc;
}

export function aucPr(labels: Binary, scores: ArrayLike<number>): number {
  return auc(labels, scores).pr;
}
