// Auto on series: the model of normal for each column, with shapes and relations beside it.
import {
  argMax,
  type BatchModel,
  type Contributions,
  columnOf,
  createMatrix,
  type Matrix,
  type ModelScores,
  type StreamModel,
  sliceRows,
  type TimeGrid,
  toTimeGrid,
  Zone,
} from "@tsad/core";
import { bandOfReviews, columnsOf, ROWS_TO_FOLLOW, verdictsOf } from "../baseline/fitted-model.js";
import type { ModelOptions } from "../baseline/model.js";
import { type BaselineOptions, modelOptions } from "../baseline/options.js";
import { findGaps } from "../baseline/punctuality.js";
import { type Column, type FittedColumn, type Review, reviewNew } from "../baseline/review.js";
import { findRelations, type Relation, residualsOf } from "../relations.js";
import { openStream } from "../stream/migration.js";
import { fitColumns, judgeAll } from "../threads/fits.js";
import { type Findings, findingsOf } from "./findings.js";
import { FEWEST_POOLED, pooledBound, pooledEvidence } from "./pooled.js";
import { scoresOf } from "./scores.js";
import { LONGEST_PART, moved, noShapes, ShapeJudge, type Shapes } from "./shapes.js";
import { findShifts, MOST_COMPARED, type Shift } from "./sustained.js";

export interface SeriesState {
  kind: "series";
  /** The last of the training rows, and their times. The model is fitted to them again when it is restored. */
  values: Float64Array;
  times?: Float64Array;
  relations: Relation[];
}

export interface SeriesOptions extends BaselineOptions {
  nJobs: number;
  features: readonly string[];
}

/** A column, or what is left of it by a relation. */
interface Channel {
  column: number;
  relation?: Relation;
  review: Review;
  findings: Findings;
}

/** More columns make more chance shapes, so each must clear a bar that is higher by this power of their number. */
const CROWDING = 0.1;

const HEAVY_TAIL = 12;
/** A model is loose if its long-run error is `WANDERS` times its present one, or its band `HEAVY_TAIL` deviations. */
const FEWEST_LOOSE = 200;
const WANDERS = 1.15;

function isLoose(fitted: FittedColumn | null): boolean {
  if (!fitted || fitted.model.rows < FEWEST_LOOSE) return false;
  const { present, longRun } = fitted.model.dynamics;
  return longRun.deviation > WANDERS * present.deviation || Math.max(present.above, present.below) > HEAVY_TAIL;
}

/** The shapes of a series on its grid, on its own rows. */
function onOwnRows(shapes: Shapes, { slots }: TimeGrid): Shapes {
  if (!slots) return shapes;
  const rowAt = new Int32Array(shapes.heights.length + 1).fill(slots.length);
  for (let row = slots.length - 1; row >= 0; row--) rowAt[slots[row]] = row;
  for (let slot = rowAt.length - 2; slot >= 0; slot--) rowAt[slot] = Math.min(rowAt[slot], rowAt[slot + 1]);
  const move = (slot: number): number => rowAt[Math.min(slot, rowAt.length - 1)];
  return {
    ...shapes,
    heights: Float64Array.from(slots, (slot) => shapes.heights[slot] ?? 0),
    events: shapes.events.map((event) => moved(event, move)),
  };
}

export class SeriesModel implements BatchModel<SeriesState> {
  readonly #own: ModelOptions;
  #fitted: (FittedColumn | null)[] | undefined;
  #healthy: Float64Array[] = [];
  #pooledBound: number | undefined;
  #judges: { step: number; judges: ShapeJudge[] } | undefined;

  constructor(
    private readonly training: Matrix,
    readonly relations: Relation[],
    private readonly options: SeriesOptions,
  ) {
    this.#own = modelOptions(options, training.width + relations.length);
  }

  static fit(data: Matrix, options: SeriesOptions): SeriesModel {
    const copy = { ...data, values: data.values.slice(), times: data.times?.slice() };
    return new SeriesModel(copy, findRelations(data), options);
  }

  static restore({ values, times, relations }: SeriesState, options: SeriesOptions): SeriesModel {
    const width = options.features.length;
    return new SeriesModel({ ...createMatrix(values.length / width, width, values), times }, relations, options);
  }

  /** Each column's model of normal, and then each relation's. */
  get columns(): readonly (FittedColumn | null)[] {
    if (!this.#fitted) this.#fitTraining();
    return this.#fitted ?? [];
  }

  scoreTraining(progress: (done: number) => void): ModelScores {
    const { training } = this;
    const reviews = this.#fitTraining();
    const grid = this.#gridOf(training);
    const shapes = judgeAll(this.#judgesOf(grid), progress).map((own) => onOwnRows(own, grid));
    return this.#combine(training, reviews, shapes);
  }

  score(data: Matrix): ModelScores {
    const fitted = this.columns;
    const reviews = this.#columnsOf(data).map((column, j) => reviewNew(fitted[j], column, this.#optionsOf(j)));
    const judges = this.#judges?.judges ?? this.#judgesOf(this.#gridOf(this.training));
    const grid = this.#gridOf(data, this.#judges?.step);
    const shapes = judges.map((judge, j) => onOwnRows(judge.judgeNew(finite(columnOf(grid.data, j))), grid));
    const shifts = this.#healthy.map((healthy, j) => {
      const model = fitted[j]?.model;
      const isCompared = model && model.slope === 0 && data.rows <= MOST_COMPARED;
      return isCompared
        ? findShifts(reviews[j].rest, healthy, model.floor, this.#own.cutoff * data.width ** (CROWDING / 2))
        : [];
    });
    return this.#combine(data, reviews, shapes, shifts);
  }

  /** A live stream is watched as by AutoStream, which first learns the end of the training rows. */
  follow(state?: unknown): StreamModel {
    const { training, options } = this;
    return openStream(
      options,
      options.features,
      state,
      sliceRows(training, Math.max(0, training.rows - ROWS_TO_FOLLOW)),
    );
  }

  save(): SeriesState {
    const { values, times } = sliceRows(this.training, Math.max(0, this.training.rows - LONGEST_PART));
    return { kind: "series", values, times, relations: this.relations };
  }

  #optionsOf(channel: number): ModelOptions {
    return channel < this.training.width ? this.#own : { ...this.#own, counter: false, period: undefined };
  }

