// The model of normal on a whole series of one or more columns.
import {
  argMax,
  type Band,
  type BatchModel,
  type Contributions,
  columnOf,
  type Matrix,
  type ModelScores,
  type StreamModel,
  Zone,
} from "@tsad/core";
import { finiteOrNaN, LiveModel, type LiveState } from "./live-model.js";
import { type BaselineOptions, modelOptions } from "./options.js";
import { findGaps } from "./punctuality.js";
import { type Column, type FittedColumn, fitColumn, type Review, reviewNew } from "./review.js";

export function columnsOf(data: Matrix, zoneName: string | undefined): Column[] {
  const zone = Zone.of(zoneName);
  const isDated = data.rows > 0 && Number.isFinite(data.times?.[0]);
  const clocks = new Float64Array(data.rows);
  for (let row = 0; row < data.rows; row++) {
    // When the clocks go back, an hour comes twice. It is held at the first one's end, which keeps them in order.
    clocks[row] =
      isDated && data.times ? Math.max(zone.toLocal(data.times[row]), row > 0 ? clocks[row - 1] : -Infinity) : row;
  }
  return Array.from({ length: data.width }, (_, j) => {
    const values = columnOf(data, j);
    for (let row = 0; row < values.length; row++) values[row] = finiteOrNaN(values[row]);
    return { values, clocks, isDated };
  });
}

export function highestScores(columns: readonly Float64Array[]): Float64Array {
  const scores = columns[0].slice();
  for (const own of columns.slice(1)) {
    for (let row = 0; row < scores.length; row++)
      if (own[row] > scores[row] || Number.isNaN(scores[row])) scores[row] = own[row];
  }
  return scores;
}

/** A row is flagged exactly when its score reaches the cutoff. */
export function verdictsOf(
  scores: Float64Array,
  cutoff: number,
): Pick<ModelScores, "scores" | "labels" | "thresholds"> {
  const labels = new Int8Array(scores.length);
  for (let row = 0; row < scores.length; row++) if (scores[row] >= cutoff) labels[row] = 1;
  return { scores, labels, thresholds: new Float64Array(scores.length).fill(cutoff) };
}

/** The band for another cutoff lies as many times as far from the expected value. */
export function bandOfReviews(reviews: readonly Review[], own: number): (cutoff?: number) => Band {
  return (cutoff = own) => {
    const bounds = (side: "lower" | "upper"): Float64Array[] =>
      reviews.map(({ expected, [side]: bound }) =>
        cutoff === own ? bound : bound.map((value, row) => expected[row] + ((value - expected[row]) * cutoff) / own),
      );
    return { expected: reviews.map(({ expected }) => expected), lower: bounds("lower"), upper: bounds("upper") };
  };
}

export function presentReviews(reviews: readonly Review[], data: Matrix, cutoff: number): ModelScores {
  const explain = (row: number): Contributions => {
    const shares = reviews.map(({ scores }) => (scores[row] || 0) ** 2);
    const top = reviews[argMax(shares)];
    return { shares, reason: top.reasonAt(row), expected: top.expected[row] };
  };
  const scores = highestScores(reviews.map((review) => review.scores));
  return { ...verdictsOf(scores, cutoff), bandAt: bandOfReviews(reviews, cutoff), gaps: findGaps(data.times), explain };
}

export interface FittedState {
  columns: (FittedColumn | null)[];
  /** The latest rows, from which a stream goes on. */
  values: Float64Array;
  times?: Float64Array;
}

/** A stream keeps no more than this many rows in full. */
export const ROWS_TO_FOLLOW = 40_320;

export class FittedModel implements BatchModel<FittedState> {
  constructor(
    private readonly state: FittedState,
    private readonly options: BaselineOptions,
  ) {}

  static fit(data: Matrix, options: BaselineOptions): { model: FittedModel; training: ModelScores } {
    const own = modelOptions(options, data.width);
    const fits = columnsOf(data, options.zone).map((column) => fitColumn(column, own));
    const from = Math.max(0, data.rows - ROWS_TO_FOLLOW);
    const columns = fits.map(({ fitted }) => fitted);
    const state = { columns, values: data.values.slice(from * data.width), times: data.times?.slice(from) };
    const reviews = fits.map(({ review }) => review);
    return { model: new FittedModel(state, options), training: presentReviews(reviews, data, own.cutoff) };
  }

  get columns(): readonly (FittedColumn | null)[] {
    return this.state.columns;
  }

  score(data: Matrix): ModelScores {
    const own = modelOptions(this.options, data.width);
    const reviews = columnsOf(data, this.options.zone).map((column, j) => reviewNew(this.columns[j], column, own));
    return presentReviews(reviews, data, own.cutoff);
  }

  follow(state?: unknown): StreamModel {
    const { columns, values, times } = this.state;
    const width = columns.length;
    const live = new LiveModel(this.options, width, (state ?? undefined) as LiveState | undefined);
    if (!state) live.preload({ rows: values.length / width, width, values, times });
    return live;
  }

  save(): FittedState {
    return this.state;
  }
}
