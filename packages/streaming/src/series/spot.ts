import {
  type Band,
  countOption,
  createMoments,
  defineStreamingDetector,
  FixedThreshold,
  type ModelContext,
  type Moments,
  RingBuffer,
  type Static,
  type StreamModel,
  standardise,
  Type,
} from "@tsad/core";
import { fitPareto, paretoQuantile } from "./pareto.js";

const options = Type.Object({
  prob: Type.Number({
    default: 1e-4,
    exclusiveMinimum: 0,
    exclusiveMaximum: 1,
    description: "The chance that a normal value passes the limit, on each side.",
  }),
  windowLen: countOption(200, 4, 1_000_000, "Rows from which the tails are first fitted."),
  backMeanLen: countOption(20, 0, 1_000_000, "Rows in the moving mean that removes drift; 0 for none."),
  numThresholdUp: countOption(20, 2, 100_000, "How many of those rows form the upper tail."),
  numThresholdDown: countOption(20, 2, 100_000, "How many form the lower tail."),
  devianceRatio: Type.Number({
    default: 0,
    minimum: 0,
    description: "A value within this share of the moving mean scores 0.",
  }),
  globalMemory: Type.Boolean({
    default: true,
    description:
      "Keep adding peaks over the first thresholds. If false, the tails are those of the last windowLen rows.",
  }),
  maxPeaks: countOption(400, 2, 1_000_000, "The most recent peaks that each tail keeps, with globalMemory."),
});

type Options = Static<typeof options>;

interface TailState {
  /** Where the tail begins. */
  threshold: number;
  /** How far past the threshold the limit lies. */
  reach: number;
  rows: number;
  peaks: number;
  unfitted: number;
  excesses: Float64Array;
}

/** A fit is renewed when this share of its peaks is new. */
const STALE = 1 / 4;
/** An alarm counts as a peak of at most this many reaches: it cannot blind the detector, yet a low limit recovers. */
const MAX_EXCESS = 1.5;
const MAX_SHARE = 0.5;

/** The upper tail of `sign` times the values. */
class Tail {
  readonly state: TailState;
  readonly #excesses: RingBuffer;

  constructor(
    private readonly sign: number,
    private readonly size: number,
    private readonly options: Options,
    state?: TailState,
  ) {
    const excesses = new Float64Array(0);
    this.state = state ?? { threshold: Number.NaN, reach: Number.NaN, rows: 0, peaks: 0, unfitted: 0, excesses };
    this.#excesses = new RingBuffer(options.maxPeaks, 1, this.state.excesses);
  }

  limitAt(cutoff: number): number {
    return this.sign * (this.state.threshold + cutoff * this.state.reach);
  }

  score(value: number, level: number): number {
    const excess = this.sign * value - this.state.threshold;
    return excess > 0 ? standardise(excess, this.state.reach, level) : 0;
  }

  learn(value: number, window: RingBuffer): void {
    const { state } = this;
    const excess = this.sign * value - state.threshold;
    state.rows++;
    if (excess <= 0) return;
    if (!this.options.globalMemory || !(state.reach > 0)) {
      this.#fitWindow(window);
      return;
    }
    this.#excesses.push(Math.min(excess, MAX_EXCESS * state.reach));
    state.peaks++;
    if (++state.unfitted >= STALE * this.#excesses.size) this.#fit(this.#excesses.toArray());
  }

  save(): TailState {
    return { ...this.state, excesses: this.#excesses.toArray() };
  }

  #fitWindow(window: RingBuffer): void {
    const values = window.toArray().map((value) => this.sign * value);
    const top = values.sort().subarray(-this.size);
    const excesses = top.map((value) => value - top[0]);
    Object.assign(this.state, { threshold: top[0], rows: window.size, peaks: top.length });
    // Values that tie with the threshold say nothing about the tail beyond it.
    const positive = excesses.filter((excess) => excess > 0);
    this.#fit(positive);
    if (this.options.globalMemory) for (const excess of positive) this.#excesses.push(excess);
  }

  #fit(excesses: Float64Array): void {
    const { state } = this;
    const share = Math.min(MAX_SHARE, (this.options.prob * state.rows) / state.peaks);
    state.reach = paretoQuantile(fitPareto(excesses), share);
    state.unfitted = 0;
  }
}

interface State {
  seen: number;
  last: number;
  drift: unknown;
  window: Float64Array;
  tails: TailState[];
}

export class SpotModel implements StreamModel<State> {
  /** The rows of the moving mean before the current one. */
  readonly #drift: Moments | undefined;
  readonly #window: RingBuffer;
  readonly #upper: Tail;
  readonly #lower: Tail;
  #seen: number;
  #last: number;

