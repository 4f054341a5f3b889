export const NORMAL = 0;
export const OUTLIER = 1;
/** The label of a row that has no score: the detector was not ready, or a value was missing. */
export const MISSING = -2;
export type Label = typeof NORMAL | typeof OUTLIER | typeof MISSING;

export interface Explanation {
  /** Each feature's share of the score, in the order of `detector.features`. The shares add up to 1. */
  shares: Float64Array;
  /** The kind of change, in a few words, where the detector can tell. */
  reason?: string;
  /** The value expected of the feature with the largest share. */
  expected?: number;
}

/** The outcome for one row. */
export interface Prediction {
  modelId: string;
  /** Higher is more anomalous; NaN when the row is unscored. */
  score: number;
  label: Label;
  /** The cutoff that the score was held against; NaN when there was none. */
  threshold: number;
  /** Further values of the method, such as a forecast. */
  extras?: Readonly<Record<string, number>>;
  sourcePredictions?: readonly Prediction[];
}

/** The outcome for many rows, one array per field. */
export interface Scored {
  scores: Float64Array;
  /** `OUTLIER`, `NORMAL` or `MISSING`. */
  labels: Int8Array;
  thresholds: Float64Array;
  /** Further values of the method. Files get them as more columns. */
  extras: Record<string, Float64Array>;
  /** Why a row scored as it did. A stream keeps this for flagged rows only, and only when asked to. */
  explain(row: number): Explanation | undefined;
}

export function unscored(rows: number): Scored {
  return {
    scores: new Float64Array(rows).fill(Number.NaN),
    labels: new Int8Array(rows).fill(MISSING),
    thresholds: new Float64Array(rows).fill(Number.NaN),
    extras: Object.create(null),
    explain: () => undefined,
  };
}

/** The column of that name among the extras, made on first use. */
export function extraColumn(scored: Pick<Scored, "scores" | "extras">, name: string): Float64Array {
  scored.extras[name] ??= new Float64Array(scored.scores.length).fill(Number.NaN);
  return scored.extras[name];
}

/** Copies the results of some rows into their places among all rows. */
export function scatter(part: Scored, rows: ArrayLike<number>, whole: Scored): void {
  for (let i = 0; i < rows.length; i++) {
    whole.scores[rows[i]] = part.scores[i];
    whole.labels[rows[i]] = part.labels[i];
    whole.thresholds[rows[i]] = part.thresholds[i];
  }
  for (const [name, values] of Object.entries(part.extras)) {
    const column = extraColumn(whole, name);
    for (let i = 0; i < rows.length; i++) column[rows[i]] = values[i];
  }
}
