import {
  countOption,
  defineStreamingDetector,
  InputError,
  type ModelContext,
  type RandomState,
  RingBuffer,
  SeededRandom,
  type Static,
  type StreamModel,
  seedOption,
  Type,
} from "@tsad/core";
import { claimArena } from "../arena.js";
import { CutTree, type CutTreeState } from "./cut-tree.js";

const options = Type.Object({
  numTrees: countOption(40, 1, 1000, "Trees."),
  treeSize: countOption(256, 2, 65_536, "Points in each tree."),
  shingleSize: countOption(0, 0, 1000, "Rows joined into one point; 0 takes 4 for one column and 1 for several."),
  sampling: Type.Enum(["reservoir", "window"], {
    default: "reservoir",
    description: "Each tree keeps its own random sample of the stream, or all keep the latest points.",
  }),
  timeDecay: Type.Number({
    default: 1e-4,
    minimum: 0,
    maximum: 1,
    description: "How fast the reservoir forgets: it reaches back about 1 / timeDecay rows. 0 never forgets.",
  }),
  scoring: Type.Enum(["codisp", "depth"], {
    default: "codisp",
    description:
      "The paper's collusive displacement, or Amazon's inverse depth, which is about 1 for an ordinary point.",
  }),
  outputAfter: countOption(10, 1, 1e9, "Points to learn before scoring."),
  seed: seedOption(),
});

type Options = Static<typeof options>;

interface State {
  seen: number;
  random: RandomState;
  earlier: Float64Array;
  trees: CutTreeState[];
  leaves: Int32Array;
  priorities: Float64Array;
}

const SERIES_SHINGLE = 4;
const MAX_BOX_VALUES = 2 ** 28;

class CutForest implements StreamModel<State> {
  readonly #trees: CutTree[];
  readonly #random: SeededRandom;
  readonly #earlier: RingBuffer;
  readonly #point: Float64Array;
  readonly #blame: Float64Array;
  /** Of the current point. Takes the address to which each feature's part is added, or 0. */
  readonly #scorePoint: (blame: number) => number;
  /** Each tree's sample: a ring for a window, a heap with the least priority on top for a reservoir. */
  readonly #leaves: Int32Array;
  readonly #priorities: Float64Array;
  #seen: number;