  constructor(
    private readonly options: Options,
    state?: State,
  ) {
    const { backMeanLen, windowLen, numThresholdUp, numThresholdDown } = options;
    this.#drift = backMeanLen > 0 ? createMoments(backMeanLen - 1, state?.drift) : undefined;
    this.#window = new RingBuffer(windowLen, 1, state?.window);
    this.#upper = new Tail(1, numThresholdUp, options, state?.tails[0]);
    this.#lower = new Tail(-1, numThresholdDown, options, state?.tails[1]);
    this.#seen = state?.seen ?? 0;
    this.#last = state?.last ?? 0;
  }

  /** The next value scores 1 or more outside these bounds. */
  get limits(): { lower: number; upper: number } {
    return { lower: this.#toValue(this.#lower.limitAt(1)), upper: this.#toValue(this.#upper.limitAt(1)) };
  }

  /** With no moving mean, the expected value lies halfway between the two tails. */
  band(into: Band<number>, first: number, cutoff: number): void {
    const isReady = this.#seen > this.options.windowLen;
    const level = this.#drift?.mean ?? this.#last;
    const negligible = this.options.devianceRatio * Math.abs(level);
    const lower = this.#toValue(this.#lower.limitAt(cutoff));
    const upper = this.#toValue(this.#upper.limitAt(cutoff));
    const centre = this.#drift?.mean ?? (this.#lower.limitAt(0) + this.#upper.limitAt(0)) / 2;
    const margin = this.#drift ? this.#toValue(negligible) - level : negligible;
    into.expected[first] = isReady ? centre : Number.NaN;
    into.lower[first] = margin > 0 ? Math.min(lower, level - margin) : lower;
    into.upper[first] = margin > 0 ? Math.max(upper, level + margin) : upper;
  }

  score(row: Float64Array): number {
    if (this.#seen <= this.options.windowLen) return Number.NaN;
    const residual = this.#residual(row[0]);
    if (this.#isNegligible(row[0], residual)) return 0;
    return Math.max(this.#upper.score(residual, row[0]), this.#lower.score(residual, row[0]));
  }

  learn(row: Float64Array): void {
    const { backMeanLen, windowLen } = this.options;
    const residual = this.#residual(row[0]);
    if (this.#seen >= backMeanLen) this.#window.push(residual);
    if (this.#seen === windowLen || (this.#seen > windowLen && !this.#isNegligible(row[0], residual))) {
      this.#upper.learn(residual, this.#window);
      this.#lower.learn(residual, this.#window);
    }
    this.#drift?.push(row[0]);
    this.#last = row[0];
    this.#seen++;
  }

  save(): State {
    const tails = [this.#upper.save(), this.#lower.save()];
    return { seen: this.#seen, last: this.#last, drift: this.#drift?.save(), window: this.#window.toArray(), tails };
  }

  /** The distance from the moving mean, which includes the value itself. */
  #residual(value: number): number {
    const { backMeanLen } = this.options;
    return this.#drift ? ((value - this.#drift.mean) * (backMeanLen - 1)) / backMeanLen : value;
  }

  #toValue(residual: number): number {
    const { backMeanLen } = this.options;
    return this.#drift ? this.#drift.mean + (residual * backMeanLen) / (backMeanLen - 1) : residual;
  }

  #isNegligible(value: number, residual: number): boolean {
    const level = this.#drift ? value - residual : this.#last;
    return Math.abs(value - level) < this.options.devianceRatio * Math.abs(level);
  }
}

function check({ backMeanLen, windowLen, numThresholdUp, numThresholdDown }: Options): string | undefined {
  if (backMeanLen === 1) return "backMeanLen must be 0, or 2 or more.";
  const needed = backMeanLen + Math.max(numThresholdUp, numThresholdDown);
  return windowLen < needed ? `windowLen must be at least backMeanLen plus the larger tail, ${needed}.` : undefined;
}

/**
 * Amortised O(1) per row.
 * @see Siffer, Fouque, Termier and Largouët (2017), "Anomaly Detection in Streams with Extreme Value Theory"
 */
export const SPOT = defineStreamingDetector({
  type: "SPOT",
  description:
    "Fits both tails of the deviations from a moving mean by extreme value theory. Scores 0 between the tails and 1 at the limit.",
  tags: ["univariate", "context", "bounded", "shift-invariant", "scale-invariant"],
  outputs: ["band"],
  options,
  aliases: { initLen: "windowLen", q: "prob", depth: "backMeanLen" },
  jointAliases: { window_len: "backMeanLen", init_len: "windowLen" },
  typeAliases: { SpotDetector: { devianceRatio: 0.01 }, DSPOT: {} },
  check,
  threshold: () => FixedThreshold({ cutoff: 1 }),
  create: (chosen, { state }: ModelContext<State>): SpotModel => new SpotModel(chosen, state),
});
