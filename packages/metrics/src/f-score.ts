export type PrecisionRecall = { precision: number; recall: number; f1: number };

export interface ZeroDivision {
  /** What a ratio with a zero denominator gives. Defaults to 0; NaN marks it as undefined. */
  zeroDivision?: number;
}

export function ratio(part: number, whole: number, zeroDivision = 0): number {
  return whole === 0 ? zeroDivision : part / whole;
}

/** `beta` is the weight of recall against precision. */
export function fScore(precision: number, recall: number, beta = 1, zeroDivision = 0): number {
  return ratio((1 + beta * beta) * precision * recall, beta * beta * precision + recall, zeroDivision);
}

export function withF1(precision: number, recall: number, zeroDivision = 0): PrecisionRecall {
  return { precision, recall, f1: fScore(precision, recall, 1, zeroDivision) };
}
