import {
  defineStreamingDetector,
  type ModelContext,
  NORMAL,
  OUTLIER,
  quantileInPlace,
  type Static,
  type StreamModel,
  Type,
  type Verdict,
} from "@tsad/core";
import { countOption } from "../options.js";
import { Nearest } from "./dynamic-index.js";
import { KdIndex } from "./kd-index.js";

const options = Type.Object({
  windowSize: countOption(10_000, 2, 1e8, "Rows in the window, the current one included."),
  maxRadius: Type.Optional(
    Type.Number({
      minimum: 0,
      description: "Rows this near are neighbours. By default it is taken from the first rows.",
    }),
  ),
  minNeighbors: countOption(1, 1, 1e8, "A row with fewer neighbours is flagged."),
  calibrationSize: countOption(256, 2, 1e6, "Rows to learn before scoring, from which the default radius is taken."),
  outlierFraction: Type.Number({
    default: 0.005,
    minimum: 0,
    maximum: 1,
    description: "The default radius leaves this share of those rows with no neighbour.",
  }),
});

type Options = Static<typeof options>;

interface State {
  seen: number;
  /** The squared radius. */
  gap: number;
  points: Float64Array;
}

class StormModel implements StreamModel<State> {
  readonly #index: KdIndex;
  readonly #capacity: number;
  #seen: number;
  #gap: number;

  constructor(
    private readonly options: Options,
    { width, state }: ModelContext<State>,
  ) {
    this.#index = new KdIndex(width);
    this.#capacity = options.windowSize - 1;
    this.#seen = state?.seen ?? 0;
    this.#gap = state?.gap ?? (options.maxRadius ?? Number.NaN) ** 2;
    if (state) this.#index.load(state.points, this.#sites());
  }

  get #size(): number {
    return Math.min(this.#seen, this.#capacity);
  }

  score(row: Float64Array): number | Verdict {
    const { calibrationSize, minNeighbors } = this.options;
    if (this.#seen < calibrationSize) return Number.NaN;
    const neighbours = this.#index.countWithin(row, this.#gap);
    const size = this.#size;
    const threshold = 1 - (minNeighbors - 1) / size;
    return { score: 1 - neighbours / size, label: neighbours < minNeighbors ? OUTLIER : NORMAL, threshold };
  }

  learn(row: Float64Array): void {
    const site = this.#seen % this.#capacity;
    if (this.#seen++ >= this.#capacity) this.#index.remove(site);
    this.#index.add(site, row);
    if (this.#seen === this.options.calibrationSize && this.options.maxRadius === undefined) this.#calibrate();
  }

  save(): State {
    const { width } = this.#index;
    const points = new Float64Array(this.#size * width);
    for (const site of this.#sites()) points.set(this.#index.pointAt(site), site * width);
    return { seen: this.#seen, gap: this.#gap, points };
  }

  #sites(): Int32Array {
    return new Int32Array(this.#size).map((_, site) => site);
  }

  #calibrate(): void {
    const found = new Nearest(1);
    const distances = Float64Array.from(this.#sites(), (site) => {
      this.#index.nearest(this.#index.pointAt(site), site, found.reset());
      return found.size > 0 ? this.#index.distanceOf(found.gaps[0]) : 0;
    });
    // A radius equal to a distance in the data must still reach it after squaring.
    this.#gap = quantileInPlace(distances, 1 - this.options.outlierFraction) ** 2 * (1 + 4 * Number.EPSILON);
  }
}

/**
 * One range search in a k-d tree per row. The radius is in the data's units, so give the columns like scales.
 * @see Angiulli and Fassetti (2007), "Detecting Distance-Based Outliers in Streams of Data"
 */
export const ExactStorm = defineStreamingDetector({
  type: "ExactStorm",
  description: "The share of the window's rows that lie beyond a radius. A row with too few neighbours is flagged.",
  tags: ["multivariate", "bounded", "shift-invariant", "scale-invariant"],
  options,
  threshold: () => undefined,
  create: (chosen, context: ModelContext<State>): StreamModel => new StormModel(chosen, context),
});
