import { ownArray, pooledArray } from "../data/allocate.js";
import { isComplete, isMatrix, type Matrix, rowOf } from "../data/matrix.js";
import {
  isNamedRow,
  type NamedRow,
  namesOfRow,
  namesOfRows,
  type Row,
  type RowLayout,
  type Rows,
  rowCount,
} from "../data/row-layout.js";
import { withoutTime } from "../data/time-field.js";
import { InputError } from "../errors.js";
import type { PartContext } from "../spec/types.js";
import type { Threshold } from "../thresholds/threshold.js";
import { allocateBand, attachBand, type Band, setBandRow, unknownRowBand } from "./band.js";
import { DetectorBase, type DetectorState } from "./detector-base.js";
import { toExplanation, UsualValues } from "./explain.js";
import { type ModelContext, type StreamModel, scoreOf, stepModel, type Verdict } from "./models.js";
import { columnContext, PerColumnStream } from "./per-column.js";
import {
  allocateScored,
  type Explanation,
  type Label,
  MISSING,
  NORMAL,
  OUTLIER,
  type Prediction,
  recordDetails,
  type Scored,
} from "./results.js";

export interface ProcessOptions {
  /** Keep an explanation of each flagged row. */
  explain?: boolean;
  /** False leaves out the band, which saves time in the cheapest detectors. */
  bands?: boolean;
  /** Faster for a few rows at a time. The results then share buffers with others, which must not be transferred. */
  pooled?: boolean;
}

/** A detector that learns row by row. Its model is made at the first row, whose columns it then keeps. */
export class StreamingDetector<Model extends StreamModel = StreamModel> extends DetectorBase {
  readonly mode = "streaming";
  readonly #createModel: (context: ModelContext) => Model;
  readonly #named: boolean;
  readonly #widens: boolean;
  #acceptsMissing: boolean;
  #model!: StreamModel;
  /** Whether the model gives a band apart from its verdict. */
  #drawsBand = false;
  #baseline: UsualValues | undefined;

  constructor(context: PartContext, createModel: (context: ModelContext) => Model) {
    super(context);
    this.#createModel = createModel;
    this.#named = this.tagged("named");
    this.#widens = this.tagged("widens");
    this.#acceptsMissing = this.tagged("accepts-missing");
    const state = context.state as DetectorState | null | undefined;
    if (state) this.#start(this.layoutFor(state.inputs), state);
  }

  /** The algorithm's own object, with its further methods; one per column where the method is for one series. */
  get models(): readonly Model[] {
    if (!this.layout) throw new InputError(`${this.modelId} has seen no row yet. Call learn first.`);
    return this.#model instanceof PerColumnStream ? this.#model.columns : [this.#model as Model];
  }

  get model(): Model {
    return this.models[0];
  }

