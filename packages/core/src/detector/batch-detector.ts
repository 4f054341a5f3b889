import { type Awaitable, andThen } from "../awaitable.js";
import { createMatrix, isComplete, type Matrix, rowOf } from "../data/matrix.js";
import { namesOfRows, type Row, type RowLayout, type Rows, rowCount } from "../data/row-layout.js";
import { InputError } from "../errors.js";
import { blueprintOf, categoricalColumns } from "../spec/blueprint.js";
import { knownOptions } from "../spec/option-names.js";
import type { PartContext } from "../spec/types.js";
import { finiteValues, mean, variance } from "../stats/summary.js";
import type { GridOptions } from "../time/time-grid.js";
import { Alarm } from "./alarm.js";
import { presentResults, soleCutoff } from "./batch-results.js";
import { DetectorBase, type DetectorState } from "./detector-base.js";
import { toExplanation, UsualValues } from "./explain.js";
import { flagFarRows } from "./far-rows.js";
import { type Following, followRows } from "./follow.js";
import { type ModelRows, onCallerRows, toModelRows, weightsOfModelRows } from "./model-rows.js";
import {
  asModelScores,
  type BatchMethod,
  type BatchModel,
  type FitContext,
  type Fitted,
  type ModelContext,
  type ModelScores,
  type StreamModel,
} from "./models.js";
import { PerColumnBatch, perColumnMethod } from "./per-column.js";
import type { Explanation, Scored } from "./results.js";
import type { ProcessOptions } from "./streaming-detector.js";

export interface FitOptions {
  progress?: FitContext["progress"];
  /** How much each row counts, for a detector with the tag `weighted`. */
  sampleWeight?: ArrayLike<number>;
}

const FIT_OPTIONS = ["progress", "sampleWeight"] as const;

export interface ScoreSummary {
  mean: number;
  deviation: number;
}

interface BatchState extends DetectorState {
  summary: ScoreSummary;
  ownCutoff?: number;
  stream?: unknown;
  step?: number;
}

interface FittedState {
  layout: RowLayout;
  model: BatchModel;
  baseline: UsualValues;
  summary: ScoreSummary;
  /** The cutoff of a model that gives its own verdicts, if it was the same for all training rows. */
  ownCutoff?: number;
  training?: Scored;
  stream?: StreamModel;
  /** The time step of the training series. New series are put on a grid of the same step. */
  step?: number;
}

/** A detector that is fitted to a table or a whole series, and then scores new rows without changing. */
export class BatchDetector<Model extends BatchModel = BatchModel> extends DetectorBase {
  readonly mode = "batch";
  readonly #method: BatchMethod<unknown>;
  #fitted: FittedState | undefined;

  constructor(context: PartContext, method: BatchMethod<never, Model>) {
    super(context);
    this.#method = method as BatchMethod<unknown>;
    if (context.state) this.#restore(context.state as BatchState);
  }

  /** Whether a row's score depends on the rows around it. */
  get readsContext(): boolean {
    return this.#method.readsContext?.(this.blueprint.options) ?? this.tagged("context");
  }

  override get threshold(): number {
    return this.#fitted?.ownCutoff ?? super.threshold;
  }

  get isFitted(): boolean {
    return this.#fitted !== undefined;
  }

  /** The algorithm's own object, with its fitted attributes; one per column where the method is for one series. */
  get models(): readonly Model[] {
    const { model } = this.#require();
    return model instanceof PerColumnBatch ? model.columns : [model as Model];
  }

  get model(): Model {
    return this.models[0];
  }

  /** Scores and labels of the training rows. They may differ from those of the same rows scored as new. */
  get training(): Scored {
    const { training } = this.#require();
    if (!training)
      throw new InputError("A snapshot does not keep the training rows' scores. Fit again, or use scoreNew.");
    return training;
  }

  get trainingScores(): Float64Array {
    return this.training.scores;
  }

  /** The mean and standard deviation of the training scores. */
  get scoreSummary(): ScoreSummary {
    return this.#require().summary;
  }

  /** Whether `process` can take a series block by block. If not, `predictNew` needs all of it at once. */
  get canStream(): boolean {
    return !this.readsContext || this.#require().model.follow?.() !== undefined;
  }

  fit(rows: Rows, options: FitOptions = {}): this {
    if (this.fitWhenReady(rows, { ...knownOptions("fit", options, FIT_OPTIONS), canWait: false }) instanceof Promise) {
      throw new InputError(`${this.modelId} cannot be fitted synchronously with these options. Use fitAsync.`);
    }
    return this;
  }

  /** As `fit`, and also for methods that train on a device that must be awaited. */
  async fitAsync(rows: Rows, options: FitOptions = {}): Promise<this> {
    await this.fitWhenReady(rows, { ...knownOptions("fitAsync", options, FIT_OPTIONS), canWait: true });
    return this;
  }

