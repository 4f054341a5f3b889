import Type, { type Static } from "typebox";
import { definePart } from "../spec/define.js";
import type { PartContext } from "../spec/types.js";
import { QuantileSketch, type QuantileSketchState } from "../stats/quantile-sketch.js";
import { quantileInPlace } from "../stats/summary.js";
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

class ExponentialTail implements Threshold {
  readonly #sketch: QuantileSketch;
  #cutoff: number;

  constructor(
    private readonly settings: Static<typeof options>,
    state?: State,
  ) {
    this.#sketch = new QuantileSketch(state?.sketch, SKETCH_SIZE);
    this.#cutoff = state?.cutoff ?? settings.initial ?? Number.NaN;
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
    if (pastWarmUp >= 0 && pastWarmUp % REFRESH_EVERY === 0) this.#extrapolate((q) => this.#sketch.quantile(q));
  }

  fit(scores: Float64Array): void {
    const copy = scores.slice();
    this.#extrapolate((q) => quantileInPlace(copy, q));
  }

  save(): State {
    return { cutoff: this.#cutoff, sketch: this.#sketch.save() };
  }

  #extrapolate(quantileAt: (q: number) => number): void {
    const { risk, lower, upper, floor = -Infinity } = this.settings;
    const top = quantileAt(upper);
    const slope = (top - quantileAt(lower)) / Math.log((1 - lower) / (1 - upper));
    this.#cutoff = Math.max(floor, top + slope * Math.log((1 - upper) / risk));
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
