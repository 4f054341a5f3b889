import {
  countOption,
  defineStreamingDetector,
  FixedThreshold,
  type ModelContext,
  median,
  RingBuffer,
  type Static,
  type StreamModel,
  Type,
} from "@tsad/core";
import { claimArena } from "../arena.js";
import { whitening } from "./shingle-metric.js";

const options = Type.Object({
  probationaryPeriod: countOption(750, 4, 100_000, "Rows to learn before scoring; also the length of the reference."),
  dim: countOption(19, 1, 500, "Values per shingle."),
  k: countOption(27, 1, 10_000, "Neighbours whose squared distances are summed."),
  holdOff: Type.Boolean({
    default: false,
    description:
      "After a score of 0.9965 or more, score 0.5 for a fifth of the probationary period, as NAB's entry does.",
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

class ConformalNeighbours implements StreamModel<State> {
  readonly #state: Omit<State, "history">;
  readonly #count: number;
  /** The last two probationary periods. The reference is at their start. */
  readonly #history: RingBuffer;
  /** The reference less its centre, and its shingles' squared lengths, from `#start` on. Both slide until a refit. */
  readonly #series: Float64Array;
  readonly #norms: Float64Array;
  #start = 0;
  readonly #query: Float64Array;
  readonly #kernels;
  readonly #reference: number;

  constructor(
    private readonly options: Options,
    state?: State,
  ) {
    const { probationaryPeriod: period, dim, k } = options;
    const arena = claimArena();
    const doubles = (length: number): Float64Array => arena.reserve(Float64Array, length);
    const count = period - dim;
    const metric = doubles(dim * dim);
    metric.set(state?.metric ?? metric.map((_, i) => +(i % (dim + 1) === 0)));
    const calibration = state ? arena.copy(state.calibration) : doubles(count);
    this.#state = { seen: 0, held: 0, centre: 0, ...state, metric, calibration };
    this.#count = count;
    this.#history = new RingBuffer(2 * period - 1, 1, state?.history);
    [this.#series, this.#norms, this.#query] = [2 * period, 2 * period, dim].map(doubles);
    const scratch = [dim, dim, count + 8, k + 2].map(doubles);
    this.#reference = arena.record(dim, count, metric, this.#series, this.#norms, ...scratch).byteOffset;
    this.#kernels = arena.exports;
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
    return this.#kernels.countBelow(calibration.byteOffset, this.#count, strangeness) / this.#count;
  }

  #strangeness(value: number): number {
    const { dim, k } = this.options;
    const { centre } = this.#state;
    const first = this.#history.size - dim + 1;
    for (let j = 0; j < dim - 1; j++) this.#query[j] = this.#history.at(first + j) - centre;
    this.#query[dim - 1] = value - centre;
    return this.#kernels.sumOfNearest(this.#reference, this.#query.byteOffset, this.#start, k);
  }

  #measure(shingle: number): void {
    this.#norms[shingle] = this.#kernels.whiten(this.#reference, this.#series.byteOffset + 8 * shingle);
  }

  #slide(): void {
    const last = ++this.#start + this.#count - 1;
    const { dim, probationaryPeriod: period } = this.options;
    this.#series[last + dim - 1] = this.#history.at(period - 2) - this.#state.centre;
    this.#measure(last);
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
    if (fitted) state.metric.set(fitted);
    this.#layOutReference();
    if (state.seen >= period) return;
    // A shingle of the reference is its own nearest neighbour, hence one more.
    for (let i = 0; i < this.#count; i++) {
      state.calibration[i] = this.#kernels.sumOfNearest(this.#reference, this.#series.byteOffset + 8 * i, 0, k + 1);
    }
  }

  #layOutReference(): void {
    const period = this.options.probationaryPeriod;
    this.#start = 0;
    for (let i = 0; i < period - 1; i++) this.#series[i] = this.#history.at(i) - this.#state.centre;
    for (let i = 0; i < this.#count; i++) this.#measure(i);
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
  typeAliases: { KNNDetector: { k: 5, dim: 7, probationaryPeriod: 150 } },
  check: ({ probationaryPeriod, dim, k }) =>
    probationaryPeriod < dim + k + 2 ? `probationaryPeriod must be at least dim + k + 2 = ${dim + k + 2}.` : undefined,
  threshold: () => FixedThreshold({ cutoff: 1 }),
  create: (chosen, { state }: ModelContext<State>): StreamModel => new ConformalNeighbours(chosen, state),
});