  /** For a detector that wraps this one and passes on its own context. Gives the training rows' results. */
  fitWhenReady(rows: Rows, options: FitOptions & { canWait: boolean }): Awaitable<Scored> {
    const { canWait, progress = (): void => {} } = options;
    const layout = this.layoutFor(namesOfRows(rows));
    const all = layout.readAll(rows);
    const context = { ...this.modelContext<never>(layout.features), canWait, progress, previous: this.#fitted?.model };
    const method = this.#methodFor(context);
    const isPlain = all.rows > 0 && !options.sampleWeight && !this.readsContext;
    const whole = isPlain && method.fitUnchecked?.(all, this.blueprint.options, context);
    if (whole) return this.#adopt(whole, layout, { data: all, missing: 0 });
    const usable = this.#wholeSeries(all, undefined);
    const isEmpty = this.#acceptsMissing(all.width) ? !all.values.some(Number.isFinite) : usable.missing === all.rows;
    if (isEmpty)
      throw new InputError(`${this.modelId} has no complete row to fit. Give rows with no missing value, or impute.`);
    if (options.sampleWeight && !this.tagged("weighted") && !this.tagged("accepts-missing"))
      throw new InputError(`${this.modelId} takes no sampleWeight. Leave it out.`);
    const sampleWeight = options.sampleWeight && weightsOfModelRows(options.sampleWeight, usable);
    return andThen(method.fit(usable.data, this.blueprint.options, { ...context, sampleWeight }), (fitted) =>
      this.#adopt(fitted, layout, usable),
    );
  }

  /** Scores of new rows. Higher is more anomalous; NaN where a value is missing. */
  scoreNew(rows: Rows): Float64Array {
    return this.predictNew(rows).scores;
  }

  /** Scores and labels of new rows. Changes nothing; with the tag `context`, the rows are one whole series. */
  predictNew(rows: Rows): Scored {
    const { layout, model, step } = this.#require();
    return this.#scoreRows(
      this.#wholeSeries(layout.readAll(rows), step),
      (data) => model.score(data),
      this.#freshAlarm(),
    );
  }

  async predictNewAsync(rows: Rows): Promise<Scored> {
    const { model, layout, step } = this.#require();
    if (!model.scoreAsync || rowCount(rows) === 0) return this.predictNew(rows);
    const usable = this.#wholeSeries(layout.readAll(rows), step);
    return this.#present(asModelScores(await model.scoreAsync(usable.data)), usable, this.#freshAlarm());
  }

  /** Scores the next rows of a live stream. The model stays as fitted; context and alarms carry over between blocks. */
  process(rows: Rows, { explain = false }: ProcessOptions = {}): Scored {
    const fitted = this.#require();
    fitted.stream ??= this.#openStream();
    const { layout, model, stream } = fitted;
    const usable = this.#usable(layout.readAll(rows));
    const wanted = explain ? (score: number, own?: number): boolean => this.flags(score, own) : undefined;
    const score = (data: Matrix): Float64Array | ModelScores =>
      stream ? followRows(stream, data, this.#following(wanted)) : model.score(data);
    const scored = this.#scoreRows(usable, score, this.alarm);
    this.missingRows += usable.missing;
    return scored;
  }

  /** What `process` would give for the next single row, with no change. */
  peek(row: Matrix): Scored {
    const { layout, model, stream = this.#openStream() } = this.#require();
    const alarm = this.common.alarm && new Alarm(this.common.alarm, this.alarm?.save());
    const frozen = stream && {
      score: stream.score.bind(stream),
      band: stream.band?.bind(stream),
      learn() {},
      save() {},
    };
    const score = (data: Matrix): Float64Array | ModelScores =>
      frozen ? followRows(frozen, data, this.#following()) : model.score(data);
    return this.#scoreRows(this.#usable(layout.readAll(row)), score, alarm);
  }

  /** Each feature's share of a new row's score. */
  explain(row: Row): Explanation {
    const values = this.#require().layout.read(row).slice();
    if (this.readsContext) return this.#explainRow(values);
    const score = (data: Matrix): Float64Array | ModelScores => this.#require().model.score(data);
    const usable = this.#usable(createMatrix(1, values.length, values));
    return this.#scoreRows(usable, score, undefined).explain(0) ?? this.#explainRow(values);
  }

  save(): BatchState | null {
    if (!this.#fitted) return null;
    const { layout, model, baseline, summary, ownCutoff, stream, step } = this.#fitted;
    return {
      inputs: layout.inputs,
      model: model.save(),
      baseline: baseline.save(),
      summary,
      ownCutoff,
      stream: stream?.save(),
      step,
      ...this.saveLabelling(),
    };
  }

  #require(): FittedState {
    if (!this.#fitted) throw new InputError(`${this.modelId} is not fitted. Call fit first, or give --fit or --load.`);
    return this.#fitted;
  }

  #methodFor({ width }: ModelContext): BatchMethod<unknown> {
    return width > 1 && this.tagged("univariate") ? perColumnMethod(this.#method) : this.#method;
  }

  #acceptsMissing(width: number): boolean {
    return this.tagged("accepts-missing") || (width > 1 && this.tagged("univariate") && this.readsContext);
  }

  #openStream(): StreamModel | undefined {
    if (!this.readsContext) return undefined;
    const stream = this.#require().model.follow?.();
    if (stream) return stream;
    throw new InputError(
      `${this.modelId} needs the whole series and cannot score a stream. Wrap it in Refit, or do not stream.`,
    );
  }

  #following(needsExplanation?: Following["needsExplanation"]): Following {
    const cutoff = this.criterion?.cutoff() ?? Number.NaN;
    return {
      acceptsMissing: this.#acceptsMissing(this.features.length),
      hasBand: this.hasBand,
      cutoff,
      needsExplanation,
    };
  }

  #freshAlarm(): Alarm | undefined {
    return this.common.alarm && new Alarm(this.common.alarm);
  }

