import { type Allocate, ownArray } from "../data/allocate.js";
import { type Band, setBandRow } from "./band.js";

export const NORMAL = 0;
export const OUTLIER = 1;
/** The label of a row that has no score: the detector was not ready, or a value was missing. */
export const MISSING = -2;
export type Label = typeof NORMAL | typeof OUTLIER | typeof MISSING;

/** The kinds of event that `Baseline`, `BaselineStream` and the two defaults tell apart. */
export type Reason =
  | "spike"
  | "dip"
  | "level shift up"
  | "level shift down"
  | "new normal"
  | "variance rise"
  | "variance drop"
  | "stuck value"
  | "missed beat"
  | "unusual shape"
  | `broken relation with ${string}`
  | "high value"
  | "low value"
  | "unusual combination"
  | "no data";

/** Rows that are absent from an otherwise punctual series. */
export interface Gap {
  /** When the first and the last of them were due. */
  start: number;
  end: number;
}

export interface Explanation {
  /** Each feature's share of the score, in the order of `detector.features`. The shares add up to 1. */
  shares: Float64Array;
  /** The kind of change, where the detector can tell: a `Reason`, or words of the method's own. */
  reason?: string;
  /** The value expected of the feature with the largest share. */
  expected?: number;
}

/** The outcome for one row. A detector with `hasBand` gives each feature's `expected`, `lower` and `upper`. */
export interface Prediction extends Partial<Band<number>> {
  modelId: string;
  /** Higher is more anomalous; NaN when the row is unscored. */
  score: number;
  label: Label;
  /** The cutoff that the score was held against; NaN when there was none. */
  threshold: number;
  /** Further values of the method, such as a forecast. */
  extras?: Readonly<Record<string, number>>;
  sourcePredictions?: readonly Prediction[];
  /** The rows that were absent just before this one. */
  gap?: Gap;
}

/** The outcome for many rows, one array per field. The band has one per feature, as in `expected[feature][row]`. */
export interface Scored extends Partial<Band> {
  scores: Float64Array;
  /** `OUTLIER`, `NORMAL` or `MISSING`. */
  labels: Int8Array;
  thresholds: Float64Array;
  /** Further values of the method. Files get them as more columns. */
  extras: Record<string, Float64Array>;
  /** Each with the row that follows it. */
  gaps?: (Gap & { row: number })[];
  /** Why a row scored as it did. A stream keeps this for flagged rows only, and only when asked to. */
  explain(row: number): Explanation | undefined;
}

export function unscored(rows: number): Scored {
  return allocateScored(rows, ownArray);
}

export function allocateScored(rows: number, allocate: Allocate): Scored {
  return {
    scores: allocate(rows),
    labels: new Int8Array(rows).fill(MISSING),
    thresholds: allocate(rows),
    extras: Object.create(null),
    explain: explainNothing,
  };
}

function explainNothing(): undefined {}

/** The column of that name among the extras, made on first use. */
export function extraColumn(scored: Pick<Scored, "scores" | "extras">, name: string): Float64Array {
  scored.extras[name] ??= new Float64Array(scored.scores.length).fill(Number.NaN);
  return scored.extras[name];
}

/** Copies what a row's result has besides its score and label. The band goes only where there are columns for it. */
export function recordDetails(scored: Scored, row: number, details: Partial<Prediction>): void {
  const { extras, gap } = details;
  for (const name in extras) extraColumn(scored, name)[row] = extras[name];
  if (details.expected && scored.expected) setBandRow(scored as Band, row, details as Band<number>);
  if (!gap) return;
  scored.gaps ??= [];
  scored.gaps.push({ ...gap, row });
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
