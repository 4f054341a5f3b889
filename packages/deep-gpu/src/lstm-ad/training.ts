import { type FitContext, InputError, type Matrix, SeededRandom } from "@tsad/core";
import { Adam } from "../engine/adam.js";
import { Plan } from "../engine/plan.js";
import { type Device, type Job, type Session, wait } from "../engine/session.js";
import { initialWeights, readWeights, type Weights, writeWeights } from "../engine/weights.js";
import { type EpochMetrics, fingerprintOf, type Progress, readCheckpoint, writeCheckpoint } from "./checkpoint.js";
import type { LstmAdOptions } from "./options.js";
import { RIDGES, refitHead } from "./refit.js";
import { CPU_RUN, type Series, WindowProgram } from "./windows.js";

export interface TrainingData {
  series: Series;
  /** The rows before this one train the network. */
  split: number;
  validation?: Series;
}

export interface Trained {
  weights: Weights;
  history: EpochMetrics[];
  /** Of the whole series. */
  forecasts: Matrix;
}

const AUTO_WINDOWS = 1000;
const FORECAST_BATCH = 64;
/** Forecasting the mean has an error of 1. */
const DIVERGED = 1e4;

/** A network with its programs and optimiser, ready to load. */
export function planTraining(options: LstmAdOptions, width: number, batch: number, device: Device) {
  const plan = new Plan();
  const perRun = (size: number): number =>
    device.kind === "cpu" ? Math.min(CPU_RUN, size) : Math.ceil(size / device.shards);
  const learning = new WindowProgram(plan, options, { width, batch, perRun: perRun(batch) }, true);
  const scoring = new WindowProgram(
    plan,
    options,
    { width, batch: FORECAST_BATCH, perRun: perRun(FORECAST_BATCH) },
    false,
  );
  return { plan, learning, scoring, adam: new Adam(plan, options) };
}

/** Windows `stride` apart, each moved on at random within its stride so that the network meets every phase. */
function windowStarts(
  { contextLength, predictionLength }: LstmAdOptions,
  rows: number,
  stride: number,
  random: SeededRandom,
): Int32Array {
  const choices = rows - contextLength - predictionLength + 1;
  const step = stride || Math.ceil(choices / AUTO_WINDOWS);
  return new Int32Array(Math.ceil(choices / step)).map(
    (_, i) => i * step + random.integer(Math.min(step, choices - i * step)),
  );
}

class Training {
  #progress: Progress = { history: [] };
  readonly #fingerprint: string;

  constructor(
    private readonly options: LstmAdOptions,
    private readonly data: TrainingData,
    private readonly parts: ReturnType<typeof planTraining>,
    private readonly session: Session,
  ) {
    this.#fingerprint = fingerprintOf(options, data.series);
  }

