// What the author of a detector writes. Checks of width, missing values, thresholds, alarms and snapshots are
// added around it, so a model sees only finite rows of a fixed width. It must copy a row to keep it.
import type { Awaitable } from "../awaitable.js";
import type { Matrix } from "../data/matrix.js";
import type { NamedRow } from "../data/row-layout.js";
import type { Blueprint, Saved } from "../spec/types.js";
import type { Band } from "./band.js";
import type { Explanation, Prediction, Scored } from "./results.js";

export interface ModelContext<State = unknown> {
  width: number;
  features: readonly string[];
  /** What `save` returned, when resuming. The model owns it. */
  state?: State;
  /** Tells the user something that is no error. Repeats are dropped. */
  notice(message: string): void;
  /** Builds a nested part on the same features unless others are given. `saved` comes from `saveState`. */
  build<Instance>(blueprint: Blueprint<Instance>, saved?: Saved, features?: readonly string[]): Instance;
}

export interface FitContext extends ModelContext<never> {
  /** Whether the caller used `fitAsync`, so that `fit` may return a promise. */
  canWait: boolean;
  /** Reports a long fit's progress, from 0 to 1. `figures`, such as a loss, can be the targets of a search. */
  progress(done: number, message?: string, figures?: Readonly<Record<string, number | undefined>>): void;
  /** With the tag `weighted`: how much each row counts, if the caller said. */
  sampleWeight?: Float64Array;
  /** The model of this detector's last fit, for a warm start. */
  previous?: BatchModel;
}

/** A score together with whatever else the model knows. `label` is its own verdict. */
export type Verdict = Pick<Prediction, "score"> & Partial<Omit<Prediction, "modelId">>;

/** Each feature's contribution on any non-negative scale, alone or with a reason. */
export type Contributions = ArrayLike<number> | (Omit<Explanation, "shares"> & { shares: ArrayLike<number> });

/** `time` is in milliseconds since 1970, and NaN where rows have none. */
export interface StreamModel<State = unknown> {
  /** Changes nothing. NaN until the model is ready. */
  score(row: Float64Array, time: number): number | Verdict;
  learn(row: Float64Array, time: number): void;
  /** The same as `score` and then `learn`, for a model that can share work between them. */
  step?(row: Float64Array, time: number): number | Verdict;
  /**
   * With the output `band`, unless the verdict has it: sets the next row's band, beyond which a value scores `cutoff`,
   * or the model's own cutoff if that is NaN. Its features are those of `into` from `first` on. Changes nothing else.
   */
  band?(into: Band<number>, first: number, cutoff: number, row: Float64Array, time: number): void;
  /** Changes nothing. Without it, a shared fallback explains. */
  explain?(row: Float64Array, time: number): Contributions;
  /** Plain data: numbers, text, lists, objects, maps and typed arrays. */
  save(): State;
  /** With the tag `named`: the same for records whose fields come and go. With `widens`, for those with a new field. */
  scoreNamed?(row: NamedRow): number;
  learnNamed?(row: NamedRow): void;
}

/** Scores of many rows with whatever else the model knows. `labels` are its own verdicts. */
export interface ModelScores extends Partial<Band>, Pick<Scored, "gaps"> {
  scores: Float64Array;
  labels?: Int8Array;
  thresholds?: Float64Array;
  extras?: Record<string, Float64Array>;
  /** In place of a fixed band: the one beyond which a value scores `cutoff`, or else the model's own cutoff. */
  bandAt?(cutoff: number | undefined): Band;
  explain?(row: number): Contributions | undefined;
}

/** With the tag `context` a model gets the whole series, gaps included as NaN. Otherwise it gets complete rows only. */
export interface BatchModel<State = unknown> {
  /** Scores rows as new ones, in arrays that the caller may keep. Changes nothing. */
  score(data: Matrix): Float64Array | ModelScores;
  /** The same on a device that must be awaited. */
  scoreAsync?(data: Matrix): Promise<Float64Array | ModelScores>;
  explain?(row: Float64Array): Contributions;
  /** With the tag `context`: scores a live stream row by row. `state` is what that stream's `save` returned. */
  follow?(state?: unknown): StreamModel | undefined;
  save(): State;
}

export interface Fitted<Model extends BatchModel = BatchModel> {
  model: Model;
  /** The training rows' scores, where they are at hand or differ from `model.score(data)`. */
  training?: Float64Array | ModelScores;
}

export interface BatchMethod<Options, Model extends BatchModel = BatchModel> {
  fit(data: Matrix, options: Options, context: FitContext): Awaitable<Fitted<Model>>;
  /**
   * Spares the search for missing values, for a method that would come across one anyway. It gets the table as it came,
   * and gives nothing if a value may be missing or infinite. `fit` then gets the complete rows.
   */
  fitUnchecked?(data: Matrix, options: Options, context: FitContext): Fitted<Model> | undefined;
  restore(state: ReturnType<Model["save"]>, options: Options, context: ModelContext<never>): Model;
  /** Overrides the tag `context`, for a method whose options decide it. */
  readsContext?(options: Options): boolean;
  /** With the tag `context`: the model gets the rows in time order with their own times, and not on an even grid. */
  readsTimes?: boolean;
}

export function scoreOf(result: number | Verdict): number {
  return typeof result === "number" ? result : result.score;
}

export function stepModel(model: StreamModel, row: Float64Array, time: number): number | Verdict {
  if (model.step) return model.step(row, time);
  const result = model.score(row, time);
  model.learn(row, time);
  return result;
}

export function asModelScores(result: Float64Array | ModelScores): ModelScores {
  return result instanceof Float64Array ? { scores: result } : result;
}
