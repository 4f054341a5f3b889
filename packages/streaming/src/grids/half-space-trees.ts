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
import { checkLimits, type Grid, GridModel, type GridState, limitOptions, rangesOf } from "./grid-model.js";

const options = Type.Object({
  nTrees: countOption(25, 1, 1000, "Trees."),
  height: countOption(8, 1, 20, "Splits from the root to a leaf. A tree has 2^height leaves."),
  windowSize: countOption(250, 2, 1_000_000, "Rows per window. A row is scored against the window before its own."),
  sizeLimit: Type.Number({
    default: 0.02,
    minimum: 0,
    maximum: 1,
    description: "Scoring stops at a node that holds no more than this share of the window.",
  }),
  ...limitOptions,
  seed: seedOption(),
});

type Options = Static<typeof options>;

const MAX_NODES = 2 ** 25;

/** Complete trees in heap order: the root is node 1, and the children of n are 2n and 2n + 1. */
class Forest implements Grid {
  readonly point: Float64Array;
  readonly visit: (learns: boolean) => number;
  readonly #leaves: number;
  readonly #features: Int32Array;
  readonly #cuts: Float64Array;
  /** Points of the current window in each leaf. */
  readonly #counts: Int32Array;
  /** The score of each leaf, worked out once per window so that a row costs one descent. */
  readonly #scores: Float64Array;
  readonly #masses: Int32Array;
  /** By mass, in bits. */
  readonly #surprises: Float64Array;

  constructor(
    private readonly options: Options,
    width: number,
  ) {
    const { nTrees, height, windowSize, seed } = options;
    this.#leaves = 2 ** height;
    const arena = claimArena();
    const size = nTrees * this.#leaves;
    [this.point, this.#cuts, this.#scores] = [width, size, size].map((length) => arena.reserve(Float64Array, length));
    [this.#features, this.#counts] = [size, size].map((length) => arena.reserve(Int32Array, length));
    this.#surprises = new Float64Array(windowSize + 1).map((_, mass) => Math.log2((windowSize + 1) / (mass + 1)));
    this.#masses = new Int32Array(2 * this.#leaves);
    const nodes = arena.reserve(Int32Array, nTrees);
    const job = arena.record(
      nTrees,
      height,
      this.point,
      this.#features,
      this.#cuts,
      this.#counts,
      this.#scores,
      nodes,
    ).byteOffset;
    const { visitTrees } = arena.exports;
    this.visit = (learns) => visitTrees(job, +learns);
    for (let tree = 0; tree < nTrees; tree++) this.#grow(tree, width, new SeededRandom(seed, tree));
  }

  reset(): void {
    this.#counts.fill(0);
  }

  endWindow(): void {
    const leaves = this.#leaves;
    const masses = this.#masses;
    for (let tree = 0; tree < this.options.nTrees; tree++) {
      masses.set(this.#counts.subarray(tree * leaves, (tree + 1) * leaves), leaves);
      for (let node = leaves - 1; node > 0; node--) masses[node] = masses[2 * node] + masses[2 * node + 1];
      this.#rate((tree - 1) * leaves, 1, 0);
    }
    this.reset();
  }

  #rate(offset: number, node: number, depth: number): void {
    const { height, windowSize, sizeLimit } = this.options;
    const mass = this.#masses[node];
    if (depth < height && mass > sizeLimit * windowSize) {
      this.#rate(offset, 2 * node, depth + 1);
      this.#rate(offset, 2 * node + 1, depth + 1);
      return;
    }
    const score = this.#surprises[mass] + height - depth;
    const end = offset + ((node + 1) << (height - depth));
    for (let leaf = offset + (node << (height - depth)); leaf < end; leaf++) this.#scores[leaf] = score;
  }

  /** Halves a work space that is centred on a random point and reaches well past the data on every side. */
  #grow(tree: number, width: number, random: SeededRandom): void {
    const middles = Float64Array.from({ length: width }, () => random.uniform());
    const steps = middles.map((middle) => Math.max(middle, 1 - middle));
    const split = (node: number): void => {
      if (node >= this.#leaves) return;
      const feature = random.integer(width);
      const [middle, step] = [middles[feature], steps[feature]];
      this.#features[tree * this.#leaves + node] = feature;
      this.#cuts[tree * this.#leaves + node] = middle;
      for (const side of [0, 1]) {
        steps[feature] = step / 2;
        middles[feature] = side ? middle + step : middle - step;
        split(2 * node + side);
      }
      [middles[feature], steps[feature]] = [middle, step];
    };
    split(1);
  }
}

export class HalfSpaceModel extends GridModel {
  constructor(
    private readonly options: Options,
    { features, state }: ModelContext<GridState>,
  ) {
    super(new Forest(options, features.length), rangesOf(options, features, state), options.windowSize, state);
  }

  /** The original's quantity, where higher is more normal: (mass + 1) × 2^depth, as a geometric mean over the trees. */
  mass(row: ArrayLike<number>): number {
    const { windowSize, height } = this.options;
    return (windowSize + 1) * 2 ** (height - this.score(Float64Array.from(row)));
  }
}

/**
 * O(nTrees × height) per row. Weak when few of many features matter.
 * @see Tan, Ting and Liu (2011), "Fast Anomaly Detection for Streaming Data"
 */
export const HalfSpaceTrees = defineStreamingDetector({
  type: "HalfSpaceTrees",
  description: "How sparse the row's cells are in random trees that halve the space, in bits.",
  tags: ["multivariate", "bounded", "shift-invariant", "scale-invariant"],
  options,
  aliases: { numTrees: "nTrees", treeNum: "nTrees", maxDepth: "height", treeHeight: "height", windowLen: "windowSize" },
  typeAliases: { HSTreeDetector: {} },
  check: (chosen) =>
    chosen.nTrees * 2 ** chosen.height > MAX_NODES
      ? "the trees would not fit in memory. Lower height or nTrees."
      : checkLimits(chosen),
  create: (chosen, context: ModelContext<GridState>): HalfSpaceModel => new HalfSpaceModel(chosen, context),
});
