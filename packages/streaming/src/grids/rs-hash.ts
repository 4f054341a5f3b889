import {
  countOption,
  defineStreamingDetector,
  type ModelContext,
  SeededRandom,
  type Static,
  seedOption,
  TailThreshold,
  Type,
} from "@tsad/core";
import { sumOfLog1p } from "../log-sum.js";
import { checkLimits, type Grid, GridModel, type GridState, limitOptions, rangesOf } from "./grid-model.js";

const options = Type.Object({
  decay: Type.Number({
    default: 0.015,
    minimum: 1e-9,
    maximum: 10,
    description: "A count fades by the factor 2^−decay with each row.",
  }),
  numComponents: countOption(100, 1, 10_000, "Random grids, each on a few features."),
  numHashFns: countOption(1, 1, 32, "Rows of the count-min sketch."),
  hashRange: countOption(16_384, 1, 2 ** 22, "Counters in each row of the sketch."),
  windowLen: countOption(
    250,
    2,
    1_000_000,
    "Rows from which the features' ranges are taken, and to learn before scoring.",
  ),
  ...limitOptions,
  seed: seedOption(),
});

type Options = Static<typeof options>;

interface Sketch {
  counts: Float64Array;
  /** What the next row adds. It grows, which fades all older counts without touching them. */
  weight: number;
}

const MIN_SAMPLE = 1000;
const MAX_WEIGHT = 2 ** 200;

class SubspaceGrids implements Grid {
  readonly point: Float64Array;
  readonly #sketch: Sketch;
  readonly #growth: number;
  /** Where each grid's features end in the two arrays after it. */
  readonly #ends: Int32Array;
  readonly #features: Int32Array;
  readonly #shifts: Float64Array;
  readonly #scales: Float64Array;
  readonly #multipliers: Int32Array;
  readonly #slots: Int32Array;
  readonly #found: Float64Array;

  constructor(
    private readonly options: Options,
    width: number,
    sketch?: Sketch,
  ) {
    const { decay, numComponents, numHashFns, hashRange, seed } = options;
    const random = new SeededRandom(seed);
    const sample = Math.max(MIN_SAMPLE, 1 / (1 - 2 ** -decay));
    const margin = 1 / Math.sqrt(sample);
    const features: number[] = [];
    this.#scales = new Float64Array(numComponents).map(() => 1 / (margin + (1 - 2 * margin) * random.uniform()));
    this.#ends = Int32Array.from(this.#scales, (scale) => {
      const most = Math.log(sample) / Math.log(Math.max(2, scale));
      const least = Math.min(Math.ceil(1 + most / 2), Math.floor(most));
      return features.push(...random.sample(width, least + random.integer(Math.floor(most) - least + 1)));
    });
    this.#features = Int32Array.from(features);
    this.#shifts = Float64Array.from(features, () => random.uniform());
    this.#multipliers = new Int32Array(numHashFns).map(() => random.uint32() | 1);
    this.#slots = new Int32Array(numComponents * numHashFns);
    this.#found = new Float64Array(numComponents);
    this.point = new Float64Array(width);
    this.#growth = 2 ** decay;
    this.#sketch = sketch ?? { counts: new Float64Array(numHashFns * hashRange), weight: 1 };
  }

  visit(learns: boolean): number {
    const { point } = this;
    const { numComponents, numHashFns, hashRange } = this.options;
    const { counts, weight } = this.#sketch;
    const features = this.#features;
    const shifts = this.#shifts;
    const slots = this.#slots;
    const perHash = hashRange / 2 ** 30;
    for (let grid = 0, at = 0; grid < numComponents; grid++) {
      const scale = this.#scales[grid];
      let cell = Math.imul(grid + 1, 0x632be5ab);
      for (const end = this.#ends[grid]; at < end; at++) {
        cell = Math.imul(cell ^ Math.floor(point[features[at]] * scale + shifts[at]), 0x9e3779b1);
        cell ^= cell >>> 15;
      }
      let least = Infinity;
      for (let hash = 0; hash < numHashFns; hash++) {
        const slot = hash * hashRange + (((Math.imul(cell, this.#multipliers[hash]) >>> 2) * perHash) | 0);
        slots[grid * numHashFns + hash] = slot;
        if (counts[slot] < least) least = counts[slot];
      }
      this.#found[grid] = least;
    }
    if (learns) this.#count();
    return -sumOfLog1p(this.#found, numComponents, 1 / weight) / Math.LN2 / numComponents;
  }

  reset(): void {
    this.#sketch.counts.fill(0);
    this.#sketch.weight = 1;
  }

  endWindow(): void {}

  save(): Sketch {
    return this.#sketch;
  }

  #count(): void {
    const sketch = this.#sketch;
    const { counts, weight } = sketch;
    const slots = this.#slots;
    for (let i = 0; i < slots.length; i++) counts[slots[i]] += weight;
    sketch.weight *= this.#growth;
    if (sketch.weight < MAX_WEIGHT) return;
    // Counts that have faded away become 0, because subnormal numbers are slow.
    for (let i = 0; i < counts.length; i++) counts[i] = counts[i] > 1 ? counts[i] / sketch.weight : 0;
    sketch.weight = 1;
  }
}

/**
 * O(numComponents × (log of the sample size + numHashFns)) per row.
 * @see Sathe and Aggarwal (2016), "Subspace Outlier Detection in Linear Time with Randomized Hashing"
 */
export const RSHash = defineStreamingDetector({
  type: "RSHash",
  description:
    "Minus the mean log₂ of the fading counts in the row's cells of random subspace grids. 0 is the highest score.",
  tags: ["multivariate", "bounded", "shift-invariant", "scale-invariant"],
  options,
  aliases: { componentsNum: "numComponents", hashNum: "numHashFns", initLen: "windowLen" },
  typeAliases: { RShashDetector: {} },
  check: checkLimits,
  // The scores end at 0, so their tail is shorter than an exponential one.
  threshold: () => TailThreshold({ risk: 0.005 }),
  create(chosen, { features, state }: ModelContext<GridState>): GridModel {
    const grids = new SubspaceGrids(chosen, features.length, state?.grid as Sketch | undefined);
    return new GridModel(grids, rangesOf(chosen, features, state), chosen.windowLen, state);
  },
});
