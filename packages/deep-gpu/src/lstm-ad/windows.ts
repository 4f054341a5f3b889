import { createMatrix, type Matrix } from "@tsad/core";
import { Graph } from "../engine/graph.js";
import { type Program, sizeOf, type Tensor } from "../engine/operations.js";
import type { Plan } from "../engine/plan.js";
import { type Job, type Session, wait } from "../engine/session.js";
import { type Scaling, scaleRow } from "../scaling.js";
import { forecastHead, stackedLstm } from "./network.js";
import { hopOf, type LstmAdOptions } from "./options.js";

/** Rows as the network sees them. */
export interface Series {
  rows: number;
  width: number;
  values: Float32Array;
  /** The same, held within the limits of the scaling. */
  inputs: Float32Array;
}

export function toSeries({ rows, width, values }: Matrix, scaling: Scaling): Series {
  const [scaled, inputs] = [0, 1].map(() => new Float32Array(rows * width));
  for (let i = 0; i < values.length; i++)
    scaled[i] = (values[i] - scaling.centres[i % width]) / scaling.spreads[i % width];
  for (let at = 0; at < values.length; at += width) scaleRow(scaling, values, at, inputs, at);
  return { rows, width, values: scaled, inputs };
}

/** Windows in a run on the CPU: the rows of one tile. Small runs stay in the cache and divide evenly among threads. */
export const CPU_RUN = 4;

export interface WindowSizes {
  width: number;
  /** Windows per run, and per batch. */
  perRun: number;
  batch: number;
}

/**
 * The network over a batch of windows. A window forecasts at its end, and at every `predictionLength` rows before that
 * within its last hop, so windows a hop apart forecast each row once.
 */
export class WindowProgram {
  readonly program: Program;
  readonly batch: number;
  /** The sums of the batches' mean squared and mean absolute errors, in training. */
  readonly errors: Tensor;
  readonly #perRun: number;
  /** How many rows of its window each forecast has seen. */
  readonly #ends: number[];
  /** The rows of a window, from 0. */
  readonly #steps: number[];
  readonly #inputs: Tensor;
  /** The forecasts; in training, their targets. */
  readonly #forecasts: Tensor;
  readonly #states: Tensor | undefined;
  readonly #facts: Tensor | undefined;
  readonly #buffers = new Map<Tensor, Float32Array>();

