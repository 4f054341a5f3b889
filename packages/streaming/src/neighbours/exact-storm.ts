import {
  countOption,
  createMatrix,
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
import { NeighbourIndex } from "@tsad/kernels";
import { claimArena } from "../arena.js";

const options = Type.Object({
  windowSize: countOption(10_000, 3, 1e8, "Rows in the window, the current one included."),
  maxRadius: Type.Optional(
    Type.Number({
      minimum: 0,
      description: "Rows this near are neighbours. By default it is taken from the first rows.",
    }),
  ),
  minNeighbors: countOption(5, 1, 1e8, "A row with fewer neighbours is flagged."),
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
  panels: Float64Array;
}

/** Rows lie in panels of this many, feature by feature, so that the kernel compares them side by side. */
const PANEL = 8;

class StormModel implements StreamModel<State> {
  readonly #capacity: number;
  readonly #panels: Float64Array;
  readonly #query: Float64Array;
  readonly #kernels;
  #seen: number;
  #gap: number;

  constructor(
    private readonly options: Options,
    { width, state }: ModelContext<State>,
  ) {
    const arena = claimArena();
    this.#capacity = options.windowSize - 1;
    this.#panels = arena.reserve(Float64Array, (this.#capacity + PANEL) * width);
    this.#query = arena.reserve(Float64Array, width);
    this.#kernels = arena.exports;
    this.#seen = state?.seen ?? 0;
    this.#gap = state?.gap ?? (options.maxRadius ?? Number.NaN) ** 2;
    if (state) this.#panels.set(state.panels);
  }

  get #size(): number {
    return Math.min(this.#seen, this.#capacity);
  }

  score(row: Float64Array): number | Verdict {
    const { calibrationSize, minNeighbors } = this.options;
    if (this.#seen < calibrationSize) return Number.NaN;
    const size = this.#size;
    this.#query.set(row);
    const { byteOffset: query } = this.#query;
    const neighbours = this.#kernels.countWithin(this.#panels.byteOffset, size, query, row.length, this.#gap);
    const threshold = 1 - (minNeighbors - 1) / size;
    return { score: 1 - neighbours / size, label: neighbours < minNeighbors ? OUTLIER : NORMAL, threshold };
  }

  learn(row: Float64Array): void {
    const slot = this.#seen++ % this.#capacity;
    const start = (slot - (slot % PANEL)) * row.length + (slot % PANEL);
    // Places in a new panel that hold no row yet are near nothing.
    if (this.#seen <= this.#capacity && slot % PANEL === 0)
      this.#panels.fill(Number.NaN, start, start + PANEL * row.length);
    for (let j = 0; j < row.length; j++) this.#panels[start + PANEL * j] = row[j];
    if (this.#seen === this.options.calibrationSize && this.options.maxRadius === undefined) this.#calibrate();
  }

  save(): State {
    const used = Math.ceil(this.#size / PANEL) * PANEL * this.#query.length;
    return { seen: this.#seen, gap: this.#gap, panels: this.#panels.subarray(0, used) };
  }

  #calibrate(): void {
    const rows = createMatrix(this.#size, this.#query.length);
    const { width, values } = rows;
    for (let i = 0; i < values.length; i++) {
      const slot = Math.floor(i / width);
      values[i] = this.#panels[(slot - (slot % PANEL)) * width + (slot % PANEL) + PANEL * (i % width)];
    }
    const { distances } = new NeighbourIndex(rows, {}).nearest(1);
    // A radius equal to a distance in the data must still reach it after squaring.
    this.#gap = quantileInPlace(distances, 1 - this.options.outlierFraction) ** 2 * (1 + 1e-12);
  }
}

/**
 * O(windowSize × features) per row. The radius is in the data's units, so give the columns like scales.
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
