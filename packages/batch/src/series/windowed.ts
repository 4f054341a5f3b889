import {
  andThen,
  argMax,
  type BatchDetector,
  type BatchModel,
  type Blueprint,
  type Contributions,
  columnOf,
  countOption,
  createMatrix,
  defineBatchDetector,
  detectorOption,
  InputError,
  isStreaming,
  type Matrix,
  type ModelContext,
  type ModelScores,
  RingBuffer,
  type Saved,
  type Scored,
  type Static,
  type StreamModel,
  saveState,
  sliceRows,
  Type,
} from "@tsad/core";
import { coverRows, dominantPeriod } from "@tsad/kernels";
import { LOF } from "../neighbours/lof.js";

const options = Type.Object({
  detector: detectorOption("The batch detector that scores the windows.", () => LOF()),
  windowSize: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 100_000,
      description: "Rows in a window. Defaults to the series' period, up to 100, or to 10 if it has none.",
    }),
  ),
  stride: countOption(1, 1, 100_000, "Rows from the start of one window to the next."),
});

type Options = Static<typeof options>;

interface State {
  windowSize: number;
  detector: Saved;
}

const WITHOUT_PERIOD = 10;
const LONGEST_DEFAULT = 100;
/** The period is looked for in this many columns at most. */
const PERIOD_COLUMNS = 8;
const MAX_VALUES = 2 ** 28;

function defaultWindow(data: Matrix, stride: number, notice: (message: string) => void): number {
  const periods = Array.from(
    { length: Math.min(data.width, PERIOD_COLUMNS) },
    (_, j) => dominantPeriod(columnOf(data, j)) ?? [],
  ).flat();
  const period = periods.sort((a, b) => a - b)[periods.length >> 1];
  const wanted = Math.min(LONGEST_DEFAULT, Math.max(period ?? 0, WITHOUT_PERIOD), Math.ceil(data.rows / 4));
  const window = Math.max(stride, wanted);
  notice(
    `Windowed found ${period ? `a period of ${period} rows` : "no period"} and uses windows of ${window} rows. Set windowSize to change that.`,
  );
  return window;
}

/** One row per window: its rows, one after another. */
function windowsOf({ rows, width, values }: Matrix, size: number, stride: number): Matrix {
  const count = Math.floor((rows - size) / stride) + 1;
  if (count < 1)
    throw new InputError(
      `A window of ${size} rows does not fit a series of ${rows}. Lower windowSize or give more rows.`,
    );
  if (count * size * width > MAX_VALUES) {
    throw new InputError(
      `${count} windows of ${size * width} values do not fit in memory. Raise stride or lower windowSize.`,
    );
  }
  const windows = createMatrix(count, size * width);
  for (let i = 0; i < count; i++)
    windows.values.set(values.subarray(i * stride * width, (i * stride + size) * width), i * size * width);
  return windows;
}

export class WindowedModel implements BatchModel<State> {
  readonly detector: BatchDetector;

  constructor(
    readonly windowSize: number,
    private readonly options: Options,
    private readonly context: ModelContext<never>,
    saved?: Saved,
  ) {
    const names = Array.from({ length: windowSize }, (_, i) => context.features.map((name) => `${name}[${i}]`)).flat();
    this.detector = context.build(options.detector as Blueprint<BatchDetector>, saved, names);
  }

  score(data: Matrix): ModelScores {
    return this.spread(this.detector.predictNew(windowsOf(data, this.windowSize, this.options.stride)), data);
  }

  /** Gives each row the mean score of the windows that cover it. */
  spread(byWindow: Scored, data: Matrix): ModelScores {
    const { windowSize } = this;
    const { stride } = this.options;
    const byStart = new Float64Array(data.rows - windowSize + 1).fill(Number.NaN);
    for (let i = 0; i < byWindow.scores.length; i++) byStart[i * stride] = byWindow.scores[i];
    const scores = coverRows(byStart, windowSize, data.rows);
    const covered = (byWindow.scores.length - 1) * stride + windowSize;
    // The stride may stop short of the end. One more window, which ends there, scores the rows that are left.
    const last = covered < data.rows ? this.#predict(sliceRows(data, data.rows - windowSize).values) : undefined;
    if (last) scores.fill(last.scores[0], covered);
    const explain = (row: number): Contributions | undefined => {
      if (row >= covered) return this.#byColumn(last, 0);
      const [first, end] = [Math.max(0, Math.ceil((row - windowSize + 1) / stride)), Math.floor(row / stride) + 1];
      return this.#byColumn(byWindow, first + argMax(byWindow.scores.subarray(first, end)));
    };
    return { scores, explain };
  }

  /** In a live stream, a row takes the score of the window that it ends. */
  follow(state?: unknown): StreamModel {
    const { width } = this.context;
    const before = new RingBuffer(Math.max(1, this.windowSize - 1), width, state as Float64Array | undefined);
    const window = new Float64Array(this.windowSize * width);
    const predict = (row: Float64Array): Scored => {
      before.toArray(window).set(row, window.length - width);
      return this.#predict(window);
    };
    const ready = (): boolean => before.size >= this.windowSize - 1;
    return {
      score: (row) => (ready() ? predict(row).scores[0] : Number.NaN),
      explain: (row) => (ready() && this.#byColumn(predict(row), 0)) || row.map(() => 1),
      learn: (row) => before.pushRow(row),
      save: () => before.toArray(),
    };
  }

  save(): State {
    return { windowSize: this.windowSize, detector: saveState(this.detector) };
  }

  #predict(window: Float64Array): Scored {
    return this.detector.predictNew(createMatrix(1, window.length, window));
  }

  #byColumn(scored: Scored | undefined, window: number): Float64Array | undefined {
    const shares = scored?.explain(window)?.shares;
    const totals = new Float64Array(this.context.width);
    for (const [cell, share] of shares?.entries() ?? []) totals[cell % totals.length] += share;
    return shares && totals;
  }
}

/** Holds every window at once: rows × windowSize × columns ÷ stride values. */
export const Windowed = defineBatchDetector({
  type: "Windowed",
  description:
    "Any batch detector on the sliding windows of a series. A row gets the mean score of the windows that cover it.",
  tags: ["multivariate", "context", "explains"],
  options,
  check({ detector, windowSize = Infinity, stride }) {
    if (isStreaming(detector))
      return `${detector.part.type} is a streaming detector. Put Shingle in front of it with Chain.`;
    return stride > windowSize ? "stride must be at most windowSize, or some rows would be in no window." : undefined;
  },
  fit(data, chosen, context) {
    const windowSize = chosen.windowSize ?? defaultWindow(data, chosen.stride, context.notice);
    const windows = windowsOf(data, windowSize, chosen.stride);
    const model = new WindowedModel(windowSize, chosen, context);
    const { canWait, progress } = context;
    return andThen(model.detector.fitWhenReady(windows, { canWait, progress }), (scored) => ({
      model,
      training: model.spread(scored, data),
    }));
  },
  restore: (state: State, chosen, context): WindowedModel =>
    new WindowedModel(state.windowSize, chosen, context, state.detector),
});
