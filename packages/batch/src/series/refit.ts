import {
  type BatchDetector,
  type Blueprint,
  bandByName,
  bandOf,
  type Contributions,
  concatRows,
  countOption,
  defineStreamingDetector,
  detectorOption,
  type Explanation,
  isStreaming,
  type Matrix,
  type ModelContext,
  predictionAt,
  RingBuffer,
  type Saved,
  type Scored,
  type Static,
  type StreamModel,
  saveState,
  singleRow,
  sliceRows,
  Type,
  type Verdict,
} from "@tsad/core";
import { IsolationForest } from "../isolation-forest.js";

const options = Type.Object({
  detector: detectorOption("The batch detector.", () => IsolationForest()),
  windowSize: countOption(1000, 2, 1e7, "How many recent rows each fit gets."),
  refitEvery: countOption(250, 1, 1e9, "Rows between fits."),
  warmUp: Type.Optional(
    Type.Integer({
      minimum: 2,
      maximum: 1e7,
      description:
        "Rows before the first fit. Defaults to a quarter of the window, or all of it for a series detector.",
    }),
  ),
});

type Options = Static<typeof options>;

interface State {
  rows: Float64Array;
  times: Float64Array;
  untilFit: number;
  detector?: Saved;
}

export class RefitModel implements StreamModel<State> {
  /** The latest fit; undefined during warm-up. */
  detector: BatchDetector | undefined;
  readonly #blueprint: Blueprint<BatchDetector>;
  readonly #rows: RingBuffer;
  readonly #times: RingBuffer;
  #untilFit: number;
  #follows = false;

  constructor(
    private readonly options: Options,
    private readonly context: ModelContext<State>,
  ) {
    const { windowSize, warmUp } = options;
    const { state, width } = context;
    this.#blueprint = options.detector as Blueprint<BatchDetector>;
    this.#rows = new RingBuffer(windowSize, width, state?.rows);
    this.#times = new RingBuffer(windowSize, 1, state?.times);
    const firstFit = this.#blueprint.build().readsContext ? windowSize : Math.max(2, Math.ceil(windowSize / 4));
    this.#untilFit = state?.untilFit ?? warmUp ?? firstFit;
    if (state?.detector) this.#adopt(context.build(this.#blueprint, state.detector));
  }

  score(row: Float64Array, time: number): number | Verdict {
    if (!this.detector) return Number.NaN;
    const scored = this.#judge(this.detector, row, time);
    const { modelId: _, ...verdict } = predictionAt(scored, scored.scores.length - 1, "");
    const band = bandOf(verdict);
    return {
      ...verdict,
      ...(band && bandByName(band, this.detector.features, this.context.features, () => Number.NaN)),
    };
  }

  learn(row: Float64Array, time: number): void {
    const { detector } = this;
    // A fitted detector's own stream carries its context and its alarm.
    if (detector && this.#follows) detector.process(singleRow(row, time));
    this.#rows.pushRow(row);
    this.#times.push(time);
    this.#untilFit = Math.max(0, this.#untilFit - 1);
    if (this.#untilFit > 0) return;
    const recent = this.#recent();
    const fitted = this.context.build(this.#blueprint).fit(recent);
    this.#adopt(fitted);
    this.#untilFit = this.options.refitEvery;
    // A stream that is not ready at once catches up on the rows that it was fitted to.
    if (this.#follows && Number.isNaN(fitted.peek(sliceRows(recent, recent.rows - 1)).scores[0]))
      fitted.process(recent);
  }

  explain(row: Float64Array, time: number): Contributions {
    const scored = this.detector && this.#judge(this.detector, row, time);
    const explanation: Explanation | undefined = scored?.explain(scored.scores.length - 1);
    const features = this.detector?.features ?? [];
    const shares = this.context.features.map((name) => explanation?.shares[features.indexOf(name)] ?? 0);
    return { ...explanation, shares };
  }

  save(): State {
    const detector = this.detector && saveState(this.detector);
    return { rows: this.#rows.toArray(), times: this.#times.toArray(), untilFit: this.#untilFit, detector };
  }

  #adopt(detector: BatchDetector): void {
    this.detector = detector;
    this.#follows = detector.canStream && (detector.readsContext || this.#blueprint.options.alarm !== undefined);
  }

  /** Results whose last row is this one. A detector that needs a whole series gets the recent rows with it. */
  #judge(detector: BatchDetector, row: Float64Array, time: number): Scored {
    if (this.#follows || !detector.readsContext) return detector.peek(singleRow(row, time));
    return detector.predictNew(concatRows([this.#recent(), singleRow(row, time)]));
  }

  #recent(): Matrix {
    const times = this.#times.toArray();
    const rows = { rows: times.length, width: this.context.width, values: this.#rows.toArray() };
    return times.some(Number.isNaN) ? rows : { ...rows, times };
  }
}

/** Labels come from each fit's own threshold. Anomalies stay in the window and are fitted too. */
export const Refit = defineStreamingDetector({
  type: "Refit",
  description:
    "Any batch detector in a stream: it scores each row as new, and is fitted again on the recent rows now and then.",
  tags: ["multivariate", "bounded", "explains"],
  outputs: ["band", "reason", "gaps"],
  options,
  check: ({ detector }) =>
    isStreaming(detector) ? `${detector.part.type} streams already. Use it without Refit.` : undefined,
  threshold: () => undefined,
  create: (chosen, context: ModelContext<State>): RefitModel => new RefitModel(chosen, context),
});
