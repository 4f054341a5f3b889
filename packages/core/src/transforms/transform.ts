import type { Static, TObject } from "typebox";
import { createMatrix, isComplete, isMatrix, type Matrix, rowOf } from "../data/matrix.js";
import { isNamedRow, namesOfRows, type Row, RowLayout, type Rows } from "../data/row-layout.js";
import { InputError } from "../errors.js";
import { categoricalColumns } from "../spec/blueprint.js";
import { definePart } from "../spec/define.js";
import type { Declaration, Part, PartContext } from "../spec/types.js";

export const MAX_FEATURES = 100_000;

export interface TransformModel<State = unknown> {
  /** The names of the output columns. */
  readonly outputs: readonly string[];
  /** The input column that each output comes from, so that explanations reach the user's own columns. */
  readonly origins: readonly number[];
  /** Fills `out`, with NaN where it is not ready. Changes nothing. */
  apply(row: Float64Array, out: Float64Array): void;
  /** A value of an output in the units of its origin, so that a band reaches the user's columns. NaN for none. */
  invert?(output: number, value: number): number;
  learn(row: Float64Array): void;
  save(): State;
}

export interface TransformContext<State = unknown> {
  features: readonly string[];
  state?: State;
  /** The time of the row that is being applied or learned, in milliseconds since 1970; NaN where rows have none. */
  timeOfRow(): number;
}

interface Started {
  layout: RowLayout;
  model: TransformModel;
}

interface TransformState {
  inputs: readonly string[];
  model: unknown;
}

/**
 * Changes rows on their way to a detector. With the tag `context` its output depends on the rows just before;
 * with `accepts-missing` it also learns from incomplete rows. With `widens` it takes records whose fields come and go:
 * its model is then made anew from its state, with more features than that has.
 */
export class Transform {
  #started: Started | undefined;
  readonly readsContext: boolean;
  readonly #acceptsMissing: boolean;
  readonly #widens: boolean;
  #time = Number.NaN;

  constructor(
    private readonly context: PartContext,
    private readonly createModel: (context: TransformContext) => TransformModel,
  ) {
    const { tags = [] } = context.blueprint.part;
    this.readsContext = tags.includes("context");
    this.#acceptsMissing = tags.includes("accepts-missing");
    this.#widens = tags.includes("widens");
    const state = context.state as TransformState | null | undefined;
    const inputs = state?.inputs ?? context.features;
    if (inputs) this.#started = this.#start(inputs, state?.model);
  }

  get model(): TransformModel {
    if (!this.#started)
      throw new InputError(`${this.context.blueprint.part.type} has seen no row yet. Call learn or fit first.`);
    return this.#started.model;
  }

  /** Gives the time of the single rows that follow, as in `transform.at(time).learn(row)`. */
  at(time: number): this {
    this.#time = time;
    return this;
  }

  learn(row: Row): void {
    const started = this.#startedFor([row]);
    const values = started.layout.read(row);
    this.#started = started;
    this.#learnFrom(row, values);
  }

  /** Changes nothing. */
  transform(row: Row): Float64Array {
    const { layout, model } = this.#startedFor([row]);
    const out = new Float64Array(model.outputs.length);
    model.apply(layout.read(row), out);
    return out;
  }

  /** Learns all the rows. */
  fit(rows: Rows): this {
    const started = this.#startedFor(rows);
    const data = started.layout.readAll(rows);
    this.#started = started;
    for (let i = 0; i < data.rows; i++)
      this.at(data.times?.[i] ?? Number.NaN).#learnFrom(isMatrix(rows) ? null : rows[i], rowOf(data, i));
    return this;
  }

  /** Changes nothing. With the tag `context`, the rows are a series of their own. */
  transformAll(rows: Rows): Matrix {
    const started = this.#startedFor(rows);
    const { layout, model } = this.readsContext ? this.#start(started.layout.inputs) : started;
    const data = layout.readAll(rows);
    const result = createMatrix(data.rows, model.outputs.length);
    for (let i = 0; i < data.rows; i++) {
      this.at(data.times?.[i] ?? Number.NaN);
      model.apply(rowOf(data, i), rowOf(result, i));
      if (this.readsContext) this.#learn(rowOf(data, i), model);
    }
    return { ...result, names: model.outputs, times: data.times };
  }

  save(): TransformState | null {
    return this.#started ? { inputs: this.#started.layout.inputs, model: this.model.save() } : null;
  }

  /** The layout and model that take these rows. Changes nothing. */
  #startedFor(rows: Rows): Started {
    const started = this.#started ?? this.#start(namesOfRows(rows));
    if (!this.#widens || isMatrix(rows) || !isNamedRow(rows[0])) return started;
    const added = new Set(Array.from(rows).flatMap((row) => (isNamedRow(row) ? started.layout.newFields(row) : [])));
    return added.size > 0 ? this.#start([...started.layout.inputs, ...added], started.model.save()) : started;
  }

  /** Where fields come and go, one that is absent is no missing value. */
  #learnFrom(row: Row, values: Float64Array): void {
    const { layout, model } = this.#started as Started;
    if (!this.#widens || !isNamedRow(row)) this.#learn(values);
    else if (layout.inputs.every((name, j) => Number.isFinite(values[j]) || !Object.hasOwn(row, name)))
      model.learn(values);
  }

  #learn(row: Float64Array, model: TransformModel = this.model): void {
    if (this.#acceptsMissing || isComplete(row)) model.learn(row);
  }

  #start(inputs: readonly string[], state?: unknown): Started {
    const layout = new RowLayout(inputs, undefined, categoricalColumns(this.context.blueprint));
    return { layout, model: this.createModel({ features: inputs, state, timeOfRow: () => this.#time }) };
  }
}

/** Refuses a transform's output width before anything of that size is made. */
export function checkWidth(type: string, width: number): void {
  if (width > MAX_FEATURES)
    throw new InputError(`${type} would make ${width} columns; the limit is ${MAX_FEATURES}. Lower its size.`);
}

export function defineTransform<Options extends TObject, State = unknown>(
  definition: Declaration<Options> & {
    create(options: Static<Options>, context: TransformContext<State>): TransformModel<State>;
  },
): Part<Options, Transform> {
  return definePart({
    ...definition,
    kind: "transform",
    create: (options, context) =>
      new Transform(context, (model) => definition.create(options, model as TransformContext<State>)),
  });
}

/** The outputs and origins of a transform that keeps its columns. */
export function sameColumns(features: readonly string[]): Pick<TransformModel, "outputs" | "origins"> {
  return { outputs: features, origins: features.map((_, index) => index) };
}