  constructor(
    private readonly options: Options,
    { width, state }: ModelContext<State>,
  ) {
    const { numTrees, treeSize, seed } = options;
    const shingle = options.shingleSize || (width === 1 ? SERIES_SHINGLE : 1);
    if (4 * numTrees * treeSize * shingle * width > MAX_BOX_VALUES) {
      throw new InputError(`RRCF would need over 2 GB for ${width} columns. Lower numTrees, treeSize or shingleSize.`);
    }
    const arena = claimArena();
    this.#trees = Array.from(
      { length: numTrees },
      (_, i) => new CutTree(arena, shingle * width, treeSize, state?.trees[i]),
    );
    this.#random = new SeededRandom(state?.random ?? seed);
    this.#earlier = new RingBuffer(shingle - 1, width, state?.earlier);
    [this.#point, this.#blame] = [0, 1].map(() => arena.reserve(Float64Array, shingle * width));
    const [trees, active] = [0, 1].map(() => arena.record(...this.#trees.map((tree) => tree.address)));
    const outcomes = arena.reserve(Float64Array, treeSize + 1);
    const job = arena.record(
      numTrees,
      shingle * width,
      +(options.scoring === "depth"),
      trees,
      active,
      this.#point,
      outcomes,
    ).byteOffset;
    const { scoreInForest } = arena.exports;
    this.#scorePoint = (blame) => scoreInForest(job, blame);
    this.#leaves = state?.leaves ?? new Int32Array(numTrees * treeSize);
    this.#priorities = state?.priorities ?? new Float64Array(numTrees * treeSize).fill(-Infinity);
    this.#seen = state?.seen ?? 0;
  }

  score(row: Float64Array): number {
    if (this.#seen < this.options.outputAfter) return Number.NaN;
    this.#shingle(row);
    return this.#scorePoint(0);
  }

  explain(row: Float64Array): Float64Array {
    const shares = new Float64Array(row.length);
    if (this.#seen === 0) return shares;
    const blame = this.#blame.fill(0);
    this.#shingle(row);
    this.#scorePoint(blame.byteOffset);
    for (const [j, part] of blame.entries()) shares[j % row.length] += part;
    return shares;
  }

  learn(row: Float64Array): void {
    if (this.#earlier.full) {
      const point = this.#shingle(row);
      if (this.options.sampling === "window") this.#slide(point);
      else this.#offer(point);
      this.#seen++;
    }
    if (this.#earlier.capacity > 0) this.#earlier.pushRow(row);
  }

  save(): State {
    return {
      seen: this.#seen,
      random: this.#random.save(),
      earlier: this.#earlier.toArray(),
      trees: this.#trees.map((tree) => tree.save()),
      leaves: this.#leaves,
      priorities: this.#priorities,
    };
  }

  #shingle(row: Float64Array): Float64Array {
    const point = this.#earlier.toArray(this.#point);
    for (let j = 0; j < row.length; j++) point[point.length - row.length + j] = row[j];
    return point;
  }

  #slide(point: Float64Array): void {
    const { treeSize } = this.options;
    for (let i = 0; i < this.#trees.length; i++) {
      const slot = i * treeSize + (this.#seen % treeSize);
      if (this.#seen >= treeSize) this.#trees[i].remove(this.#leaves[slot]);
      this.#leaves[slot] = this.#trees[i].insert(point, this.#random);
    }
  }

  /** Weighted reservoir sampling: a tree keeps the points of highest log weight plus Gumbel noise. */
  #offer(point: Float64Array): void {
    const { treeSize, timeDecay } = this.options;
    for (let i = 0; i < this.#trees.length; i++) {
      const top = i * treeSize;
      const uniform = (this.#random.uint32() + 0.5) / 2 ** 32;
      const priority = timeDecay * this.#seen - Math.log(-Math.log(uniform));
      if (priority <= this.#priorities[top]) continue;
      if (this.#seen >= treeSize) this.#trees[i].remove(this.#leaves[top]);
      this.#replaceTop(top, priority, this.#trees[i].insert(point, this.#random));
    }
  }

  #replaceTop(top: number, priority: number, leaf: number): void {
    const { treeSize } = this.options;
    const priorities = this.#priorities;
    let hole = 0;
    for (let child = 1; child < treeSize; child = 2 * hole + 1) {
      if (child + 1 < treeSize && priorities[top + child + 1] < priorities[top + child]) child++;
      if (priorities[top + child] >= priority) break;
      priorities[top + hole] = priorities[top + child];
      this.#leaves[top + hole] = this.#leaves[top + child];
      hole = child;
    }
    priorities[top + hole] = priority;
    this.#leaves[top + hole] = leaf;
  }
}

/**
 * About O(numTrees × log treeSize × features) per row. Cuts favour wide features, so give the columns like scales.
 * @see Guha, Mishra, Roy and Schrijvers (2016), "Robust Random Cut Forest Based Anomaly Detection on Streams"
 */
export const RRCF = defineStreamingDetector({
  type: "RRCF",
  description: "Robust random cut forest: how many points the row would displace in the trees (its expected CoDisp).",
  tags: ["multivariate", "context", "bounded", "explains", "shift-invariant", "scale-invariant"],
  options,
  aliases: { windowLen: "shingleSize", sampleSize: "treeSize", lambda: "timeDecay", randomSeed: "seed" },
  typeAliases: { RrcfDetector: { sampling: "window" }, RobustRandomCutForest: {}, RandomCutForest: {} },
  create: (chosen, context: ModelContext<State>): StreamModel => new CutForest(chosen, context),
});
