import { defineStreamingDetector, type ModelContext, SeededRandom, type Static, seedOption, Type } from "@tsad/core";
import { countOption } from "../options.js";
import { type Grid, GridModel, type GridState } from "./grid-model.js";
import { Ranges } from "./ranges.js";

const options = Type.Object({
  nRandomCuts: countOption(100, 1, 10_000, "Sparse random projections, each with a histogram."),
  nBins: countOption(10, 1, 1000, "Bins across a projection's range. One more on each side takes the rest."),
  windowLen: countOption(250, 2, 1_000_000, "Rows from which the ranges are taken, and to learn before scoring."),
  memory: Type.Number({
    default: 0.75,
    minimum: 0.1,
    maximum: 1,
    description: "The share of each count that is kept from one window to the next; 1 never forgets.",
  }),
  seed: seedOption(),
});

type Options = Static<typeof options>;

interface Histograms {
  /** A projection times its scale, plus its offset, is a position in bins. */
  scales: Float64Array;
  offsets: Float64Array;
  counts: Float64Array;
  total: number;
}

/** The least range of a projection of features that each span 0 to 1. Anything less is rounding. */
const MIN_SPAN = 1e-9;

class ProjectedHistograms implements Grid {
  readonly #state: Histograms;
  readonly #terms: number;
  readonly #features: Int32Array;
  readonly #weights: Float64Array;

  constructor(
    private readonly options: Options,
    width: number,
    state?: Histograms,
  ) {
    const { nRandomCuts: cuts, nBins, seed } = options;
    const random = new SeededRandom(seed);
    this.#terms = Math.round(Math.sqrt(width));
    this.#features = new Int32Array(cuts * this.#terms);
    for (let cut = 0; cut < cuts; cut++) this.#features.set(random.sample(width, this.#terms), cut * this.#terms);
    this.#weights = Float64Array.from(this.#features, () => random.normal());
    this.#state = state ?? {
      scales: new Float64Array(cuts),
      offsets: new Float64Array(cuts),
      counts: new Float64Array(cuts * (nBins + 2)),
      total: 0,
    };
  }

  visit(point: Float64Array, learns: boolean): number {
    const { nRandomCuts: cuts, nBins } = this.options;
    const { scales, offsets, counts, total } = this.#state;
    const added = learns ? 1 : 0;
    let logs = 0;
    let product = 1;
    for (let cut = 0; cut < cuts; cut++) {
      let position = this.#project(point, cut) * scales[cut] + offsets[cut];
      if (position < 0 || position > nBins + 1) {
        // Past the outer bins the density keeps falling, so that a far point outranks a near one.
        product /= position < 0 ? 1 - position : position - nBins;
        position = position < 0 ? 0 : nBins + 1;
      }
      const bin = cut * (nBins + 2) + (position | 0);
      const count = counts[bin];
      counts[bin] = count + added;
      product *= count + 1;
      if (product > 1e250 || product < 1e-250) {
        logs += Math.log(product);
        product = 1;
      }
    }
    this.#state.total += added;
    return Math.log(total + nBins + 2) - (logs + Math.log(product)) / cuts;
  }

  reset(eachPoint: (take: (point: Float64Array) => void) => void): void {
    const { scales, offsets, counts } = this.#state;
    const lows = scales.map(() => Infinity);
    const highs = scales.map(() => -Infinity);
    eachPoint((point) => {
      for (let cut = 0; cut < lows.length; cut++) {
        const value = this.#project(point, cut);
        if (value < lows[cut]) lows[cut] = value;
        if (value > highs[cut]) highs[cut] = value;
      }
    });
    const { nBins } = this.options;
    for (let cut = 0; cut < lows.length; cut++) {
      // The extremes lie just inside the first and the last bin.
      scales[cut] = (nBins - 0.01) / Math.max(highs[cut] - lows[cut], MIN_SPAN);
      offsets[cut] = 1.005 - lows[cut] * scales[cut];
    }
    counts.fill(0);
    this.#state.total = 0;
  }

  endWindow(): void {
    const { counts } = this.#state;
    const kept = this.options.memory;
    for (let bin = 0; bin < counts.length; bin++) counts[bin] = counts[bin] > 1e-20 ? counts[bin] * kept : 0;
    this.#state.total *= kept;
  }

  save(): Histograms {
    return this.#state;
  }

  #project(point: Float64Array, cut: number): number {
    const features = this.#features;
    const weights = this.#weights;
    let value = 0;
    for (let at = cut * this.#terms, end = at + this.#terms; at < end; at++) value += weights[at] * point[features[at]];
    return value;
  }
}

/**
 * O(nRandomCuts × √features) per row.
 * @see Pevný (2016), "Loda: Lightweight on-line detector of anomalies"
 */
export const StreamingLODA = defineStreamingDetector({
  type: "StreamingLODA",
  description: "The mean surprise of the row in running histograms of sparse random projections.",
  tags: ["multivariate", "bounded", "shift-invariant", "scale-invariant"],
  options,
  aliases: { randomCutsNum: "nRandomCuts", numRandomCuts: "nRandomCuts", numBins: "nBins" },
  typeAliases: { LodaDetector: {} },
  create(chosen, { width, state }: ModelContext<GridState>): GridModel {
    const histograms = new ProjectedHistograms(chosen, width, state?.grid as Histograms | undefined);
    return new GridModel(histograms, new Ranges(width, state?.ranges), chosen.windowLen, state);
  },
});
