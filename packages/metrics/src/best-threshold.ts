// F1 rises only where the threshold passes an anomalous row's score, so those scores are the only candidates.
import { selectInPlace } from "@tsad/core";
import { sortedByClass } from "./curves.js";
import { fScore } from "./f-score.js";
import { runsOf } from "./intervals.js";
import { rowsToFind } from "./point-wise.js";

/** Recall is the share of `targets` (ascending) that reach the threshold. Of equal F1s, the highest threshold wins. */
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