  constructor(
    plan: Plan,
    private readonly options: LstmAdOptions,
    { width, perRun, batch }: WindowSizes,
    learns: boolean,
  ) {
    const { contextLength, predictionLength } = options;
    const count = hopOf(options) / predictionLength;
    const ends = Array.from({ length: count }, (_, i) => contextLength - (count - 1 - i) * predictionLength);
    const graph = new Graph(plan, Math.ceil(batch / perRun), learns);
    const input = graph.input(contextLength * perRun, width);
    const hidden = stackedLstm(graph, input, options, contextLength);
    const stateAt = (row: number): number => (ends[Math.floor(row / perRun)] - 1) * perRun + (row % perRun);
    const states = graph.mix(count * perRun, [hidden, (row) => [[stateAt(row), 1]]]);
    const forecasts = forecastHead(graph, states, options, width);
    this.errors = graph.local(1, 2);
    if (learns) {
      const [targets, facts] = [graph.input(count * perRun, predictionLength * width), graph.input(perRun, 2)];
      const scale = 1 / (count * predictionLength * width);
      graph.loss("squaredError", forecasts, { other: targets.tensor, facts, inner: 1, scale, total: this.errors });
      [this.#forecasts, this.#facts] = [targets.staged, facts.staged];
    } else [this.#forecasts, this.#states] = [graph.output(forecasts), graph.output(states)];
    [this.#inputs, this.#ends, this.#perRun, this.batch] = [input.staged, ends, perRun, batch];
    this.#steps = Array.from({ length: contextLength }, (_, step) => step);
    this.program = graph.finish();
  }

  /** Writes the windows that begin at `starts`, and gives the number of runs. Rows past the end count as zeros. */
  stage(session: Session, { width, values: targets, inputs }: Series, starts: ArrayLike<number>): number {
    this.#write(session, this.#inputs, inputs, width, starts, this.#steps);
    if (this.#facts) {
      this.#write(session, this.#forecasts, targets, width, starts, this.#ends);
      const facts = this.#bufferOf(this.#facts);
      for (let window = 0; window < starts.length; window++) facts[window * this.#facts.stride] = 1 / starts.length;
      session.write(this.#facts, facts);
    }
    return Math.ceil(starts.length / this.#perRun);
  }

  /** The forecast of every row, as the network sees rows; NaN for the first context. */
  *forecast(session: Session, series: Series): Job<Matrix> {
    const { contextLength, predictionLength } = this.options;
    const { rows, width } = series;
    const hop = hopOf(this.options);
    const result = createMatrix(rows, width);
    const windows = rows > contextLength ? Math.ceil((rows - this.#ends[0]) / hop) : 0;
    for (let first = 0; first < windows; first += this.batch) {
      const starts = Array.from({ length: Math.min(this.batch, windows - first) }, (_, i) => (first + i) * hop);
      session.runBatch(this.program, this.stage(session, series, starts));
      const forecasts = yield* wait(session.read(this.#forecasts));
      for (const [window, start] of starts.entries()) {
        for (let step = 0; step < this.#ends.length; step++) {
          const from = this.#rowOf(window, step, this.#ends.length) * this.#forecasts.stride;
          const to = (start + this.#ends[step]) * width;
          const length = Math.min(predictionLength * width, result.values.length - to);
          for (let j = 0; j < length; j++) result.values[to + j] = forecasts[from + j];
        }
      }
    }
    result.values.fill(Number.NaN, 0, contextLength * width);
    return result;
  }

  /** For each forecast of these windows: the last layer's values followed by a 1, and the errors. */
  *sample(session: Session, series: Series, starts: Int32Array): Job<{ hidden: Matrix; errors: Matrix }> {
    const [states, forecasts] = [this.#states as Tensor, this.#forecasts];
    const steps = this.#ends.length;
    const hidden = createMatrix(starts.length * steps, states.columns + 1);
    const errors = createMatrix(hidden.rows, forecasts.columns);
    hidden.values.fill(1);
    for (let first = 0; first < starts.length; first += this.batch) {
      const batch = starts.subarray(first, first + this.batch);
      session.runBatch(this.program, this.stage(session, series, batch));
      const [seen, made] = [yield* wait(session.read(states)), yield* wait(session.read(forecasts))];
      for (let i = 0; i < batch.length * steps; i++) {
        const [window, step] = [Math.floor(i / steps), i % steps];
        const [from, to] = [this.#rowOf(window, step, steps), first * steps + i];
        const target = (batch[window] + this.#ends[step]) * series.width;
        hidden.values.set(
          seen.subarray(from * states.stride, from * states.stride + states.columns),
          to * hidden.width,
        );
        for (let j = 0; j < errors.width; j++) {
          errors.values[to * errors.width + j] = series.values[target + j] - made[from * forecasts.stride + j];
        }
      }
    }
    return { hidden, errors };
  }

  /** Gives the tensor a row for each window and offset: the values that begin so many rows into the window. */
  #write(
    session: Session,
    tensor: Tensor,
    values: Float32Array,
    width: number,
    starts: ArrayLike<number>,
    offsets: readonly number[],
  ): void {
    const buffer = this.#bufferOf(tensor);
    const { columns, stride } = tensor;
    for (let window = 0; window < starts.length; window++) {
      let to = this.#rowOf(window, 0, offsets.length) * stride;
      for (const offset of offsets) {
        const from = (starts[window] + offset) * width;
        const length = Math.min(columns, values.length - from);
        for (let j = 0; j < length; j++) buffer[to + j] = values[from + j];
        to += this.#perRun * stride;
      }
    }
    session.write(tensor, buffer);
  }

  /** Within a run, the rows of one step lie together. */
  #rowOf(window: number, step: number, steps: number): number {
    return (Math.floor(window / this.#perRun) * steps + step) * this.#perRun + (window % this.#perRun);
  }

  #bufferOf(tensor: Tensor): Float32Array {
    const buffer = this.#buffers.get(tensor)?.fill(0) ?? new Float32Array(sizeOf(tensor));
    this.#buffers.set(tensor, buffer);
    return buffer;
  }
}
