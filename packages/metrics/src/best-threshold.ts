// The threshold with the best F1, in O(n log n).
import { selectInPlace } from "@tsad/core";
import { sortedByClass } from "./curves.js";
import { fScore } from "./f-score.js";
import { runsOf } from "./intervals.js";
import { rowsToFind } from "./point-wise.js";

/**
 * Recall is the share of `targets` (ascending) that reach the threshold. F1 rises only at an anomalous row's score, so
 * those are the only candidates. Of equal F1s, the highest threshold wins.
 */
function sweep(anomalous: Float64Array, normal: Float64Array, targets: Float64Array): number {
  let best = Infinity;
  let bestF1 = 0;
  for (let i = anomalous.length, j = normal.length, k = targets.length; i > 0 && anomalous[i - 1] > -Infinity; ) {
    const threshold = anomalous[i - 1];
    while (i > 0 && anomalous[i - 1] >= threshold) i--;
    while (j > 0 && normal[j - 1] >= threshold) j--;
    while (k > 0 && targets[k - 1] >= threshold) k--;
    const hits = anomalous.length - i;
    const f1 = fScore(hits / (hits + normal.length - j), (targets.length - k) / targets.length);
    if (f1 > bestF1) [best, bestF1] = [threshold, f1];
  }
  return best;
}

export function bestPointThreshold(truth: Uint8Array, scores: Float64Array): number {
  const [anomalous, normal] = sortedByClass(truth, scores);
  return sweep(anomalous, normal, anomalous);
}

/** Adjusting predictions equals raising each event's scores to the one at which it counts as found. */
export function bestAdjustedThreshold(truth: Uint8Array, scores: Float64Array, k: number): number {
  const raised = scores.slice();
  for (const [start, end] of runsOf(truth)) {
    const foundAt = selectInPlace(scores.slice(start, end), end - start - rowsToFind(end - start, k));
    for (let row = start; row < end; row++) raised[row] = Math.max(raised[row], foundAt);
  }
  return bestPointThreshold(truth, raised);
}

export function bestCompositeThreshold(truth: Uint8Array, scores: Float64Array): number {
  const peaks = Float64Array.from(runsOf(truth), ([start, end]) =>
    scores.subarray(start, end).reduce((a, b) => Math.max(a, b)),
  );
  return sweep(...sortedByClass(truth, scores), peaks.sort());
}

/** Flags rows from the highest score down, and joins each to the runs beside it. */
export function bestEventThreshold(truth: Uint8Array, scores: Float64Array): number {
  const events = runsOf(truth);
  const eventOf = new Int32Array(truth.length);
  for (const [event, [start, end]] of events.entries()) eventOf.fill(event, start, end);
  const isFound = new Uint8Array(events.length);
  // Both are kept at a run's two ends: its length, and whether it holds an anomalous row.
  const [lengths, matches] = [new Int32Array(truth.length), new Uint8Array(truth.length)];
  const order = Int32Array.from(scores.keys())
    .filter((row) => scores[row] > -Infinity)
    .sort((a, b) => scores[b] - scores[a] || 0);
  let [best, bestF1, runs, matched, found] = [Infinity, 0, 0, 0, 0];
  for (const [i, row] of order.entries()) {
    const [before, after] = [lengths[row - 1] ?? 0, lengths[row + 1] ?? 0];
    const matchedBeside = (matches[row - 1] ?? 0) + (matches[row + 1] ?? 0);
    const isMatch = Math.min(1, truth[row] + matchedBeside);
    runs += 1 - Math.sign(before) - Math.sign(after);
    matched += isMatch - matchedBeside;
    for (const end of [row - before, row + after]) [lengths[end], matches[end]] = [before + 1 + after, isMatch];
    if (truth[row] && !isFound[eventOf[row]]) [isFound[eventOf[row]], found] = [1, found + 1];
    if (scores[order[i + 1]] === scores[row]) continue;
    const f1 = fScore(matched / runs, found / events.length);
    if (f1 > bestF1) [best, bestF1] = [scores[row], f1];
  }
  return best;
}
