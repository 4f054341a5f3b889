import Type, { type Static } from "typebox";
import { definePart } from "../spec/define.js";
import type { PartContext } from "../spec/types.js";
import { QuantileSketch, type QuantileSketchState } from "../stats/quantile-sketch.js";
import { quantiles } from "../stats/quantiles.js";
import { exceeds, type Threshold } from "./threshold.js";

const share = { exclusiveMinimum: 0, exclusiveMaximum: 1 };
const options = Type.Object({
  risk: Type.Number({
    ...share,
    default: 1e-3,
    description: "The chance that a normal score is flagged, if the tail is exponential.",
  }),
  lower: Type.Number({ ...share, default: 0.75, description: "The quantile where the tail is taken to begin." }),
  upper: Type.Number({
    ...share,
    default: 0.95,
    description: "The quantile that sets its slope. Outliers should lie above it.",
  }),
  warmUp: Type.Integer({
    default: 100,
    minimum: 1,
    maximum: 1e9,
    description: "Scores of a stream to see before flagging any.",
  }),
  initial: Type.Optional(Type.Number({ description: "A cutoff for the warm-up, where scores have a known scale." })),
  floor: Type.Optional(Type.Number({ description: "The cutoff never falls below this." })),
});

interface State {
  cutoff: number;
  sketch: QuantileSketchState;
}

const SKETCH_SIZE = 128;
const REFRESH_EVERY = 16;

/** Takes the levels of two quantiles, and the scores at them. */
function tailCutoff(lower: number, upper: number, start: number, top: number, risk: number): number {
  const slope = (top - start) / Math.log((1 - lower) / (1 - upper));
  return top + slope * Math.log((1 - upper) / risk);
}

class ExponentialTail implements Threshold {
  readonly #sketch: QuantileSketch;
  #cutoff: number;

  constructor(
    private readonly settings: Static<typeof options>,
    state?: State,
  ) {
    this.#sketch = new QuantileSketch(state?.sketch, SKETCH_SIZE);
    this.#cutoff = state?.cutoff ?? this.#floored(settings.initial ?? Number.NaN);
  }

  cutoff(): number {
    return this.#cutoff;
  }

  flags(score: number): boolean {
    return exceeds(score, this.#cutoff);
  }

  learn(score: number): void {
    this.#sketch.push(score);
    const pastWarmUp = this.#sketch.count - this.settings.warmUp;
    if (pastWarmUp >= 0 && pastWarmUp % REFRESH_EVERY === 0) {
      const { risk, lower, upper } = this.settings;
      const sketch = this.#sketch;
      this.#cutoff = this.#floored(tailCutoff(lower, upper, sketch.quantile(lower), sketch.quantile(upper), risk));
    }
  }

  /** Where outliers are so many that they reach below `upper`, a tail drawn from lower quantiles shows it. */
  fit(scores: Float64Array): void {
    const { risk, lower, upper } = this.settings;
    const deep = [1 - 2 * (1 - lower), 1 - 4 * (1 - upper)];
    const deepens = deep[0] > 0 && deep[0] < deep[1];
    const [start, top, deepStart, deepTop] = quantiles(scores, [lower, upper, ...(deepens ? deep : [])]);
    const deeper = deepens && deepTop > deepStart ? tailCutoff(deep[0], deep[1], deepStart, deepTop, risk) : Infinity;
    this.#cutoff = this.#floored(deeper < top ? deeper : tailCutoff(lower, upper, start, top, risk));
  }

  save(): State {
    return { cutoff: this.#cutoff, sketch: this.#sketch.save() };
  }

  #floored(cutoff: number): number {
    return Math.max(cutoff, this.settings.floor ?? -Infinity);
  }
}

export const TailThreshold = definePart({
  type: "TailThreshold",
  kind: "threshold",
  description:
    "Needs no share of outliers: extends an exponential tail through two quantiles of the scores, which the outliers themselves barely move.",
  options,
  check: ({ lower, upper }) => (lower < upper ? undefined : "lower must be below upper."),
  create: (chosen, { state }: PartContext<State>): Threshold => new ExponentialTail(chosen, state),
});
