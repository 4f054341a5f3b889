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

/** Lays out the record of assembly/parts/half-spaces.ts, which says what each field is. */
class Forest implements Grid {
  readonly point: Float64Array;
  readonly visit: (learns: boolean) => number;
  readonly #counts: Int32Array;
  readonly #rateLeaves: () => void;

  constructor({ nTrees, height, windowSize, sizeLimit, seed }: Options, width: number) {
    const arena = claimArena();
    const size = nTrees * 2 ** height;
    const surprises = arena.reserve(Float64Array, windowSize + 1);
    for (let mass = 0; mass <= windowSize; mass++) surprises[mass] = Math.log2((windowSize + 1) / (mass + 1));
    this.point = arena.reserve(Float64Array, width);
    this.#counts = arena.reserve(Int32Array, size);
    const forest = arena.record(
      nTrees,
      height,
      this.point,
      arena.reserve(Int32Array, size),
      arena.reserve(Float64Array, size),
      this.#counts,
      arena.reserve(Float64Array, size),
      arena.reserve(Int32Array, nTrees),
      arena.reserve(Int32Array, 2 * 2 ** height),
      surprises,
      width,
      arena.reserve(Float64Array, width),
      arena.reserve(Float64Array, width),
    ).byteOffset;
    const { growTree, rateLeaves, visitTrees } = arena.exports;
    const random = arena.reserve(Int32Array, 4);
    for (let tree = 0; tree < nTrees; tree++) {
      random.set(new SeededRandom(seed, tree).save());
      growTree(forest, tree, random.byteOffset);
    }
    this.visit = (learns) => visitTrees(forest, +learns);
    this.#rateLeaves = () => rateLeaves(forest, sizeLimit * windowSize);
  }

  reset(): void {
    this.#counts.fill(0);
  }

  endWindow(): void {
    this.#rateLeaves();
    this.reset();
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
