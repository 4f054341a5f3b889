import {
  andThen,
  BatchDetector,
  type BatchMethod,
  type BatchModel,
  type Contributions,
  countOption,
  createMoments,
  type Detector,
  defineDetector,
  detectorOption,
  FixedThreshold,
  finiteValues,
  isStreaming,
  type Matrix,
  type ModelContext,
  type ModelScores,
  type Moments,
  RingBuffer,
  RobustZScore,
  rowByRow,
  type Saved,
  type Scored,
  type Static,
  StreamingDetector,
  type StreamModel,
  saveState,
  standardise,
  Type,
} from "@tsad/core";

const sigmas = (initial: number, description: string): Type.TNumber =>
  Type.Number({ default: initial, minimum: 0, description });

const options = Type.Object({
  detector: detectorOption("Gives the raw scores.", () => RobustZScore()),
  sigma: sigmas(3, "A raw score within this many standard deviations of the mean becomes 0."),
  extremeSigma: sigmas(
    5,
    "One beyond this many becomes 1. Between the two, it becomes its place in the scores' range.",
  ),
  isGlobal: Type.Boolean({
    default: true,
    description: "Use all scores so far, or only the last windowLen. A fitted detector uses its training scores.",
  }),
  windowLen: countOption(100, 2, 1_000_000, "Scores in the window, the current one included; also the warm-up."),
  holdOff: countOption(
    0,
    0,
    1e9,
    "Rows that score 0 after one that did not, so that an event scores once. For a streaming detector.",
  ),
});

type Options = Static<typeof options>;

interface Spread {
  count: number;
  mean: number;
  squares: number;
}

/** Holds a raw score against the others and itself. A low score is no anomaly, however unusual. */
function normalize(score: number, others: Spread, range: () => number[], options: Options): number {
  const count = others.count + 1;
  const gap = score - others.mean;
  const deviation = Math.sqrt((others.squares + (gap * gap * others.count) / count) / count);
  if (!(gap > 0)) return Number.isNaN(gap) ? gap : 0;
  const distance = standardise((gap * others.count) / count, deviation, others.mean);
  if (distance > options.extremeSigma || deviation === Infinity) return 1;
  if (distance <= options.sigma) return 0;
  const [least, most] = range();
  return (score - least) / (Math.max(most, score) - least);
}

interface StreamState {
  inner: Saved;
  moments: unknown;
  recent: Float64Array;
  range: number[];
  held: number;
}

class NormalizedStream implements StreamModel<StreamState> {
  readonly #moments: Moments;
  readonly #recent: RingBuffer;
  readonly #range: number[];
  #held: number;

  constructor(
    private readonly options: Options,
    private readonly inner: StreamingDetector,
    private readonly features: readonly string[],
    state?: StreamState,
  ) {
    this.#moments = createMoments(options.isGlobal ? 0 : options.windowLen - 1, state?.moments);
    this.#recent = new RingBuffer(options.windowLen - 1, 1, state?.recent);
    this.#held = state?.held ?? 0;
    this.#range = state?.range ?? [Infinity, -Infinity];
  }

  score(row: Float64Array, time: number): number {
    return this.#normalize(this.inner.score(row, time));
  }

  learn(row: Float64Array, time: number): void {
    this.step(row, time);
  }

