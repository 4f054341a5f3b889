import {
  type Band,
  type BatchModel,
  type Contributions,
  completeRows,
  type Matrix,
  type ModelScores,
  pickRows,
  RingBuffer,
  rowOf,
  type StreamModel,
  setSymmetric,
  type Verdict,
} from "@tsad/core";
import { chooseDevice } from "../devices.js";
import { cpuDevice } from "../engine/cpu.js";
import { Plan } from "../engine/plan.js";
import { complete, type Device, type Job, type Session, wait } from "../engine/session.js";
import { type Weights, writeWeights } from "../engine/weights.js";
import { type Scaling, scaleRow } from "../scaling.js";
import type { EpochMetrics } from "./checkpoint.js";
import { deviationsOf, distanceOf, type Gaussian } from "./error-model.js";
import { weightsForPyTorch } from "./network.js";
import { hopOf, type LstmAdOptions } from "./options.js";
import { Stepper } from "./stepper.js";
import { CPU_RUN, toSeries, WindowProgram } from "./windows.js";

export interface LstmAdState {
  scaling: Scaling;
  weights: Weights;
  gaussian: Gaussian;
  history: EpochMetrics[];
}

export const LOG_LIKELIHOOD = "log_likelihood";
export const PREDICTED = "predicted_";

const BATCH = 256;

interface Opened {
  program: WindowProgram;
  session: Session;
}

export class LstmAdModel implements BatchModel<LstmAdState> {
  readonly #error: Float64Array;
  readonly #names: string[];
  /** The mean and the standard deviation of each column's error, in the data's units. */
  readonly #biases: Float64Array;
  readonly #deviations: Float64Array;
  #stepper: Stepper | undefined;
  #onCpu: Opened | undefined;

  constructor(
    readonly options: LstmAdOptions,
    readonly features: readonly string[],
    private readonly state: LstmAdState,
  ) {
    this.#error = new Float64Array(features.length);
    this.#names = features.map((name) => PREDICTED + name);
    const { spreads } = state.scaling;
    this.#biases = state.gaussian.mean.map((mean, j) => mean * spreads[j]);
    this.#deviations = deviationsOf(state.gaussian).map((deviation, j) => deviation * spreads[j]);
  }

  /** The errors after each epoch. */
  get history(): readonly EpochMetrics[] {
    return this.state.history;
  }

