// Watches how far a column is from what the others imply, by a model of normal for that remainder.
import { createMatrix, isComplete, type Matrix } from "@tsad/core";
import { LiveColumn, type LiveColumnState } from "../baseline/live-column.js";
import type { ModelOptions } from "../baseline/model.js";
import { findRelations, type Relation, residualsOf } from "../relations.js";
import { startVariance, type VarianceState, VarianceWatch } from "./variance.js";

export interface LiveRelationsState {
  /** The complete rows so far, and those of them that the next search will read. */
  rows: number;
  gathered: Float64Array;
  watched: { relation: Relation; column: LiveColumnState; variance: VarianceState }[];
}

export interface WatchedRelation {
  relation: Relation;
  column: LiveColumn;
  variance: VarianceWatch;
  /** Of the row last assessed. */
  residual: number;
  score: number;
}

export const MOST_RELATIONS = 2;
const MOST_COLUMNS = 32;
const SEARCHED_AT = [256, 1024];
const SEARCHED_EVERY = 8192;
const SAMPLE = 512;

export const canRelate = (width: number): boolean => width > 1 && width <= MOST_COLUMNS;

export class LiveRelations {
  watched: WatchedRelation[];
  readonly #options: ModelOptions;
  #rows: number;
  #gathered: number[];

  constructor(
    private readonly width: number,
    options: ModelOptions,
    state?: LiveRelationsState,
  ) {
    this.#options = { cutoff: options.cutoff, crowd: options.crowd, counter: false };
    this.#rows = state?.rows ?? 0;
    this.#gathered = Array.from(state?.gathered ?? []);
    this.watched = (state?.watched ?? []).map(({ relation, column, variance }) => ({
      relation,
      column: new LiveColumn(this.#options, column),
      variance: new VarianceWatch(variance),
      residual: 0,
      score: 0,
    }));
  }

  /** Changes no state. */
  assess(row: Float64Array): void {
    for (const each of this.watched) {
      const { weights, centres } = each.relation;
      let residual = 0;
      for (let j = 0; j < row.length; j++) residual += weights[j] * (row[j] - centres[j]);
      each.residual = Number.isFinite(residual) ? residual : Number.NaN;
      const { monitor } = each.column;
      monitor?.assess(each.residual, this.#rows);
      each.variance.assess(each.residual, monitor?.usualResidual ?? 0);
      // Columns that rest together leave the same remainder, which is not stuck.
      each.score = Math.max(monitor?.score || 0, each.variance.reason === "variance rise" ? each.variance.score : 0);
    }
  }

  accept(row: Float64Array): void {
    if (!canRelate(this.width) || !isComplete(row)) return;
    for (const { column, variance, residual } of this.watched) {
      if (column.monitor) variance.accept(column.monitor, this.#options.cutoff);
      column.accept(residual, this.#rows, false, !variance.isRising);
    }
    const rows = ++this.#rows;
    const next = SEARCHED_AT.find((due) => due >= rows) ?? Math.ceil(rows / SEARCHED_EVERY) * SEARCHED_EVERY;
    if (next - rows < SAMPLE) this.#gathered.push(...row);
    if (rows < next) return;
    this.#search(createMatrix(this.#gathered.length / this.width, this.width, Float64Array.from(this.#gathered)));
    this.#gathered = [];
  }

  /** Starts from earlier rows. */
  preload(data: Matrix): void {
    if (!canRelate(this.width)) return;
    this.#rows = data.rows;
    this.#search(data);
  }

  save(): LiveRelationsState {
    const watched = this.watched.map(({ relation, column, variance }) => ({
      relation,
      column: column.save(),
      variance: variance.state,
    }));
    return { rows: this.#rows, gathered: Float64Array.from(this.#gathered), watched };
  }

  #search(latest: Matrix): void {
    const clocks = new Float64Array(latest.rows).map((_, row) => this.#rows - latest.rows + row);
    this.watched = [];
    for (const relation of findRelations(latest)) {
      const isMirror = this.watched.some(
        ({ relation: { column, partner } }) => column === relation.partner && partner === relation.column,
      );
      if (isMirror || this.watched.length === MOST_RELATIONS) continue;
      const column = new LiveColumn(this.#options);
      column.preload(residualsOf(latest, relation), clocks, false);
      this.watched.push({ relation, column, variance: new VarianceWatch(startVariance()), residual: 0, score: 0 });
    }
  }
}
