import {
  defineStreamingDetector,
  FixedThreshold,
  type ModelContext,
  median,
  RingBuffer,
  type Static,
  type StreamModel,
  Type,
} from "@tsad/core";
import { loadKernels } from "@tsad/kernels";
import { wasm } from "../generated/shingle-neighbours.js";
import { countOption } from "../options.js";
import { whitening } from "./shingle-metric.js";

const kernels = loadKernels<"correlate" | "sumOfLeast">(wasm);

const options = Type.Object({
  probationaryPeriod: countOption(750, 4, 100_000, "Rows to learn before scoring; also the length of the reference."),
  dim: countOption(19, 1, 500, "Values per shingle."),
  k: countOption(27, 1, 10_000, "Neighbours whose squared distances are summed."),
  holdOff: Type.Boolean({
    default: true,
    description: "After a score of 0.9965 or more, score 0.5 for a fifth of the probationary period.",
  }),
});

type Options = Static<typeof options>;

interface State {
  seen: number;
  held: number;
  centre: number;
  history: Float64Array;
  metric: Float64Array;
  calibration: Float64Array;
}

const HOLD_FROM = 0.9965;
const HELD_SCORE = 0.5;
/** Distances come from products, so differences below this share of their size are rounding. */
const ROUNDING = 1e-11;

class ConformalNeighbours implements StreamModel<State> {
  readonly #state: State;
  readonly #count: number;
  /** The last two probationary periods. The reference is at their start. */
  readonly #history: RingBuffer;
  /** The reference less its centre, and its shingles' squared lengths, from `#start` on. Both slide until a refit. */
  #series: Float64Array = new Float64Array(0);
  #norms: Float64Array = new Float64Array(0);
  #start = 0;
  readonly #query: Float64Array;
  readonly #whitened: Float64Array;

  constructor(
    private readonly options: Options,
    state?: State,
  ) {
    const { probationaryPeriod: period, dim } = options;
    const none = new Float64Array(0);
    this.#state = state ?? { seen: 0, held: 0, centre: 0, history: none, metric: none, calibration: none };
    this.#count = period - dim;
    this.#history = new RingBuffer(2 * period - 1, 1, state?.history);
    this.#query = new Float64Array(dim);
    this.#whitened = new Float64Array(dim);
    if (this.#ready) this.#layOutReference();
  }

  get #ready(): boolean {
    return this.#state.seen >= this.options.probationaryPeriod - 1;
  }

