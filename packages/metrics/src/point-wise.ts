import { knownOptions } from "@tsad/core";
import { type PrecisionRecall, ratio, withF1, type ZeroDivision } from "./f-score.js";
import { type Binary, checkRange, readLabels, readPredictions } from "./inputs.js";
import { runsOf } from "./intervals.js";

export interface Confusion {
  truePositives: number;
  falsePositives: number;
  falseNegatives: number;
  trueNegatives: number;
}

export function confusion(labels: Binary, predictions: Binary): Confusion {
  const truth = readLabels(labels);
  const flags = readPredictions(predictions, truth.length);
  const counts = new Uint32Array(4);
  for (let row = 0; row < truth.length; row++) counts[2 * truth[row] + flags[row]]++;
  const [trueNegatives, falsePositives, falseNegatives, truePositives] = counts;
  return { truePositives, falsePositives, falseNegatives, trueNegatives };
}

/** Each row counts on its own. */
export function pointWise(labels: Binary, predictions: Binary, options: ZeroDivision = {}): PrecisionRecall {
  const { zeroDivision } = knownOptions("pointWise", options, ["zeroDivision"]);
  const { truePositives, falsePositives, falseNegatives } = confusion(labels, predictions);
  const precision = ratio(truePositives, truePositives + falsePositives, zeroDivision);
  return withF1(precision, ratio(truePositives, truePositives + falseNegatives, zeroDivision), zeroDivision);
}

/** How many of an event's rows must be flagged for it to count as found under PA%K. */
export function rowsToFind(length: number, k: number): number {
  return Math.max(1, Math.ceil((length * k) / 100));
}

/** Flags the whole of each event that has a flagged row, or at least `k` percent of its rows flagged. */
export function adjustPredictions(labels: Binary, predictions: Binary, k = 0): Uint8Array {
  checkRange("k", k, 0, 100);
  const flags = readPredictions(predictions, labels.length);
  for (const [start, end] of runsOf(readLabels(labels))) {
    let flagged = 0;
    for (let row = start; row < end; row++) flagged += flags[row];
    if (flagged >= rowsToFind(end - start, k)) flags.fill(1, start, end);
  }
  return flags;
}

/** Point-wise figures after `adjustPredictions`. With `k` at 0, noise scores well where events are long. */
export function pointAdjusted(
  labels: Binary,
  predictions: Binary,
  options: ZeroDivision & { k?: number } = {},
): PrecisionRecall {
  const { k, zeroDivision } = knownOptions("pointAdjusted", options, ["k", "zeroDivision"]);
  return pointWise(labels, adjustPredictions(labels, predictions, k), { zeroDivision });
}
