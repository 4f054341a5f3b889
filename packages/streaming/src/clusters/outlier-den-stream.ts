import {
  defineStreamingDetector,
  FixedThreshold,
  InputError,
  JUMP_SCORE,
  type ModelContext,
  type StreamModel,
} from "@tsad/core";
import {
  checkDenStream,
  coreWeight,
  type DenStreamOptions,
  denStreamOptions,
  prunePeriod,
} from "./den-stream-options.js";
import { type Start, startFrom, toPoint } from "./den-stream-start.js";
import { absorb, type MicroCluster, nearestCluster, openCluster, trialRadius } from "./micro-cluster.js";

interface State {
  /** The first rows, until there are enough to start. */
  buffer: Float64Array[];
  start?: Start;
  outlying: MicroCluster[];
  /** Rows since the start. */
  time: number;
}

export class DenStreamModel implements StreamModel<State> {
  readonly #state: State;
  readonly #fade: number;
  readonly #coreWeight: number;
  readonly #period: number;
  readonly #point: Float64Array;

  constructor(
    private readonly options: DenStreamOptions,
    { width, state }: ModelContext<State>,
  ) {
    const { startingBuffer: rows } = options;
    const misfit = rows?.find((row) => row.length !== width);
    if (misfit) throw new InputError(`A row of startingBuffer has ${misfit.length} values, but the data has ${width}.`);
    this.#state = state ?? { buffer: [], outlying: [], time: 0, start: rows && startFrom(rows, options) };
    this.#fade = 2 ** -options.lambda;
    this.#coreWeight = coreWeight(options);
    this.#period = prunePeriod(options);
    this.#point = new Float64Array(width);
  }

  /** NaN before the start. */
  get epsilon(): number {
    return this.#state.start?.epsilon ?? Number.NaN;
  }

  /** Centres are measured from the first row, and in standard deviations with `standardize`. */
  get coreClusters(): readonly Readonly<MicroCluster>[] {
    return this.#state.start?.core ?? [];
  }

  get outlierClusters(): readonly Readonly<MicroCluster>[] {
    return this.#state.outlying;
  }

  score(row: Float64Array): number {
    const { start } = this.#state;
    if (!start) return Number.NaN;
    return this.#strain(nearestCluster(start.core, toPoint(row, start, this.#point)));
  }

  /** Each feature's squared distance from the nearest core cluster. */
  explain(row: Float64Array): Float64Array {
    const { start, outlying } = this.#state;
    if (!start) return new Float64Array(row.length);
    const point = toPoint(row, start, this.#point);
    const centre = (nearestCluster(start.core, point) ?? nearestCluster(outlying, point))?.centre;
    return point.map((value, j) => (value - (centre?.[j] ?? 0)) ** 2);
  }

  learn(row: Float64Array): void {
    this.step(row);
  }

  step(row: Float64Array): number {
    const state = this.#state;
    const { start, outlying } = state;
    if (!start) {
      if (state.buffer.push(row.slice()) === this.options.numberInitialSamples) {
        state.start = startFrom(state.buffer.splice(0), this.options);
      }
      return Number.NaN;
    }
    const { core } = start;
    const point = toPoint(row, start, this.#point);
    const nearest = nearestCluster(core, point);
    const score = this.#strain(nearest);
    const stray = score > 1 ? nearestCluster(outlying, point) : undefined;
    const fitsStray = this.#strain(stray) <= 1;
    for (let i = 0; i < core.length; i++) core[i].weight *= this.#fade;
    for (let i = 0; i < outlying.length; i++) outlying[i].weight *= this.#fade;
    state.time++;
    if (nearest && score <= 1) absorb(nearest, point);
    else if (stray && fitsStray) {
      absorb(stray, point);
      if (stray.weight > this.#coreWeight) core.push(...outlying.splice(outlying.indexOf(stray), 1));
    } else outlying.push(openCluster(point, state.time));
    if (state.time % this.#period === 0) this.#prune(start);
    return score;
  }

  save(): State {
    const { buffer, start, outlying, time } = this.#state;
    return { buffer, start, outlying, time };
  }

  /** The cluster's radius with the current point in it, in epsilons. */
  #strain(cluster: MicroCluster | undefined): number {
    return cluster ? trialRadius(cluster, this.#point, this.#fade) / (this.#state.start as Start).epsilon : JUMP_SCORE;
  }

  #prune(start: Start): void {
    const state = this.#state;
    const period = this.#period;
    if (start.core.some(({ weight }) => weight < this.#coreWeight)) {
      start.core = start.core.filter(({ weight }) => weight >= this.#coreWeight);
    }
    if (state.outlying.length === 0) return;
    // The weight that a cluster would have if it had gained one point per period since it was opened.
    const due = (age: number): number => (this.#fade ** (age + period) - 1) / (this.#fade ** period - 1);
    state.outlying = state.outlying.filter(({ weight, opened }) => weight >= due(state.time - opened));
  }
}

/**
 * O(clusters × features) per row. A lasting change becomes a core cluster of its own, and is then normal.
 * @see Cao, Ester, Qian and Zhou (2006), "Density-Based Clustering over an Evolving Data Stream with Noise"
 * @see Putina and others (2018), "Telemetry-based stream-learning of BGP anomalies"
 */
export const OutlierDenStream = defineStreamingDetector({
  type: "OutlierDenStream",
  description:
    "The radius that the nearest core micro-cluster would have with the row in it, in epsilons. Above 1 the row does not merge and is an outlier.",
  tags: ["multivariate", "bounded", "explains", "shift-invariant", "scale-invariant"],
  options: denStreamOptions,
  aliases: { lamb: "lambda", decayingFactor: "lambda" },
  typeAliases: { DenStream: {} },
  check: checkDenStream,
  threshold: () => FixedThreshold({ cutoff: 1 + Number.EPSILON }),
  create: (chosen, context: ModelContext<State>): DenStreamModel => new DenStreamModel(chosen, context),
});
