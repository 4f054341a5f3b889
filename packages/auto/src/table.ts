// Rows with no order: how far each is from the others, and from those that an isolation forest finds ordinary.
import { IsolationForest } from "@tsad/batch";
import {
  type BatchModel,
  type Contributions,
  columnOf,
  completeRows,
  createMatrix,
  InputError,
  isComplete,
  type Matrix,
  type ModelScores,
  mean,
  median,
  pickRows,
  quantile,
  rowOf,
  SeededRandom,
  type StreamModel,
  variance,
} from "@tsad/core";
import { NeighbourIndex } from "@tsad/kernels";
import { evenSample, tailBound } from "./tail-bound.js";

export interface TableState {
  kind: "table";
  centres: Float64Array;
  scales: Float64Array;
  /** Standardised rows: a sample of all, and the ordinary ones among them. */
  sample: Float64Array;
  ordinary: Int32Array;
  /** What each of the two distances is divided by. */
  units: [number, number];
  /** The blend of distances that scores 0, and the one that scores 1. */
  range: [number, number];
  /** For each column, the middle and the reach beyond which a value alone scores 1. Absent in the first version. */
  fences?: [middle: number, reach: number][];
}

export interface TableOptions {
  cutoff: number;
  nJobs: number;
}

const SAMPLE = 2048;
/** A cluster smaller than this share of the rows is made of outliers. */
const WIDE_SHARE = 0.02;
const ORDINARY_SHARE = 0.8;
const NEAR = 5;
const RISK = 3e-5;
const FENCE = 20;
const FEWEST_FENCED = 8;
const ROWS_AT_ONCE = 65_536;

/** For each row the mean of its distances from `first` to `last`, passing over itself where it is in the index. */
function distancesTo(index: NeighbourIndex, rows: Matrix, first: number, last: number): Float64Array {
  const k = Math.min(last + 1, index.data.rows);
  const { distances } = index.nearest(k, rows);
  return new Float64Array(rows.rows).map((_, row) => {
    const skipped = distances[row * k] === 0 ? 1 : 0;
    const end = Math.min(k, last + skipped);
    return mean(distances.subarray(row * k + Math.min(first - 1 + skipped, end - 1), row * k + end));
  });
}

/** In a small table a wild value inflates its own column's scale, and so hides among the distances. */
function fenceOf(column: Float64Array): [middle: number, reach: number] {
  const sorted = evenSample(column, 5 * SAMPLE).sort();
  const trimmed = Math.min(Math.ceil(sorted.length / 200), (sorted.length - 1) >> 1);
  const [low, high] = [sorted[trimmed], sorted[sorted.length - 1 - trimmed]];
  return [(low + high) / 2, (sorted.length >= FEWEST_FENCED && FENCE * (high - low)) || Infinity];
}

function standardise(
  { rows, width, values }: Matrix,
  { centres, scales }: Pick<TableState, "centres" | "scales">,
): Matrix {
  const scaled = values.map((value, i) =>
    Math.max(-1e100, Math.min(1e100, (value - centres[i % width]) / scales[i % width])),
  );
  return createMatrix(rows, width, scaled);
}

export class TableModel implements BatchModel<TableState> {
  readonly #sample: NeighbourIndex;
  readonly #ordinary: NeighbourIndex;

  constructor(
    private readonly state: TableState,
    private readonly options: TableOptions,
  ) {
    const width = state.centres.length;
    const sample = createMatrix(state.sample.length / width, width, state.sample);
    this.#sample = new NeighbourIndex(sample, { nJobs: options.nJobs });
    this.#ordinary = new NeighbourIndex(pickRows(sample, state.ordinary), { nJobs: options.nJobs });
  }

  static fit(data: Matrix, options: TableOptions): TableModel {
    const complete = pickRows(data, completeRows(data));
    if (complete.rows === 0)
      throw new InputError("Auto has no complete row of this table to fit. Leave out the empty columns, or impute.");
    const columns = Array.from({ length: data.width }, (_, j) => columnOf(complete, j));
    const centres = Float64Array.from(columns, mean);
    const scales = Float64Array.from(
      columns,
      (column, j) => Math.sqrt(variance(column)) || 1e-3 * Math.abs(centres[j]) || 1e-3,
    );
    const drawn = (count: number, seed: number): Matrix =>
      standardise(pickRows(complete, new SeededRandom(seed).sample(complete.rows, count)), { centres, scales });
    const sample = drawn(SAMPLE, 0);
    const isolation = IsolationForest({ nEstimators: 200, nJobs: options.nJobs }).fit(sample).trainingScores;
    const limit = quantile(isolation, ORDINARY_SHARE);
    const ordinary = Int32Array.from(isolation.keys()).filter((row) => isolation[row] <= limit);
    const state: TableState = {
      kind: "table",
      centres,
      scales,
      sample: sample.values,
      ordinary,
      units: [1, 1],
      range: [0, 1],
      fences: columns.map(fenceOf),
    };
    const model = new TableModel(state, options);
    const [wide, near] = model.#distances(drawn(5 * SAMPLE, 1));
    const unitOf = (distances: Float64Array): number =>
      quantile(distances, 0.75) - quantile(distances, 0.25) || mean(distances) || 1;
    state.units = [unitOf(wide), unitOf(near)];
    const blended = wide.map((distance, row) => distance / state.units[0] + near[row] / state.units[1]);
    const lowest = blended.reduce((a, b) => Math.min(a, b));
    const floor = Math.max(0, lowest - 1);
    state.range = [
      floor,
      Math.max(
        median(blended) + 4,
        floor +
          tailBound(
            blended.map((value) => value - floor),
            RISK,
          ),
      ),
    ];
    return model;
  }

