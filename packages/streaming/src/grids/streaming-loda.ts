import {
  countOption,
  defineStreamingDetector,
  type ModelContext,
  SeededRandom,
  type Static,
  seedOption,
  Type,
} from "@tsad/core";
import { claimArena } from "../arena.js";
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

/** Each term's feature and weight, in the kernel's order. Snapshots depend on the order of the draws. */
function drawProjections(
  cuts: number,
  terms: number,
  width: number,
  seed: number,
): { features: Uint32Array; weights: Float64Array } {
  const random = new SeededRandom(seed);
  const features = new Uint32Array((cuts + 1) * terms);
  const weights = new Float64Array(features.length);
  const placeOf = (cut: number, term: number): number => (cut & ~1) * terms + 2 * term + (cut & 1);
  for (let cut = 0; cut < cuts; cut++) {
    for (const [term, feature] of random.sample(width, terms).entries()) features[placeOf(cut, term)] = feature;
  }
  for (let term = 0; term < terms; term++) {
    for (let cut = 0; cut < cuts; cut++) weights[placeOf(cut, term)] = random.normal();
  }
  return { features, weights };
}

class ProjectedHistograms implements Grid {
  readonly point: Float64Array;
  readonly #state: Histograms;
  readonly #projections: Float64Array;
  /** Fills the projections, adds its argument to their bins, and gives the sum of the logarithms of their counts. */
  readonly #visitBins: (added: number) => number;

  constructor(
    private readonly options: Options,
    width: number,
    state?: Histograms,
  ) {
    const { nRandomCuts: cuts, nBins, seed } = options;
    const arena = claimArena();
    const terms = Math.round(Math.sqrt(width));
    const drawn = drawProjections(cuts, terms, width, seed);
    this.point = arena.reserve(Float64Array, width);
    const { byteOffset } = this.point;
    const features = arena.copy(drawn.features.map((feature) => byteOffset + 8 * feature));
    // The kernel takes cuts in pairs, so each array has room for one more.
    const [projections, scales, offsets, counts] = [1, 1, 1, nBins + 2].map((perCut) =>
      arena.reserve(Float64Array, (cuts + 1) * perCut).subarray(0, cuts * perCut),
    );
    if (state) {
      scales.set(state.scales);
      offsets.set(state.offsets);
      counts.set(state.counts);
    }
    this.#state = { scales, offsets, counts, total: state?.total ?? 0 };
    this.#projections = projections;
    const arrays = [features, arena.copy(drawn.weights), projections, scales, offsets, counts];
    const job = arena.record(cuts, terms, nBins, ...arrays).byteOffset;
    const { visitHistograms } = arena.exports;
    this.#visitBins = (added) => visitHistograms(job, added);
  }

  visit(learns: boolean): number {
    const { nRandomCuts, nBins } = this.options;
    const score = Math.log(this.#state.total + nBins + 2) - this.#visitBins(+learns) / nRandomCuts;
    this.#state.total += +learns;
    return score;
  }

  reset(eachPoint: (take: () => void) => void): void {
    const { scales, offsets, counts } = this.#state;
    const projections = this.#projections;
    const lows = scales.map(() => Infinity);
    const highs = scales.map(() => -Infinity);
    eachPoint(() => {
      this.#visitBins(0);
      for (let cut = 0; cut < lows.length; cut++) {
        if (projections[cut] < lows[cut]) lows[cut] = projections[cut];
        if (projections[cut] > highs[cut]) highs[cut] = projections[cut];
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
