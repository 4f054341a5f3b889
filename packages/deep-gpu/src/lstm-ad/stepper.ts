import { CpuSession } from "../engine/cpu.js";
import { Graph } from "../engine/graph.js";
import { type Program, rowsOf } from "../engine/operations.js";
import { Plan } from "../engine/plan.js";
import { type Weights, writeWeights } from "../engine/weights.js";
import { forecastHead, stackedLstm } from "./network.js";
import { hopOf, type LstmAdOptions } from "./options.js";

/**
 * The network one row at a time, on the CPU. Windows overlap, so a few run side by side, each in a lane. A stream then
 * gets the very forecasts of `WindowProgram` at the cost of one step per row.
 */
export class Stepper {
  readonly plan = new Plan();
  readonly lanes: number;
  /** The first row of each, for the caller to fill and to read. */
  readonly input: Float32Array;
  readonly forecast: Float32Array;
  /** Where the lanes are kept while another stream uses the stepper. */
  #keeper: Float32Array[] | undefined;
  readonly #session: CpuSession;
  readonly #step: Program;
  readonly #heads: Program[] = [];
  /** The hidden values and the cells of each layer. */
  readonly #states: Float32Array[];

  constructor(options: LstmAdOptions, width: number, weights: Weights) {
    const { plan } = this;
    const lanes = Math.ceil(options.contextLength / hopOf(options));
    const graph = new Graph(plan, 1, false);
    const local = () => graph.local(lanes, options.hiddenSize);
    const states = Array.from({ length: options.numLayers }, () => ({ hidden: local(), cells: local() }));
    const row = { tensor: graph.local(1, width), trainable: false };
    const top = stackedLstm(graph, graph.mix(lanes, [row, () => [[0, 1]]]), options, 1, states).tensor;
    const forecast = plan.tensor("shared", 1, options.predictionLength * width);
    for (let lane = 0; lane < lanes; lane++) {
      const head = new Graph(plan, 1, false);
      const { tensor } = forecastHead(head, { tensor: rowsOf(top, lane, 1), trainable: false }, options, width);
      head.emit("copy", { source: tensor, out: forecast, count: tensor.stride, sourceStep: 0, outStep: 0 });
      this.#heads.push(head.finish());
    }
    const session = new CpuSession(plan);
    writeWeights(session, plan, weights);
    [this.lanes, this.#session, this.#step] = [lanes, session, graph.finish()];
    [this.input, this.forecast] = [session.view(row.tensor), session.view(forecast)];
    this.#states = states.flatMap(({ hidden, cells }) => [session.view(hidden), session.view(cells)]);
  }

  /** Lanes for one stream, to pass to `use`. */
  createLanes(): Float32Array[] {
    return this.#states.map(({ length }) => new Float32Array(length));
  }

  use(lanes: Float32Array[]): void {
    if (lanes === this.#keeper) return;
    for (const [i, state] of this.#states.entries()) {
      this.#keeper?.[i].set(state);
      state.set(lanes[i]);
    }
    this.#keeper = lanes;
  }

  restart(lane: number): void {
    for (const state of this.#states)
      state.fill(0, (lane * state.length) / this.lanes, ((lane + 1) * state.length) / this.lanes);
  }

  /** Feeds the input to every lane. */
  step(): void {
    this.#session.run(this.#step);
  }

  predict(lane: number): void {
    this.#session.run(this.#heads[lane]);
  }
}
