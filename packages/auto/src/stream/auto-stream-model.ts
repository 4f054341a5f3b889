// AutoStream: the model of normal for each column, with its variance and the columns' relations beside it.
import { argMax, type Band, type Contributions, type Matrix, type StreamModel, type Verdict } from "@tsad/core";
import { finiteOrNaN, LiveModel, type LiveState, verdictOf } from "../baseline/live-model.js";
import type { BaselineOptions } from "../baseline/options.js";
import { canRelate, LiveRelations, type LiveRelationsState, MOST_RELATIONS } from "./live-relations.js";
import { startVariance, type VarianceState, VarianceWatch } from "./variance.js";

export interface AutoStreamState {
  baseline: LiveState;
  variances: VarianceState[];
  relations?: LiveRelationsState;
}

export class AutoStreamModel implements StreamModel<AutoStreamState> {
  readonly baseline: LiveModel;
  readonly #variances: VarianceWatch[];
  readonly #relations: LiveRelations | undefined;
  /** More columns make more chance changes of variance, so each must go further by this factor. */
  readonly #crowding: number;

  constructor(
    options: BaselineOptions,
    private readonly features: readonly string[],
    state?: AutoStreamState,
  ) {
    const width = features.length;
    this.baseline = new LiveModel(options, width, state?.baseline, width + (canRelate(width) ? MOST_RELATIONS : 0));
    this.#variances = features.map((_, j) => new VarianceWatch(state?.variances[j] ?? startVariance()));
    if (canRelate(width)) this.#relations = new LiveRelations(width, this.baseline.options, state?.relations);
    this.#crowding = width ** 0.06;
  }

  score(row: Float64Array, time: number): number | Verdict {
    const verdict = this.baseline.score(row, time);
    this.#assess(row);
    if (typeof verdict === "number") return verdict;
    let { score } = verdict;
    for (const variance of this.#variances) score = Math.max(score, variance.score / this.#crowding);
    for (const relation of this.#relations?.watched ?? []) score = Math.max(score, relation.score);
    return score > verdict.score ? { ...verdict, ...verdictOf(score, this.baseline.options.cutoff) } : verdict;
  }

  band(into: Band<number>, first: number, cutoff: number, row: Float64Array, time: number): void {
    this.baseline.band(into, first, cutoff, row, time);
  }

  /** A value that departs is blamed before its variance, and both before the relations that it drags along. */
  explain(row: Float64Array, time: number): Contributions {
    const { baseline } = this;
    const { cutoff } = baseline.options;
    const verdict = baseline.score(row, time);
    this.#assess(row);
    const variances = this.#variances.map(({ score }) => score / this.#crowding);
    const watched = this.#relations?.watched ?? [];
    const relations = watched.map(({ score }) => score);
    const own = baseline.explain(row, time);
    if (typeof verdict === "number" || verdict.score >= cutoff || Math.max(...variances, ...relations) < cutoff)
      return own;
    const shares = baseline.columns.map(({ monitor }, j) => Math.max(monitor?.score || 0, variances[j]) ** 2);
    const top = argMax(variances);
    if (variances[top] >= cutoff)
      return { shares, reason: this.#variances[top].reason, expected: baseline.columns[top].monitor?.expected };
    const { relation, column, residual } = watched[argMax(relations)];
    shares[relation.column] = Math.max(...relations) ** 2;
    const expected = row[relation.column] - residual + (column.monitor?.expected ?? 0);
    return { shares, expected, reason: `broken relation with ${this.features[relation.partner]}` };
  }

  learn(row: Float64Array, time: number): void {
    this.baseline.assess(row, time);
    this.#assess(row);
    this.#accept(row, time);
  }

  step(row: Float64Array, time: number): number | Verdict {
    const verdict = this.score(row, time);
    this.#accept(row, time);
    return verdict;
  }

  /** Starts a fresh model from earlier rows. */
  preload(data: Matrix): void {
    this.baseline.preload(data);
    this.#relations?.preload(data);
  }

  save(): AutoStreamState {
    const variances = this.#variances.map(({ state }) => state);
    return { baseline: this.baseline.save(), variances, relations: this.#relations?.save() };
  }

  /** The model of normal must have assessed the row. */
  #assess(row: Float64Array): void {
    for (let j = 0; j < row.length; j++) {
      const { monitor } = this.baseline.columns[j];
      const value = monitor && !monitor.isExcused ? finiteOrNaN(row[j]) : Number.NaN;
      this.#variances[j].assess(value, monitor?.usualResidual ?? 0);
    }
    this.#relations?.assess(row);
  }

  #accept(row: Float64Array, time: number): void {
    const { columns, options } = this.baseline;
    for (let j = 0; j < row.length; j++) {
      const { monitor } = columns[j];
      const variance = this.#variances[j];
      if (monitor) variance.accept(monitor, this.#crowding * options.cutoff);
    }
    this.#relations?.accept(row);
    this.baseline.learn(row, time, !this.#variances.some(({ isRising }) => isRising));
  }
}
