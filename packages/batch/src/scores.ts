// Other views of a batch detector's scores. Each takes the training scores unless given others, such as `scoreNew`'s.
import type { BatchDetector } from "@tsad/core";
import { erf } from "@tsad/kernels";

/**
 * Scores from 0 to 1 that read as the probability of being an outlier, by Gaussian scaling on the training scores.
 * @see Kriegel, Kröger, Schubert and Zimek (2011), "Interpreting and Unifying Outlier Scores"
 */
export function normalizedScores(
  detector: BatchDetector,
  scores: Float64Array = detector.trainingScores,
): Float64Array {
  const { mean, deviation } = detector.scoreSummary;
  return scores.map((score) => (score <= mean ? 0 : erf((score - mean) / (deviation * Math.SQRT2))));
}

/** The threshold less the score: negative for an outlier, as in scikit-learn. */
export function decisionFunction(
  detector: BatchDetector,
  scores: Float64Array = detector.trainingScores,
  threshold: number = detector.threshold,
): Float64Array {
  return scores.map((score) => threshold - score);
}
