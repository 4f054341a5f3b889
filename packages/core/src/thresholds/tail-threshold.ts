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

function tailCutoff(quantileAt: (q: number) => number, lower: number, upper: number, risk: number): number {
  const top = quantileAt(upper);
  const slope = (top - quantileAt(lower)) / Math.log((1 - lower) / (1 - upper));
  return top + slope * Math.log((1 - upper) / risk);
}

/** Each quantile is sought only among the values above the one before. */
function quantilesOf(scores: Float64Array, levels: number[]): Map<number, number> {
  const [copy, last] = [scores.slice(), scores.length - 1];
  const known = new Map<number, number>();
  let start = 0;
  for (const q of levels.toSorted((a, b) => a - b)) {
    known.set(q, quantileInPlace(copy.subarray(start), (q * last - start) / (last - start || 1)));
    start = Math.max(start, Math.floor(q * last) - 1);
  }
  return known;
}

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
    if (pastWarmUp >= 0 && pastWarmUp % REFRESH_EVERY === 0) {
      const { risk, lower, upper } = this.settings;
      this.#cutoff = tailCutoff((q) => this.#sketch.quantile(q), lower, upper, risk);
    }
  }

  /** Where outliers are so many that they reach below `upper`, a tail drawn from lower quantiles shows it. */
  fit(scores: Float64Array): void {
    const { risk, lower, upper } = this.settings;
    const levels = [1 - 2 * (1 - lower), 1 - 4 * (1 - upper)];
    const deepens = levels[0] > 0 && levels[0] < levels[1];
    const known = quantilesOf(scores, deepens ? [lower, upper, ...levels] : [lower, upper]);
    const quantileAt = (q: number): number => known.get(q) as number;
    const deeper = deepens ? tailCutoff(quantileAt, levels[0], levels[1], risk) : Infinity;
    const isMasked = deeper < quantileAt(upper) && quantileAt(levels[1]) > quantileAt(levels[0]);
    this.#cutoff = isMasked ? deeper : tailCutoff(quantileAt, lower, upper, risk);
  }

  save(): State {
    return { cutoff: this.#cutoff, sketch: this.#sketch.save() };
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