  step(row: Float64Array, time: number): number {
    const { score } = this.inner.step(row, time);
    if (Number.isNaN(score)) return score;
    const normalized = this.#normalize(score);
    this.#held = normalized > 0 ? this.options.holdOff : Math.max(0, this.#held - 1);
    this.#moments.push(score);
    this.#recent.push(score);
    widen(this.#range, score);
    return normalized;
  }

  explain(row: Float64Array, time: number): Contributions {
    return sharesByName(this.inner.explain(row, time).shares, this.inner.features, this.features);
  }

  save(): StreamState {
    const moments = this.#moments.save();
    return {
      inner: saveState(this.inner),
      moments,
      recent: this.#recent.toArray(),
      range: this.#range,
      held: this.#held,
    };
  }

  #normalize(score: number): number {
    if (!this.#recent.full || Number.isNaN(score)) return Number.NaN;
    if (this.#held > 0) return 0;
    const range = (): number[] => (this.options.isGlobal ? this.#range : rangeOf(this.#recent.toArray()));
    return normalize(score, this.#moments, range, this.options);
  }
}

function widen(range: number[], score: number): number[] {
  range[0] = Math.min(range[0], score);
  range[1] = Math.max(range[1], score);
  return range;
}

const rangeOf = (scores: Float64Array): number[] => scores.reduce(widen, [Infinity, -Infinity]);

interface FittedState {
  inner: Saved;
  spread: Spread;
  range: number[];
}

class NormalizedBatch implements BatchModel<FittedState> {
  constructor(
    private readonly options: Options,
    private readonly inner: BatchDetector,
    private readonly features: readonly string[],
    private readonly training: Omit<FittedState, "inner">,
  ) {}

  score(data: Matrix): ModelScores {
    return this.present(this.inner.predictNew(data));
  }

  present({ scores, extras, explain }: Scored): ModelScores {
    return {
      scores: scores.map((score) => this.#normalize(score)),
      extras,
      explain: (row) => sharesByName(explain(row)?.shares ?? [], this.inner.features, this.features),
    };
  }

  follow(state?: unknown): StreamModel | undefined {
    const stream = rowByRow(this.inner, state);
    return (
      stream && {
        score: (row, time) => this.#normalize(stream.predict(row, time).score),
        step: (row, time) => this.#normalize(stream.step(row, time).score),
        learn: (row, time) => stream.learn(row, time),
        save: () => stream.save(),
      }
    );
  }

  save(): FittedState {
    return { inner: saveState(this.inner), spread: this.training.spread, range: this.training.range };
  }

  #normalize(score: number): number {
    return normalize(score, this.training.spread, () => this.training.range, this.options);
  }
}

/** The inner detector may read only some of the columns. */
function sharesByName(shares: ArrayLike<number>, names: readonly string[], all: readonly string[]): number[] {
  return all.map((name) => shares[names.indexOf(name)] ?? 0);
}

const batchMethod: BatchMethod<Options, NormalizedBatch> = {
  fit(data, chosen, context) {
    const inner = context.build(chosen.detector) as BatchDetector;
    return andThen(inner.fitWhenReady(data, context), (scored) => {
      const scores = finiteValues(scored.scores);
      const { mean, deviation } = inner.scoreSummary;
      const spread = { count: scores.length, mean, squares: scores.length * deviation ** 2 };
      const model = new NormalizedBatch(chosen, inner, context.features, { spread, range: rangeOf(scores) });
      return { model, training: model.present(scored) };
    });
  },
  restore: (state, chosen, context) =>
    new NormalizedBatch(chosen, context.build(chosen.detector, state.inner) as BatchDetector, context.features, state),
  readsContext: ({ detector }) => (detector.build() as BatchDetector).readsContext,
};

function streamModel(chosen: Options, context: ModelContext): StreamModel {
  const state = context.state as StreamState | undefined;
  const inner = context.build(chosen.detector, state?.inner) as StreamingDetector;
  return new NormalizedStream(chosen, inner, context.features, state);
}

export const Normalized = defineDetector({
  type: "Normalized",
  description:
    "Brings any detector's scores to 0 to 1: 0 for a usual score, and more only some sigmas above their mean.",
  tags: ["streaming", "batch", "multivariate", "context", "bounded", "explains", "accepts-missing"],
  options,
  aliases: { normalizedSigma: "sigma", normalizedGlobal: "isGlobal" },
  typeAliases: { ZScoreCalibrator: {} },
  check: ({ holdOff, detector }) =>
    holdOff > 0 && !isStreaming(detector) ? "holdOff needs a streaming detector. Use alarm.coolDown." : undefined,
  threshold: () => FixedThreshold({ cutoff: Number.EPSILON }),
  create: (chosen, context): Detector =>
    isStreaming(chosen.detector)
      ? new StreamingDetector(context, (model) => streamModel(chosen, model))
      : new BatchDetector(context, batchMethod),
});
