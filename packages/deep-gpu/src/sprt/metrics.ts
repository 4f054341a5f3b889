import { mean } from "@tsad/core";
import type { Sequences } from "./sequences.js";

export interface SpeedAccuracyPoint {
  threshold: number;
  meanHittingTime: number;
  macroRecall: number;
}

export interface SprtMetrics {
  /** The mean absolute error of the LLRs over all pairs of classes, the diagonal included; NaN without true ones. */
  mabs: number;
  /** The macro recall of the leading class, averaged over the steps. */
  macRec: number;
  /** The area under the speed-accuracy curve, over the sequences' length. */
  ausat: number;
  curve: SpeedAccuracyPoint[];
}

const THRESHOLDS = 1000;

/** The leading class among the values from `from`, and its lead over the next. A tie goes to the later class. */
export function leaderOf(evidence: ArrayLike<number>, from: number, classes: number): { leader: number; lead: number } {
  let leader = 0;
  let second = -Infinity;
  for (let k = 1; k < classes; k++) {
    second = Math.max(second, Math.min(evidence[from + k], evidence[from + leader]));
    if (evidence[from + k] >= evidence[from + leader]) leader = k;
  }
  return { leader, lead: evidence[from + leader] - second };
}

/** What a correct answer on each sequence adds to the macro recall. */
function recallShares(labels: Int32Array): Float64Array {
  const counts = new Map<number, number>();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  return Float64Array.from(labels, (label) => 1 / counts.size / (counts.get(label) as number));
}

/** The sequential test at each of some ascending thresholds. A sequence that never decides does so at its end. */
export function speedAccuracy(
  evidence: Float64Array,
  { steps, classes, labels }: Sequences,
  thresholds: readonly number[],
): SpeedAccuracyPoint[] {
  const curve = thresholds.map((threshold) => ({ threshold, meanHittingTime: 0, macroRecall: 0 }));
  for (const [index, share] of recallShares(labels).entries()) {
    for (let t = 0, next = 0; t < steps && next < curve.length; t++) {
      const { leader, lead } = leaderOf(evidence, (index * steps + t) * classes.length, classes.length);
      for (; next < curve.length && (lead >= thresholds[next] || t === steps - 1); next++) {
        curve[next].meanHittingTime += (t + 1) / labels.length;
        if (leader === labels[index]) curve[next].macroRecall += share;
      }
    }
  }
  return curve;
}

function meanAbsoluteError(evidence: Float64Array, { labels, classes, trueEvidence }: Sequences): number {
  if (!trueEvidence) return Number.NaN;
  const count = classes.length;
  const errors = Float64Array.from(labels, (_, index) => {
    const truth = trueEvidence(index);
    const gaps = truth.map((value, i) => evidence[index * truth.length + i] - value);
    let total = 0;
    for (let i = 0; i < gaps.length; i++)
      for (let l = 0; l < count; l++) total += Math.abs(gaps[i] - gaps[i - (i % count) + l]);
    return total / gaps.length / count;
  });
  return mean(errors);
}

/** `evidence` holds the classes' log-likelihoods, sequence by step by class. */
export function measureEvidence(evidence: Float64Array, sequences: Sequences): SprtMetrics {
  const { steps, classes, labels } = sequences;
  let [macRec, least, most] = [0, Infinity, 0];
  for (const [index, share] of recallShares(labels).entries()) {
    for (let t = 0; t < steps; t++) {
      const { leader, lead } = leaderOf(evidence, (index * steps + t) * classes.length, classes.length);
      if (leader === labels[index]) macRec += share / steps;
      [least, most] = [Math.min(least, lead), Math.max(most, lead)];
    }
  }
  const [low, high] = [Math.max(least, 1e-6), Math.max(most, 1e-6)];
  const thresholds = Array.from({ length: THRESHOLDS }, (_, j) => low * (high / low) ** (j / (THRESHOLDS - 1)));
  const curve = speedAccuracy(evidence, sequences, thresholds);
  const strips = curve.map(
    (point, j) => ((curve[j + 1]?.meanHittingTime ?? steps) - point.meanHittingTime) * point.macroRecall,
  );
  return { mabs: meanAbsoluteError(evidence, sequences), macRec, ausat: strips.reduce((a, b) => a + b) / steps, curve };
}

/** The true evidence of all sequences, where it is known. Its figures are the ceiling for any classifier. */
export function trueEvidenceOf({ labels, steps, classes, trueEvidence }: Sequences): Float64Array | undefined {
  if (!trueEvidence) return undefined;
  const evidence = new Float64Array(labels.length * steps * classes.length);
  for (const index of labels.keys()) evidence.set(trueEvidence(index), index * steps * classes.length);
  return evidence;
}
