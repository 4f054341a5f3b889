import {
  countOption,
  defineStreamingDetector,
  FixedThreshold,
  InputError,
  JUMP_SCORE,
  type ModelContext,
  mean,
  RingBuffer,
  type Static,
  type StreamModel,
  Type,
} from "@tsad/core";
import { erf } from "@tsad/kernels";
import { Nearest } from "./dynamic-index.js";
import { KdIndex } from "./kd-index.js";

const options = Type.Object({
  numNeighbors: countOption(10, 1, 1000, "Neighbours from which a row's spread is estimated."),
  extent: Type.Number({ default: 3, exclusiveMinimum: 0, description: "Standard deviations that count as usual (λ)." }),
  windowSize: countOption(500, 3, 1e7, "Rows per window. A row is scored against the window before its own."),
  initialX: Type.Optional(
    Type.Array(Type.Array(Type.Number(), { minItems: 1 }), {
      description: "Reference rows that never change, in place of the windows.",
    }),
  ),
  expectation: Type.Optional(
    Type.Enum(["local", "global"], {
      description:
        "Hold a row's spread against its neighbours' or against the whole reference's. Defaults to global with initialX, else to local.",
    }),
  ),
});

type Options = Static<typeof options>;

interface State {
  reference: Float64Array;
  current: Float64Array;
}

/** How much wider a row's neighbourhood is than expected. Among duplicates nothing gives a scale. */
function excess(spread: number, expected: number): number {
  if (expected > 0) return spread / expected - 1;
  return spread > 0 ? JUMP_SCORE : 0;
}

class Reference {
  readonly #index: KdIndex;
  readonly #found: Nearest;
  readonly #spreads: Float64Array;
  readonly #globalSpread: number | undefined;
  readonly #unit: number;

  constructor(
    readonly rows: Float64Array,
    width: number,
    { numNeighbors: k, extent, initialX, expectation = initialX ? "global" : "local" }: Options,
  ) {
    const sites = new Int32Array(rows.length / width).map((_, site) => site);
    const neighbours = new Int32Array(sites.length * k);
    this.#index = new KdIndex(width);
    this.#index.load(rows.slice(), sites.slice());
    this.#found = new Nearest(k);
    this.#spreads = Float64Array.from(sites, (site) => {
      const spread = this.#spreadOf(this.#index.pointAt(site), site);
      neighbours.set(this.#found.sites, site * k);
      return spread;
    });
    const expected = this.#spreads.map((_, site) => this.#meanSpread(neighbours, site * k));
    // A row beside duplicates has no finite excess, and would drown all the others.
    const squares = expected.map((value, site) => (value > 0 ? excess(this.#spreads[site], value) ** 2 : 0));
    this.#unit = extent * Math.sqrt(2 * mean(squares));
    this.#globalSpread = expectation === "global" ? mean(expected) : undefined;
  }

  probability(row: Float64Array): number {
    const spread = this.#spreadOf(row, -1);
    const factor = excess(spread, this.#globalSpread ?? this.#meanSpread(this.#found.sites, 0));
    return factor > 1e-12 ? erf(factor / this.#unit) : 0;
  }

  /** The root mean square of the distances to the neighbours. */
  #spreadOf(row: Float64Array, skip: number): number {
    const { gaps } = this.#found;
    this.#index.nearest(row, skip, this.#found.reset());
    let total = 0;
    for (let i = 0; i < gaps.length; i++) total += gaps[i];
    return this.#index.distanceOf(total / gaps.length);
  }

  #meanSpread(sites: Int32Array, from: number): number {
    const k = this.#found.sites.length;
    let total = 0;
    for (let i = from; i < from + k; i++) total += this.#spreads[sites[i]];
    return total / k;
  }
}

class LoopModel implements StreamModel<State> {
  #reference: Reference | undefined;
  #current: RingBuffer;

  constructor(
    private readonly options: Options,
    { width, state }: ModelContext<State>,
  ) {
    const { initialX, windowSize } = options;
    const misfit = initialX?.find((row) => row.length !== width);
    if (misfit) throw new InputError(`A row of initialX has ${misfit.length} values, but the data has ${width}.`);
    const rows = initialX ? Float64Array.from(initialX.flat()) : state?.reference;
    if (rows?.length) this.#reference = new Reference(rows, width, options);
    this.#current = new RingBuffer(windowSize, width, state?.current);
  }

  score(row: Float64Array): number {
    return this.#reference ? this.#reference.probability(row) : Number.NaN;
  }

  learn(row: Float64Array): void {
    if (this.options.initialX) return;
    this.#current.pushRow(row);
    if (!this.#current.full) return;
    this.#reference = new Reference(this.#current.toArray(), row.length, this.options);
    this.#current = new RingBuffer(this.options.windowSize, row.length);
  }

  save(): State {
    const reference = this.options.initialX ? undefined : this.#reference?.rows;
    return { reference: reference ?? new Float64Array(0), current: this.#current.toArray() };
  }
}

/**
 * Two neighbour searches per row, amortised.
 * @see Kriegel, Kröger, Schubert and Zimek (2009), "LoOP: Local Outlier Probabilities"
 */
export const LoOP = defineStreamingDetector({
  type: "LoOP",
  description: "The local outlier probability, from 0 to 1, against a reference window.",
  tags: ["multivariate", "bounded", "shift-invariant", "scale-invariant"],
  options,
  aliases: { nNeighbors: "numNeighbors", windowLen: "windowSize" },
  typeAliases: { LocalOutlierProbability: {} },
  check: ({ initialX, windowSize, numNeighbors }) =>
    (initialX?.length ?? windowSize) > numNeighbors
      ? undefined
      : "the reference must have more rows than numNeighbors.",
  threshold: () => FixedThreshold({ cutoff: 0.95 }),
  create: (chosen, context: ModelContext<State>): StreamModel => new LoopModel(chosen, context),
});
