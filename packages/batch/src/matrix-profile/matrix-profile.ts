import {
  BatchDetector,
  type BatchMethod,
  type BatchModel,
  type ByMode,
  type Detector,
  defineDetector,
  InputError,
  type Matrix,
  type ModelContext,
  type Static,
  StreamingDetector,
  type StreamModel,
  Type,
} from "@tsad/core";
import { coverRows, jobsOption, matrixProfile, type Profile } from "@tsad/kernels";
import { CausalProfile, type CausalState } from "./causal-profile.js";
import { defaultWindow } from "./default-window.js";
import { type Trail, trailOf } from "./diagonals.js";
import { type Discord, topDiscords } from "./discords.js";

const options = Type.Object({
  windowSize: Type.Optional(
    Type.Integer({
      minimum: 3,
      maximum: 1e6,
      description: "Rows in a window. Defaults to the series' period, or to 64 if it has none.",
    }),
  ),
  normalize: Type.Boolean({
    default: true,
    description: "Compare shapes, whatever their level and size. Turn it off to catch level shifts.",
  }),
  k: Type.Integer({
    default: 1,
    minimum: 1,
    maximum: 256,
    description: "Which nearest neighbour to measure. Above 1, an anomaly cannot hide behind its own repeat.",
  }),
  causal: Type.Boolean({
    default: false,
    description: "Run as a stream: a row scores the window that it ends, against earlier windows only.",
  }),
  history: Type.Integer({
    default: 1000,
    minimum: 8,
    maximum: 1e7,
    description: "With causal, how many earlier windows are kept. Each row costs time in proportion.",
  }),
  nJobs: jobsOption(),
});

type Options = Static<typeof options>;

interface State {
  windowSize: number;
  series: Float64Array;
}

export class MatrixProfileModel implements BatchModel<State> {
  #profile: Profile | undefined;
  #trail: Trail | undefined;

  constructor(
    private readonly series: Float64Array,
    readonly windowSize: number,
    private readonly options: Options,
  ) {}

  /** The training series joined with itself: one entry per window. */
  get profile(): Profile {
    this.#profile ??= matrixProfile(this.series, { ...this.options, window: this.windowSize });
    return this.#profile;
  }

  /** Another series joined with the training series. */
  join(series: ArrayLike<number>): Profile {
    return matrixProfile(series, { ...this.options, window: this.windowSize, reference: this.series });
  }

  /** The most unusual windows that do not overlap, of the training series unless a profile is given. */
  discords(count = 1, profile: Profile = this.profile): Discord[] {
    return topDiscords(profile, this.windowSize, count);
  }

  score({ values, rows }: Matrix): Float64Array {
    return coverRows(this.join(values).distances, this.windowSize, rows);
  }

  /** In a live stream, a row takes the distance from the window that it ends to the training series. */
  follow(state?: unknown): StreamModel {
    const { windowSize } = this;
    this.#trail ??= trailOf(this.series, windowSize);
    return new CausalProfile({ ...this.options, windowSize }, { state: state as CausalState | undefined }, this.#trail);
  }

  save(): State {
    return { windowSize: this.windowSize, series: this.series };
  }
}

const method: BatchMethod<Options, MatrixProfileModel> = {
  fit({ values, rows }, chosen, { notice }) {
    const windowSize = chosen.windowSize ?? defaultWindow(values, notice);
    const needed = windowSize + Math.ceil(windowSize / 4) + chosen.k;
    if (rows < needed) {
      throw new InputError(
        `MatrixProfile needs ${needed} rows for a window of ${windowSize} and k of ${chosen.k}, but has ${rows}. Lower windowSize or give more rows.`,
      );
    }
    const model = new MatrixProfileModel(values.slice(), windowSize, chosen);
    return { model, training: coverRows(model.profile.distances, windowSize, rows) };
  },
  restore: ({ series, windowSize }, chosen) => new MatrixProfileModel(series, windowSize, chosen),
};

const declared = defineDetector({
  type: "MatrixProfile",
  description:
    "Distance from each window of a series to its nearest other window, averaged over those that cover a row.",
  tags: ["batch", "streaming", "univariate", "context", "bounded", "shift-invariant"],
  options,
  aliases: { m: "windowSize", window: "windowSize" },
  typeAliases: {
    STOMP: {},
    Stump: {},
    Aamp: { normalize: false },
    Stumpi: { causal: true },
    LeftSTAMPi: { causal: true },
  },
  check: ({ causal, history, k }) => (causal && history < k ? "history must be at least k." : undefined),
  create: (chosen, context): Detector =>
    chosen.causal
      ? new StreamingDetector(context, (model) => new CausalProfile(chosen, model as ModelContext<CausalState>))
      : new BatchDetector(context, method),
});

/**
 * Exact, in O(n²) time and O(n) memory. Shapes of pure noise all look unusual, so flat noisy series need
 * `normalize: false`.
 * @see Yeh et al. (2016), "Matrix Profile I: All Pairs Similarity Joins for Time Series"
 */
export const MatrixProfile = declared as ByMode<
  typeof declared,
  { causal: true },
  { causal?: false },
  MatrixProfileModel
>;