  #restore(state: BatchState): void {
    const layout = this.layoutFor(state.inputs);
    const context = this.modelContext<never>(layout.features);
    const model = this.#methodFor(context).restore(state.model, this.blueprint.options, context);
    const stream = state.stream === undefined ? undefined : model.follow?.(state.stream);
    this.#fitted = {
      layout,
      model,
      stream,
      step: state.step,
      summary: state.summary,
      ownCutoff: state.ownCutoff,
      baseline: new UsualValues(context.width, state.baseline),
    };
    this.layout = layout;
    this.startLabelling(state);
  }

  #adopt({ model, training }: Fitted, layout: RowLayout, usable: ModelRows): Scored {
    this.missingRows = usable.missing;
    const result = asModelScores(training ?? model.score(usable.data));
    const own = onCallerRows(result.scores, usable);
    const scores = isComplete(own) ? own : finiteValues(own);
    this.layout = layout;
    this.startLabelling();
    this.criterion?.fit?.(scores);
    this.#flagFarRows(result.scores, usable.data);
    this.#fitted = {
      layout,
      model,
      summary: { mean: mean(scores), deviation: Math.sqrt(variance(scores)) },
      ownCutoff: this.criterion ? undefined : soleCutoff(result),
      baseline: UsualValues.of(usable.data),
      step: usable.step || undefined,
    };
    this.#fitted.training = this.#present(result, usable, this.#freshAlarm());
    return this.#fitted.training;
  }

  #flagFarRows(scores: Float64Array, data: Matrix): void {
    const { criterion } = this;
    if (!criterion || blueprintOf(criterion).part.type !== "TailThreshold" || flagFarRows(criterion, scores, data))
      return;
    this.modelContext([]).notice(
      `${this.modelId} leaves a row with a far value unflagged: among these ${data.rows} rows its score does not stand out. Set contamination to flag a share of the rows, or use another detector.`,
    );
  }

  #usable(all: Matrix, grid?: GridOptions): ModelRows {
    const { readsContext } = this;
    const { readsTimes } = this.#method;
    return toModelRows(all, { readsContext, readsTimes, acceptsMissing: this.#acceptsMissing(all.width), grid });
  }

  #wholeSeries(all: Matrix, step: number | undefined): ModelRows {
    const usable = this.#usable(all, all.times && { step, blends: categoricalColumns(this.blueprint).length === 0 });
    for (const message of usable.notices ?? []) this.modelContext([]).notice(message);
    return usable;
  }

  #scoreRows(usable: ModelRows, score: (data: Matrix) => Float64Array | ModelScores, alarm: Alarm | undefined): Scored {
    const result = usable.data.rows === 0 ? new Float64Array(0) : score(usable.data);
    return this.#present(asModelScores(result), usable, alarm);
  }

  #present(result: ModelScores, usable: ModelRows, alarm: Alarm | undefined): Scored {
    return presentResults(result, usable, {
      criterion: this.criterion,
      alarm,
      hidesGaps: Boolean(usable.slots) && this.readsContext && !this.#acceptsMissing(usable.data.width),
      explain: (row) => this.#explainRow(rowOf(usable.data, row)),
    });
  }

  #explainRow(row: Float64Array): Explanation {
    const { model, baseline } = this.#require();
    const alone = isComplete(row) && !this.readsContext;
    if (alone && model.explain) return toExplanation(model.explain(row));
    if (!alone || row.length === 1) return toExplanation(baseline.deviations(row));
    return toExplanation(baseline.occlude(row, (trials) => asModelScores(model.score(trials)).scores));
  }
}