  score(row: Float64Array): number {
    if (!this.#ready) return Number.NaN;
    return this.#state.held > 0 ? HELD_SCORE : this.#rank(this.#strangeness(row[0]));
  }

  learn(row: Float64Array): void {
    this.step(row);
  }

  step(row: Float64Array): number {
    const state = this.#state;
    const { probationaryPeriod: period, holdOff } = this.options;
    let score = Number.NaN;
    if (this.#ready) {
      const strangeness = this.#strangeness(row[0]);
      score = state.held > 0 ? HELD_SCORE : this.#rank(strangeness);
      state.calibration[(state.seen - period + 1) % this.#count] = strangeness;
      if (state.held > 0) state.held--;
      else if (holdOff && score >= HOLD_FROM) state.held = Math.floor(period / 5);
    }
    const slides = this.#history.full;
    this.#history.push(row[0]);
    const phase = (++state.seen + 1) % period;
    if (this.#ready && (phase === 0 || phase === period >> 1)) this.#refit();
    else if (slides) this.#slide();
    return score;
  }

  save(): State {
    return { ...this.#state, history: this.#history.toArray() };
  }

  /** The share of the calibration scores that lie below. */
  #rank(strangeness: number): number {
    const { calibration } = this.#state;
    const limit = strangeness * (1 - 100 * ROUNDING);
    let below = 0;
    for (let i = 0; i < calibration.length; i++) below += +(calibration[i] < limit);
    return below / calibration.length;
  }

  #strangeness(value: number): number {
    const { dim, k } = this.options;
    const { centre } = this.#state;
    const first = this.#history.size - dim + 1;
    for (let j = 0; j < dim - 1; j++) this.#query[j] = this.#history.at(first + j) - centre;
    this.#query[dim - 1] = value - centre;
    return this.#sumOfNearest(this.#query, 0, k);
  }

  #sumOfNearest(values: Float64Array, from: number, k: number): number {
    const { dim } = this.options;
    const { metric } = this.#state;
    const count = this.#count;
    const norm = this.#whiten(values, from);
    const whitened = this.#whitened;
    return kernels((space) => {
      // One block holds the series, the norms, the weights, the distances and scratch space.
      const block = space.reserve(Float64Array, 3 * count + 2 * dim + k + 16);
      const [norms, weights, distances] = [count + dim, 2 * count + dim, 2 * count + 2 * dim];
      block.set(this.#series.subarray(this.#start, this.#start + count + dim - 1));
      block.set(this.#norms.subarray(this.#start, this.#start + count), norms);
      for (let j = 0; j < dim; j++) {
        let weight = 0;
        for (let i = j; i < dim; i++) weight += metric[i * dim + j] * whitened[i];
        block[weights + j] = -2 * weight;
      }
      const base = block.byteOffset;
      const out = base + 8 * distances;
      space.exports.correlate(base, base + 8 * weights, dim, base + 8 * norms, count, out);
      return space.exports.sumOfLeast(out, count, k, norm, ROUNDING * norm, out + 8 * count);
    });
  }

  /** Gives the squared length of a shingle under the metric, and leaves its image in `#whitened`. */
  #whiten(values: Float64Array, from: number): number {
    const { dim } = this.options;
    const { metric } = this.#state;
    const whitened = this.#whitened;
    let norm = 0;
    for (let i = 0; i < dim; i++) {
      let image = 0;
      for (let j = 0; j <= i; j++) image += metric[i * dim + j] * values[from + j];
      whitened[i] = image;
      norm += image * image;
    }
    return norm;
  }

  #slide(): void {
    const last = ++this.#start + this.#count - 1;
    const { dim, probationaryPeriod: period } = this.options;
    this.#series[last + dim - 1] = this.#history.at(period - 2) - this.#state.centre;
    this.#norms[last] = this.#whiten(this.#series, last);
  }

  #refit(): void {
    const state = this.#state;
    const { probationaryPeriod: period, dim, k } = this.options;
    const reference = this.#history.toArray().subarray(0, period - 1);
    const centre = median(reference);
    state.centre = centre;
    const fitted = whitening(
      reference.map((value) => value - centre),
      centre,
      dim,
    );
    if (fitted) state.metric = fitted;
    else if (state.metric.length === 0)
      state.metric = new Float64Array(dim * dim).map((_, i) => +(i % (dim + 1) === 0));
    this.#layOutReference();
    // A shingle of the reference is its own nearest neighbour, hence one more.
    if (state.calibration.length === 0) {
      state.calibration = Float64Array.from({ length: this.#count }, (_, i) =>
        this.#sumOfNearest(this.#series, i, k + 1),
      );
    }
  }

  #layOutReference(): void {
    const period = this.options.probationaryPeriod;
    if (this.#series.length === 0) [this.#series, this.#norms] = [0, 1].map(() => new Float64Array(2 * period));
    this.#start = 0;
    for (let i = 0; i < period - 1; i++) this.#series[i] = this.#history.at(i) - this.#state.centre;
    for (let i = 0; i < this.#count; i++) this.#norms[i] = this.#whiten(this.#series, i);
  }
}

/**
 * O(probationaryPeriod × dim) per row. The score is a rank, so even ordinary data reaches 1 about once a period.
 * @see Burnaev and Ishimtsev (2016), "Conformalized density- and distance-based anomaly detection in time-series data"
 */
export const KNNCAD = defineStreamingDetector({
  type: "KNNCAD",
  description:
    "The rank, from 0 to 1, of the latest shingle's Mahalanobis distance to its neighbours among recent such distances.",
  tags: ["univariate", "context", "bounded", "scale-invariant"],
  options,
  aliases: { initLen: "probationaryPeriod", windowLen: "dim", kNeighbor: "k" },
  typeAliases: { KNNDetector: { k: 5, dim: 7, probationaryPeriod: 150, holdOff: false } },
  check: ({ probationaryPeriod, dim, k }) =>
    probationaryPeriod < dim + k + 2 ? `probationaryPeriod must be at least dim + k + 2 = ${dim + k + 2}.` : undefined,
  threshold: () => FixedThreshold({ cutoff: 1 }),
  create: (chosen, { state }: ModelContext<State>): StreamModel => new ConformalNeighbours(chosen, state),
});