  #columnsOf(data: Matrix): Column[] {
    const columns = columnsOf(data, this.options.zone);
    return [
      ...columns,
      ...this.relations.map((relation) => ({ ...columns[0], values: finite(residualsOf(data, relation)) })),
    ];
  }

  #fitTraining(): Review[] {
    const fits = fitColumns(this.#columnsOf(this.training), (j) => this.#optionsOf(j), this.options.nJobs);
    this.#fitted = fits.map(({ fitted }) => fitted);
    const reviews = fits.map(({ review }) => review);
    this.#healthy = reviews.slice(0, this.training.width).map(({ rest }) => rest);
    if (this.training.width >= FEWEST_POOLED) this.#pooledBound = pooledBound(pooledEvidence(reviews));
    return reviews;
  }

  /** On local time, so that a day keeps its shape when the clocks change. */
  #gridOf(data: Matrix, step?: number): TimeGrid {
    const zone = Zone.of(this.options.zone);
    return toTimeGrid({ ...data, times: data.times?.map((time) => zone.toLocal(time)) }, { step });
  }

  #judgesOf({ data, step }: TimeGrid): ShapeJudge[] {
    const { width } = data;
    const options = { cutoff: this.#own.cutoff * width ** CROWDING, effort: 1 / width, nJobs: this.options.nJobs };
    const judges = Array.from({ length: width }, (_, j) => new ShapeJudge(finite(columnOf(data, j)), options));
    this.#judges = { step, judges };
    return judges;
  }

  #combine(data: Matrix, reviews: Review[], shapes: Shapes[], shifts: Shift[][] = []): ModelScores {
    const { width, rows } = data;
    const { cutoff } = this.#own;
    const bound = this.#pooledBound;
    const pooled = bound === undefined ? undefined : pooledEvidence(reviews).map((evidence) => evidence / bound);
    // A counter's values have no shapes but its resets.
    const own = shapes.map((each, j) => (this.columns[j]?.model.isCounter ? noShapes(rows) : each));
    // Among many columns, one or another drifts a little in a long series after the fit.
    const mayDrift = pooled !== undefined && data !== this.training && rows > MOST_COMPARED;
    const channels = reviews.map((review, j): Channel => {
      const relation = this.relations[j - width];
      const findings = findingsOf(review, own[j] ?? noShapes(rows), {
        cutoff,
        pooled,
        shifts: shifts[j],
        isLoose: mayDrift || isLoose(this.columns[j]),
      });
      return { column: relation?.column ?? j, relation, review, findings };
    });
    const flags = new Uint8Array(rows);
    const heights = new Float64Array(rows);
    for (let row = 0; row < rows; row++) {
      for (const { findings } of channels) flags[row] |= findings.flags[row];
      for (const each of own)
        heights[row] = pooled ? heights[row] + each.heights[row] / width : Math.max(heights[row], each.heights[row]);
      if (pooled && pooled[row] >= cutoff) flags[row] = 1;
    }
    const scores = scoresOf(
      { reviews, flags, heights, pooled },
      cutoff,
      heights.some((height) => height > 0),
    );
    return {
      ...verdictsOf(scores, cutoff),
      ...bandOfReviews(reviews.slice(0, width), cutoff)(),
      gaps: findGaps(data.times),
      explain: (row) => this.#explain(data, row, channels),
    };
  }

  /** A column that departs is blamed before the relations that it drags along. */
  #explain(data: Matrix, row: number, channels: Channel[]): Contributions {
    const { width } = data;
    const weights = channels.map(({ review, findings }) => {
      const size = Math.max(review.scores[row] / this.#own.cutoff, findings.flags[row]);
      return size * size || 0;
    });
    const shares = weights.slice(0, width);
    const isOwn =
      channels.slice(0, width).some(({ findings }) => findings.flags[row]) ||
      !channels.some(({ findings }) => findings.flags[row]);
    const { column, relation, review, findings } = channels[argMax(isOwn ? shares : weights)];
    if (!relation) return { shares, reason: findings.reasonAt(row), expected: review.expected[row] };
    shares[column] = Math.max(...weights);
    const [excess] = residualsOf(sliceRows(data, row, row + 1), relation);
    const reason = `broken relation with ${this.options.features[relation.partner]}`;
    return { shares, reason, expected: data.values[row * width + column] - excess + review.expected[row] };
  }
}

function finite(values: Float64Array): Float64Array {
  return values.map((value) => (Number.isFinite(value) ? value : Number.NaN));
}