  *run(context: FitContext): Job<Trained> {
    const { options, session } = this;
    const { plan, adam, scoring } = this.parts;
    const saved = options.checkpoint ? readCheckpoint(options.checkpoint, this.#fingerprint) : undefined;
    writeWeights(session, plan, saved?.weights ?? initialWeights(plan, options.seed));
    if (saved) {
      adam.restore(session, saved.adam);
      this.#progress = { history: saved.history, best: saved.best };
      context.notice(`LSTMAD goes on from epoch ${saved.history.length} of ${options.checkpoint}.`);
    }
    const { history } = this.#progress;
    while (history.length < options.epochs && !this.#hasStalled()) {
      const metrics = yield* this.#epoch(history.length + 1);
      history.push(metrics);
      if (options.checkpoint) {
        const state = {
          weights: yield* readWeights(session, plan),
          adam: yield* adam.save(session),
          ...this.#progress,
        };
        writeCheckpoint(options.checkpoint, this.#fingerprint, state);
      }
      context.progress(metrics.epoch / options.epochs, describe(metrics), { ...metrics });
    }
    const { best } = this.#progress;
    const trained = options.patience > 0 && best ? best.weights : yield* readWeights(session, plan);
    const weights = options.refitHead ? yield* this.#refit(trained) : trained;
    writeWeights(session, plan, weights);
    return { weights, history, forecasts: yield* scoring.forecast(session, this.data.series) };
  }

  /** Of the trained weights and their refits, the best on the held-out rows. */
  *#refit(trained: Weights): Job<Weights> {
    const { session } = this;
    const { plan, scoring } = this.parts;
    writeWeights(session, plan, trained);
    let best = { weights: trained, ...(yield* this.#errorsOn(this.#heldOut())) };
    const sampled = windowStarts(this.options, this.data.split, 0, new SeededRandom(this.options.seed));
    const { hidden, errors } = yield* scoring.sample(session, this.data.series, sampled);
    for (const ridge of RIDGES) {
      const weights = refitHead(trained, hidden, errors, ridge);
      writeWeights(session, plan, weights);
      const tried = { weights, ...(yield* this.#errorsOn(this.#heldOut())) };
      if (tried.validMse < best.validMse) best = tried;
    }
    return best.weights;
  }

  /** The rows after the split, with the context before them. */
  #heldOut(): Series {
    const { series, split } = this.data;
    const first = split - this.options.contextLength;
    return {
      ...series,
      rows: series.rows - first,
      values: series.values.subarray(first * series.width),
      inputs: series.inputs.subarray(first * series.width),
    };
  }

  #hasStalled(): boolean {
    const { history, best } = this.#progress;
    return this.options.patience > 0 && best !== undefined && history.length - best.epoch >= this.options.patience;
  }

  *#epoch(epoch: number): Job<EpochMetrics> {
    const { session, options } = this;
    const { plan, learning, adam } = this.parts;
    const { series, validation } = this.data;
    const random = new SeededRandom(options.seed, -epoch);
    const order = random.shuffle(windowStarts(options, this.data.split, options.sequenceStride, random));
    const batches = Math.ceil(order.length / learning.batch);
    session.write(learning.errors, new Float32Array(2));
    for (let batch = 0; batch < batches; batch++) {
      const runs = learning.stage(
        session,
        series,
        order.subarray(batch * learning.batch, (batch + 1) * learning.batch),
      );
      yield* adam.step(session, learning.program, runs, options.lr);
    }
    const [trainMse, trainMae] = (yield* wait(session.read(learning.errors))).map((total) => total / batches);
    if (!(trainMse < DIVERGED)) {
      const kept = options.checkpoint && epoch > 1 ? ` ${options.checkpoint} still holds epoch ${epoch - 1}.` : "";
      throw new InputError(`LSTMAD diverged in epoch ${epoch}: the loss is ${trainMse}. Lower lr.${kept}`);
    }
    const valid = validation && (yield* this.#errorsOn(validation));
    if (options.patience > 0) {
      const error = (valid ?? (yield* this.#errorsOn(this.#heldOut()))).validMse;
      if (error < (this.#progress.best?.error ?? Infinity)) {
        this.#progress.best = { epoch, error, weights: yield* readWeights(session, plan) };
      }
    }
    return { epoch, trainMse, trainMae, ...valid };
  }

  *#errorsOn(series: Series): Job<{ validMse: number; validMae: number }> {
    const { values } = yield* this.parts.scoring.forecast(this.session, series);
    const first = this.options.contextLength * series.width;
    let [squared, absolute] = [0, 0];
    for (let i = first; i < values.length; i++) {
      squared += (values[i] - series.values[i]) ** 2;
      absolute += Math.abs(values[i] - series.values[i]);
    }
    return { validMse: squared / (values.length - first), validMae: absolute / (values.length - first) };
  }
}

export function describe({ epoch, trainMse, trainMae, validMse, validMae }: EpochMetrics): string {
  const named = { train_mse: trainMse, train_mae: trainMae, valid_mse: validMse, valid_mae: validMae };
  const parts = Object.entries(named).flatMap(([name, value]) =>
    value === undefined ? [] : `${name} ${value.toPrecision(4)}`,
  );
  return `epoch ${epoch}, ${parts.join(", ")}`;
}

export function* train(options: LstmAdOptions, data: TrainingData, device: Device, context: FitContext): Job<Trained> {
  const starts = windowStarts(options, data.split, options.sequenceStride, new SeededRandom());
  const parts = planTraining(options, data.series.width, Math.min(options.batchSize, starts.length), device);
  const session = yield* wait(device.load(parts.plan));
  try {
    return yield* new Training(options, data, parts, session).run(context);
  } finally {
    session.close();
  }
}
