/** Turns scores into verdicts. In a stream each score is judged first and learned afterwards. */
export interface Threshold {
  /** The current limit; NaN while there is none yet. */
  cutoff(): number;
  flags(score: number): boolean;
  /** Takes one more finite score of a stream. A threshold that never moves leaves this out. */
  learn?(score: number): void;
  /** Takes all finite training scores of a batch detector, and leaves them as they are. */
  fit?(scores: Float64Array): void;
  save?(): unknown;
}

/** Strictly above, and by more than rounding, so that equal scores share a label and a flat series flags nothing. */
export function exceeds(score: number, cutoff: number): boolean {
  return score > cutoff + 1e-12 * Math.abs(cutoff);
}