  score(given: Matrix): ModelScores {
    const data = this.#filled(given);
    const { units, range } = this.state;
    const scores = new Float64Array(data.rows).fill(Number.NaN);
    const complete = completeRows(data);
    for (let start = 0; start < complete.length; start += ROWS_AT_ONCE) {
      const rows = complete.subarray(start, start + ROWS_AT_ONCE);
      const [wide, near] = this.#distances(standardise(pickRows(data, rows), this.state));
      for (const [i, row] of rows.entries())
        scores[row] = (wide[i] / units[0] + near[i] / units[1] - range[0]) / (range[1] - range[0]);
    }
    for (const [j, [middle, reach]] of (this.state.fences ?? []).entries()) {
      for (const row of complete) {
        const beyond = Math.abs(data.values[row * data.width + j] - middle) / reach;
        if (beyond >= 1) scores[row] = Math.max(scores[row], 1 + Math.log(Math.min(beyond, 1e300)));
      }
    }
    const { cutoff } = this.options;
    return {
      scores,
      labels: Int8Array.from(scores, (score) => Number(score >= cutoff)),
      thresholds: new Float64Array(data.rows).fill(cutoff),
      explain: (row) => this.explain(rowOf(data, row)),
    };
  }

  /** Compares the row with the mean of the ordinary rows nearest to it. */
  explain(row: Float64Array): Contributions {
    const { centres, scales } = this.state;
    const own = standardise(this.#filled(createMatrix(1, row.length, row)), this.state);
    const { data } = this.#ordinary;
    const nearest = pickRows(data, this.#ordinary.nearest(Math.min(2 * NEAR, data.rows), own).indices);
    const usual = own.values.map((_, j) => mean(columnOf(nearest, j)));
    const shares = own.values.map((value, j) => (value - usual[j]) ** 2);
    const top = shares.indexOf(shares.reduce((a, b) => Math.max(a, b)));
    const column = columnOf(data, top);
    const isHigh = column.every((value) => value < own.values[top]);
    const reason = isHigh
      ? "high value"
      : column.every((value) => value > own.values[top])
        ? "low value"
        : "unusual combination";
    return { shares, reason, expected: centres[top] + scales[top] * usual[top] };
  }

  follow(): StreamModel {
    return {
      score: (row) => {
        const [score] = this.score(createMatrix(1, row.length, row)).scores;
        return { score, label: score >= this.options.cutoff ? 1 : 0, threshold: this.options.cutoff };
      },
      learn() {},
      explain: (row) => this.explain(row),
      save: () => null,
    };
  }

  save(): TableState {
    return this.state;
  }

  /** A missing value takes that of the row which is nearest in the others, so that it speaks neither for nor against. */
  #filled(data: Matrix): Matrix {
    if (isComplete(data.values)) return data;
    const { centres, scales } = this.state;
    const sample = this.#sample.data;
    const filled = { ...data, values: data.values.slice() };
    for (let i = 0; i < data.rows; i++) {
      const row = rowOf(filled, i);
      if (isComplete(row) || !row.some(Number.isFinite)) continue;
      const own = row.map((value, j) => (value - centres[j]) / scales[j]);
      let nearest = 0;
      for (let other = 0, least = Infinity; other < sample.rows; other++) {
        let distance = 0;
        for (let j = 0; j < own.length; j++)
          if (Number.isFinite(own[j])) distance += (own[j] - sample.values[other * own.length + j]) ** 2;
        if (distance < least) [nearest, least] = [other, distance];
      }
      row.set(
        row.map((value, j) =>
          Number.isFinite(value) ? value : centres[j] + scales[j] * sample.values[nearest * own.length + j],
        ),
      );
    }
    return filled;
  }

  #distances(rows: Matrix): [wide: Float64Array, near: Float64Array] {
    const rank = Math.max(2, Math.round(WIDE_SHARE * this.#sample.data.rows));
    return [distancesTo(this.#sample, rows, rank, rank), distancesTo(this.#ordinary, rows, 1, NEAR)];
  }
}