  /** Higher is more anomalous; NaN when not ready or when a value is missing. Changes nothing. */
  score(row: Row, time: number = Number.NaN): number {
    return this.layout ? scoreOf(this.#judge(row, this.#timeOf(row, time))) : this.#trial(row).score(row, time);
  }

  /** The score with the label that `step` would give. Changes nothing. */
  predict(row: Row, at: number = Number.NaN): Prediction {
    if (!this.layout) return this.#trial(row).predict(row, at);
    const time = this.#timeOf(row, at);
    const result = this.#judge(row, time);
    const score = scoreOf(result);
    const threshold = this.#cutoff(result);
    const flagged = this.flags(score, ownLabel(result));
    const raised = this.alarm ? this.alarm.peek(flagged, score, threshold, time) : flagged;
    const label = Number.isNaN(score) ? MISSING : raised ? OUTLIER : NORMAL;
    const prediction = this.#prediction(result, label, threshold);
    if (!this.#drawsBand || this.#isNamed(row)) return prediction;
    const values = this.layout.read(row);
    return attachBand(prediction, this.#nextBand(values, time, unknownRowBand(values.length)));
  }

  learn(row: Row, at: number = Number.NaN): void {
    const layout = this.layout ?? this.#startAt(row);
    const time = this.#timeOf(row, at);
    // An adaptive threshold and an alarm learn from the row's score.
    if (this.alarm || this.criterion?.learn || this.#isNamed(row)) {
      this.step(row, time);
      return;
    }
    const values = layout.read(row);
    if (!this.#admit(values)) return;
    this.#model.learn(values, time);
    this.#baseline?.learn(values);
  }

  /** Scores the row, then learns it. */
  step(row: Row, at: number = Number.NaN): Prediction {
    const layout = this.layout ?? this.#startAt(row);
    if (!isNamedRow(row)) return this.#stepValues(layout.read(row), at);
    const time = this.#timeOf(row, at);
    return this.#isNamed(row)
      ? this.#conclude(this.#advanceNamed(row), time)
      : this.#stepValues(layout.read(row), time);
  }

  /** Scores, then learns, each row in turn. The result does not depend on how a stream is cut into blocks. */
  process(rows: Rows, { explain = false, bands = true, pooled = false }: ProcessOptions = {}): Scored {
    const allocate = pooled ? pooledArray : ownArray;
    const scored = allocateScored(rowCount(rows), allocate);
    if (scored.scores.length === 0) return scored;
    if (!isMatrix(rows) && this.#runNamed(rows, scored)) return scored;
    const layout = this.layout ?? this.layoutFor(namesOfRows(rows));
    const data = layout.readAll(rows);
    if (!this.layout) this.#start(layout);
    const band = bands && this.hasBand ? allocateBand(data.width, data.rows, allocate) : undefined;
    if (band) attachBand(scored, band);
    const columns = this.#drawsBand ? band : undefined;
    if (explain && (data.width > 1 || this.#model.explain)) this.#runExplaining(data, scored, columns);
    else this.#run(data, scored, columns);
    if (data.width === 1 && !this.#model.explain) scored.explain = blameOnlyFeature;
    return scored;
  }

  /** Each feature's share of the score that the row would get now. Changes nothing. */
  explain(row: Row, time: number = Number.NaN): Explanation {
    return this.layout
      ? this.#explain(this.layout.read(row).slice(), this.#timeOf(row, time))
      : this.#trial(row).explain(row, time);
  }

  save(): DetectorState | null {
    if (!this.layout) return null;
    return {
      inputs: this.layout.inputs,
      model: this.#model.save(),
      baseline: this.#baseline?.save(),
      ...this.saveLabelling(),
    };
  }

  #stepValues(row: Float64Array, time: number): Prediction {
    if (!this.#drawsBand) return this.#conclude(this.#advance(row, time), time);
    const band = this.#nextBand(row, time, unknownRowBand(row.length));
    return attachBand(this.#conclude(this.#advance(row, time), time), band);
  }

  /** Labels a result, which the threshold and the alarm then learn. */
  #conclude(result: number | Verdict, time: number): Prediction {
    const { criterion } = this;
    if (typeof result !== "number" || !criterion || this.alarm) {
      const threshold = this.#cutoff(result);
      return this.#prediction(result, this.#settle(result, threshold, time), threshold);
    }
    const threshold = criterion.cutoff();
    const label = Number.isNaN(result) ? MISSING : labelAndLearn(criterion, result);
    return { modelId: this.modelId, score: result, label, threshold };
  }

  /** The hot loop: a plain score under a threshold with no alarm is labelled in place. */
  #run({ rows, width, values, times }: Matrix, scored: Scored, columns?: Band): void {
    const row = (this.layout as RowLayout).buffer;
    const { scores, thresholds, labels } = scored;
    const criterion = this.alarm ? undefined : this.criterion;
    const hasGaps = !isComplete(values);
    const model = this.#model;
    const baseline = this.#baseline;
    const band = columns && unknownRowBand(width);
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < width; j++) row[j] = values[i * width + j];
      if (hasGaps && !this.#admit(row)) continue;
      baseline?.learn(row);
      const time = times ? times[i] : Number.NaN;
      if (band) setBandRow(columns, i, this.#nextBand(row, time, band));
      const result = stepModel(model, row, time);
      if (typeof result !== "number" || !criterion) this.#record(scored, i, result, time);
      else if (!Number.isNaN(result)) {
        scores[i] = result;
        thresholds[i] = criterion.cutoff();
        labels[i] = labelAndLearn(criterion, result);
      }
    }
  }

  /** A row must be explained before it is learned, so the model's fused step cannot be used. */
  #runExplaining(data: Matrix, scored: Scored, columns?: Band): void {
    let explanations: Map<number, Explanation> | undefined;
    const row = (this.layout as RowLayout).buffer;
    const band = columns && unknownRowBand(data.width);
    for (let i = 0; i < data.rows; i++) {
      for (let j = 0; j < row.length; j++) row[j] = data.values[i * row.length + j];
      if (!this.#admit(row)) continue;
      const time = data.times ? data.times[i] : Number.NaN;
      if (band) setBandRow(columns, i, this.#nextBand(row, time, band));
      this.#record(scored, i, this.#model.score(row, time), time);
      if (scored.labels[i] === OUTLIER) {
        explanations ??= new Map();
        explanations.set(i, this.#explain(row, time));
      }
      this.#model.learn(row, time);
      this.#baseline?.learn(row);
    }
    scored.explain = (index) => explanations?.get(index);
  }

  /** Scores rows among which are records that the model reads by name. False, with nothing done, for any others. */
  #runNamed(rows: ArrayLike<Row>, scored: Scored): boolean {
    if (this.#named && isNamedRow(rows[0])) {
      if (!this.layout) this.#startAt(rows[0]);
      for (let i = 0; i < rows.length; i++) this.#record(scored, i, this.#advanceNamed(rows[i] as NamedRow));
      return true;
    }
    if (!this.#widens) return false;
    const layout = this.layout ?? this.layoutFor(namesOfRows(rows));
    if (!Array.from(rows).some((row) => hasNewFields(row, layout))) return false;
    if (!this.layout) this.#start(layout);
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const time = layout.timeOf(row);
      const result = this.#isNamed(row) ? this.#advanceNamed(row) : this.#advance(layout.read(row), time);
      this.#record(scored, i, result, time);
    }
    return true;
  }

  /** The band of the row to come. */
  #nextBand(row: Float64Array, time: number, into: Band<number>): Band<number> {
    this.#model.band?.(into, 0, this.criterion?.cutoff() ?? Number.NaN, row, time);
    return into;
  }

  #explain(row: Float64Array, time: number): Explanation {
    const model = this.#model;
    if (!this.#acceptsMissing && !isComplete(row)) return toExplanation(row.map(() => 1));
    const scoreAll = (trials: Matrix): number[] =>
      Array.from({ length: trials.rows }, (_, trial) => scoreOf(model.score(rowOf(trials, trial), time)));
    return toExplanation(model.explain?.(row, time) ?? this.#baseline?.occlude(row, scoreAll) ?? [1]);
  }

  #judge(row: Row, time: number): number | Verdict {
    if (this.#isNamed(row)) return this.#model.scoreNamed?.(withoutTime(row)) ?? Number.NaN;
    const values = (this.layout as RowLayout).read(row);
    return this.#acceptsMissing || isComplete(values) ? this.#model.score(values, time) : Number.NaN;
  }

  #advance(row: Float64Array, time: number): number | Verdict {
    if (!this.#admit(row)) return Number.NaN;
    this.#baseline?.learn(row);
    return stepModel(this.#model, row, time);
  }

  #advanceNamed(record: NamedRow): number {
    const row = withoutTime(record);
    const score = this.#model.scoreNamed?.(row) ?? Number.NaN;
    this.#model.learnNamed?.(row);
    return score;
  }

  #admit(row: Float64Array): boolean {
    if (isComplete(row)) return true;
    this.missingRows++;
    return this.#acceptsMissing;
  }

  #record(scored: Scored, index: number, result: number | Verdict, time?: number): void {
    const score = scoreOf(result);
    if (Number.isNaN(score)) return;
    const threshold = this.#cutoff(result);
    scored.scores[index] = score;
    scored.thresholds[index] = threshold;
    scored.labels[index] = this.#settle(result, threshold, time);
    if (typeof result !== "number") recordDetails(scored, index, result);
  }

  #settle(result: number | Verdict, cutoff: number, time?: number): Label {
    const score = scoreOf(result);
    const label = this.label(score, ownLabel(result), cutoff, this.alarm, time);
    if (label !== MISSING) this.criterion?.learn?.(score);
    return label;
  }

  #cutoff(result: number | Verdict): number {
    if (this.criterion) return this.criterion.cutoff();
    return typeof result === "number" ? Number.NaN : (result.threshold ?? Number.NaN);
  }

  #prediction(result: number | Verdict, label: Label, threshold: number): Prediction {
    const { modelId } = this;
    return typeof result === "number"
      ? { modelId, score: result, label, threshold }
      : { modelId, ...result, label, threshold };
  }

  #timeOf(row: Row, given: number): number {
    return Number.isNaN(given) && this.layout ? this.layout.timeOf(row) : given;
  }

  #isNamed(row: Row): row is NamedRow {
    if (this.#widens) return this.layout !== undefined && hasNewFields(row, this.layout);
    return this.#named && isNamedRow(row);
  }

  /** A started copy, because looking at a row must not fix this detector's columns. */
  #trial(row: Row): StreamingDetector {
    const copy = this.blueprint.build({ features: this.layoutFor(namesOfRow(row)).inputs }) as StreamingDetector;
    copy.#startAt(row);
    return copy;
  }

  #startAt(row: Row): RowLayout {
    const layout = this.layoutFor(namesOfRow(row));
    if (!this.#isNamed(row)) layout.read(row);
    this.#start(layout);
    return layout;
  }

  #start(layout: RowLayout, state?: DetectorState): void {
    const context = this.modelContext(layout.features, state?.model);
    this.#model =
      context.width > 1 && this.tagged("univariate")
        ? new PerColumnStream(layout.features.map((_, j) => this.#createModel(columnContext(context, j))))
        : this.#createModel(context);
    if (context.width > 1 && !this.#model.explain) this.#baseline = new UsualValues(context.width, state?.baseline);
    this.#drawsBand = this.#model.band !== undefined;
    this.#acceptsMissing ||= this.#model instanceof PerColumnStream;
    this.startLabelling(state);
    this.layout = layout;
  }
}

function labelAndLearn(criterion: Threshold, score: number): Label {
  const label = criterion.flags(score) ? OUTLIER : NORMAL;
  criterion.learn?.(score);
  return label;
}

function hasNewFields(row: Row, layout: RowLayout): boolean {
  return isNamedRow(row) && layout.newFields(row).length > 0;
}

function blameOnlyFeature(): Explanation {
  return { shares: Float64Array.of(1) };
}

function ownLabel(result: number | Verdict): Label | undefined {
  return typeof result === "number" ? undefined : result.label;
}