  /** For `lstm = torch.nn.LSTM(...)` and `head = torch.nn.Linear(...)`. The metadata holds the columns' scaling. */
  toSafetensors(): Uint8Array {
    const { centres, spreads, limits } = this.state.scaling;
    const facts = { features: this.features, centres: [...centres], spreads: [...spreads], limits: [...limits] };
    const metadata = Object.fromEntries(Object.entries(facts).map(([name, value]) => [name, JSON.stringify(value)]));
    return weightsForPyTorch(this.#steps.plan, this.state.weights, metadata);
  }

  score(data: Matrix): ModelScores {
    this.#onCpu ??= complete(this.#open(cpuDevice(this.options.shards, this.options.nJobs))) as Opened;
    return complete(this.#scoreOn(this.#onCpu, data)) as ModelScores;
  }

  async scoreAsync(data: Matrix): Promise<ModelScores> {
    // A model that was trained on a GPU still scores on a machine that has none.
    const device = await Promise.resolve(chooseDevice(this.options, true)).catch(() => undefined);
    if (device?.kind !== "gpu") return this.score(data);
    return complete(this.#scoreOn(await complete(this.#open(device)), data));
  }

  /** Scores rows from their forecasts, which belong to the rows at `places`. */
  present(data: Matrix, places: Int32Array, forecasts: Matrix): ModelScores {
    const { centres, spreads } = this.state.scaling;
    const column = (): Float64Array => new Float64Array(data.rows).fill(Number.NaN);
    const [scores, predicted] = [column(), this.features.map(column)];
    for (let i = this.options.contextLength; i < places.length; i++) {
      const forecast = rowOf(forecasts, i);
      scores[places[i]] = this.#distance(rowOf(data, places[i]), forecast, 0);
      for (let j = 0; j < data.width; j++) predicted[j][places[i]] = centres[j] + spreads[j] * forecast[j];
    }
    const named = this.#names.map((name, j) => [name, predicted[j]]);
    const extras = {
      [LOG_LIKELIHOOD]: scores.map((score) => this.#logLikelihood(score)),
      ...Object.fromEntries(named),
    };
    return {
      scores,
      extras,
      bandAt: (cutoff = Number.NaN) => this.#bandAround(predicted, cutoff),
      explain: (row) =>
        this.#blame(
          rowOf(data, row),
          predicted.map((values) => values[row]),
        ),
    };
  }

  follow(state?: unknown): StreamModel {
    const { contextLength: context, predictionLength: ahead } = this.options;
    const { centres, spreads } = this.state.scaling;
    const width = this.features.length;
    const hop = hopOf(this.options);
    const saved = state as { seen: number; recent: Float64Array; forecast: Float32Array } | undefined;
    const recent = new RingBuffer(context, width, saved?.recent);
    const forecast = saved?.forecast ?? new Float32Array(ahead * width);
    let lanes: Float32Array[] | undefined;
    let seen = saved?.seen ?? 0;
    const offset = (): number => ((seen - context) % ahead) * width;
    const feed = (stepper: Stepper, values: Float64Array, from: number, position: number): void => {
      if (position % hop === 0) stepper.restart((position / hop) % stepper.lanes);
      scaleRow(this.state.scaling, values, from, stepper.input, 0);
      stepper.step();
    };
    return {
      score: (row): number | Verdict => {
        if (seen < context) return Number.NaN;
        const at = offset();
        const score = this.#distance(row, forecast, at);
        const extras: Record<string, number> = { [LOG_LIKELIHOOD]: this.#logLikelihood(score) };
        for (let j = 0; j < width; j++) extras[this.#names[j]] = centres[j] + spreads[j] * forecast[at + j];
        return { score, extras };
      },
      band: (into, first, cutoff) => {
        for (let j = 0; j < width; j++) {
          const predicted = seen < context ? Number.NaN : centres[j] + spreads[j] * forecast[offset() + j];
          setSymmetric(into, first + j, predicted + this.#biases[j], cutoff * this.#deviations[j]);
        }
      },
      learn: (row) => {
        const stepper = this.#steps;
        const isNew = !lanes;
        lanes ??= stepper.createLanes();
        stepper.use(lanes);
        if (isNew) {
          // No lane is older than the context, so these rows bring them all back.
          const rows = recent.toArray();
          for (let i = 0; i < recent.size; i++) feed(stepper, rows, i * width, seen - recent.size + i);
        }
        feed(stepper, row, 0, seen++);
        recent.pushRow(row);
        if (seen < context || offset() !== 0) return;
        stepper.predict(Math.ceil((seen - context) / hop) % stepper.lanes);
        for (let j = 0; j < forecast.length; j++) forecast[j] = stepper.forecast[j];
      },
      explain: (row) =>
        this.#blame(
          row,
          centres.map((centre, j) => centre + spreads[j] * forecast[offset() + j]),
        ),
      save: () => ({ seen, recent: recent.toArray(), forecast }),
    };
  }

  save(): LstmAdState {
    return this.state;
  }

  get #steps(): Stepper {
    this.#stepper ??= new Stepper(this.options, this.features.length, this.state.weights);
    return this.#stepper;
  }

  *#open(device: Device): Job<Opened> {
    const plan = new Plan();
    const sizes = { width: this.features.length, batch: BATCH, perRun: device.kind === "cpu" ? CPU_RUN : BATCH / 4 };
    const program = new WindowProgram(plan, this.options, sizes, false);
    const session = yield* wait(device.load(plan));
    writeWeights(session, plan, this.state.weights);
    return { program, session };
  }

  /** A CPU session can be used again after it is closed. */
  *#scoreOn({ program, session }: Opened, data: Matrix): Job<ModelScores> {
    const places = completeRows(data);
    try {
      const series = toSeries(pickRows(data, places), this.state.scaling);
      return this.present(data, places, yield* program.forecast(session, series));
    } finally {
      session.close();
    }
  }

  #bandAround(predicted: Float64Array[], cutoff: number): Band {
    const shifted = (side: number): Float64Array[] =>
      predicted.map((values, j) =>
        values.map((value) => value + this.#biases[j] + side * cutoff * this.#deviations[j]),
      );
    return { expected: shifted(0), lower: shifted(-1), upper: shifted(1) };
  }

  #distance(row: Float64Array, forecast: ArrayLike<number>, at: number): number {
    const { centres, spreads } = this.state.scaling;
    for (let j = 0; j < row.length; j++) this.#error[j] = (row[j] - centres[j]) / spreads[j] - forecast[at + j];
    return distanceOf(this.state.gaussian, this.#error);
  }

  #logLikelihood(score: number): number {
    return this.state.gaussian.peak - (score * score) / 2;
  }

  /** Each feature's squared error, in its own spread. */
  #blame(row: Float64Array, predicted: ArrayLike<number>): Contributions {
    const shares = row.map((value, j) => ((value - predicted[j]) / this.state.scaling.spreads[j]) ** 2);
    return { shares, expected: predicted[Math.max(0, shares.indexOf(Math.max(...shares)))] };
  }
}
