import {
  type BatchModel,
  countOption,
  defineBatchDetector,
  InputError,
  type Matrix,
  SeededRandom,
  type Static,
  seedOption,
  Type,
} from "@tsad/core";
import { jobsOption, loadKernels, threadCount } from "@tsad/kernels";
import { wasm } from "./generated/forest.js";
import { lowered, shortTailThreshold } from "./options.js";

const kernels = loadKernels<"sumPaths">(wasm);

const options = Type.Object({
  nEstimators: countOption(100, 1, 100_000, "How many trees."),
  maxSamples: Type.Union([Type.Number({ exclusiveMinimum: 0, maximum: 1e8 }), Type.Enum(["auto"])], {
    default: "auto",
    description: "Rows per tree: a count, or a share if at most 1. auto is 256, or all rows if there are fewer.",
  }),
  maxFeatures: Type.Number({
    default: 1,
    exclusiveMinimum: 0,
    description: "Columns per tree: a count, or a share if at most 1.",
  }),
  bootstrap: Type.Boolean({ default: false, description: "Draw each tree's rows with replacement." }),
  seed: seedOption(),
  nJobs: jobsOption(),
});

type Options = Static<typeof options>;

/** The nodes of all trees. A row goes to the left child, or to the node after it if its value is above the cut. */
interface State {
  roots: Int32Array;
  columns: Int32Array;
  cuts: Float64Array;
  /** A leaf is its own left child. */
  lefts: Int32Array;
  /** At a leaf, the path length as a share of an ordinary row's. */
  lengths: Float64Array;
  maxSamples: number;
  trainingRows: number;
}

export interface IsolationForestModel extends State, BatchModel<State> {
  /** The training rows that a tree was grown on. */
  samplesOf(tree: number): Int32Array;
}

const ROWS_PER_TASK = 120;
const MAX_NODES = 2 ** 26;
const EULER = 0.5772156649015329;

const depthLimit = (rows: number): number => Math.ceil(Math.log2(Math.max(2, rows)));
const countOf = (given: number, all: number): number => Math.max(1, Math.floor(given <= 1 ? given * all : given));

/** The mean depth at which a random tree isolates one of so many rows. */
function meanDepth(rows: number): number {
  return rows <= 2 ? rows - 1 : 2 * (Math.log(rows - 1) + EULER) - (2 * (rows - 1)) / rows;
}

function drawRows(random: SeededRandom, rows: number, count: number, bootstrap: boolean): Int32Array {
  return bootstrap ? new Int32Array(count).map(() => random.integer(rows)) : random.sample(rows, count);
}

class Grower {
  readonly columns: number[] = [];
  readonly cuts: number[] = [];
  readonly lefts: number[] = [];
  readonly lengths: number[] = [];

  constructor(
    private readonly data: Matrix,
    private readonly maxSamples: number,
  ) {}

  plant(rows: Int32Array, features: Int32Array, random: SeededRandom): number {
    const { values, width } = this.data;
    const [limit, usual] = [depthLimit(this.maxSamples), meanDepth(this.maxSamples)];
    const grow = (node: number, start: number, end: number, depth: number, untried: number): void => {
      if (depth === limit || end - start < 2 || untried === 0) {
        this.lengths[node] = usual > 0 ? (depth + meanDepth(end - start)) / usual : 1;
        return;
      }
      const pick = random.integer(untried);
      const column = features[pick];
      let low = Infinity;
      let high = -Infinity;
      for (let i = start; i < end; i++) {
        const value = values[rows[i] * width + column];
        if (value < low) low = value;
        if (value > high) high = value;
      }
      if (low === high) {
        features[pick] = features[untried - 1];
        features[untried - 1] = column;
        grow(node, start, end, depth, untried - 1);
        return;
      }
      const drawn = low + random.uniform() * (high - low);
      const cut = drawn < high ? drawn : low;
      let split = start;
      for (let i = start; i < end; i++) {
        const row = rows[i];
        rows[i] = rows[split];
        rows[split] = row;
        split += Number(values[row * width + column] <= cut);
      }
      const left = this.#addLeaf();
      this.columns[node] = column;
      this.cuts[node] = cut;
      this.lefts[node] = left;
      const right = this.#addLeaf();
      grow(left, start, split, depth + 1, untried);
      grow(right, split, end, depth + 1, untried);
    };
    const root = this.#addLeaf();
    grow(root, 0, rows.length, 0, features.length);
    return root;
  }

  #addLeaf(): number {
    this.columns.push(0);
    this.cuts.push(Infinity);
    this.lengths.push(Number.NaN);
    return this.lefts.push(this.lefts.length) - 1;
  }
}

function growForest(data: Matrix, chosen: Options, notice: (message: string) => void): State {
  const { rows, width } = data;
  const wanted = chosen.maxSamples === "auto" ? Math.min(256, rows) : countOf(chosen.maxSamples, rows);
  const maxSamples = lowered("maxSamples", wanted, rows, rows, notice);
  const grower = new Grower(data, maxSamples);
  const roots = new Int32Array(chosen.nEstimators).map((_, tree) => {
    if (grower.lefts.length > MAX_NODES)
      throw new InputError("The forest outgrows its memory. Lower nEstimators or maxSamples.");
    const random = new SeededRandom(chosen.seed, tree);
    const sample = drawRows(random, rows, maxSamples, chosen.bootstrap);
    return grower.plant(sample, random.sample(width, countOf(chosen.maxFeatures, width)), random);
  });
  const [columns, lefts] = [new Int32Array(grower.columns), new Int32Array(grower.lefts)];
  const [cuts, lengths] = [new Float64Array(grower.cuts), new Float64Array(grower.lengths)];
  return { roots, columns, cuts, lefts, lengths, maxSamples, trainingRows: rows };
}

function packNodes({ columns, cuts, lefts }: State): Float64Array {
  const nodes = new Float64Array(2 * cuts.length);
  const words = new Uint32Array(nodes.buffer);
  for (let node = 0; node < cuts.length; node++) {
    nodes[2 * node] = cuts[node];
    words[4 * node + 2] = 8 * ROWS_PER_TASK * columns[node];
    words[4 * node + 3] = 16 * lefts[node];
  }
  return nodes;
}

function forestModel(state: State, { seed, bootstrap, nJobs }: Options): IsolationForestModel {
  const nodes = packNodes(state);
  const { roots, lengths, maxSamples, trainingRows } = state;
  const depth = depthLimit(maxSamples);
  return {
    ...state,
    score: ({ rows, width, values }) =>
      kernels((space) => {
        const forest = [space.resident(nodes), space.resident(lengths), space.resident(roots), roots.length, depth];
        const scratch = space.reserve(Float64Array, threadCount(nJobs) * ROWS_PER_TASK * width);
        const [table, totals] = [space.copy(values), space.zeros(Float64Array, rows + 5)];
        const size = { tasks: Math.ceil(rows / ROWS_PER_TASK), work: 4 * rows * roots.length * depth, nJobs };
        space.parallel("sumPaths", size, table, rows, width, ...forest, scratch, totals);
        return totals.slice(0, rows);
      }),
    samplesOf: (tree) => drawRows(new SeededRandom(seed, tree), trainingRows, maxSamples, bootstrap),
    save: () => state,
  };
}

/**
 * From 0 to 1, and about 0.5 or less for ordinary rows. Needs no scaling. Cuts follow the axes, so it is weak on
 * outliers that break only a correlation.
 * @see Liu, Ting and Zhou (2008), "Isolation Forest"
 */
export const IsolationForest = defineBatchDetector({
  type: "IsolationForest",
  description: "How few random cuts it takes to isolate a row.",
  tags: ["multivariate", "scale-invariant"],
  options,
  typeAliases: { IForest: {} },
  threshold: shortTailThreshold,
  fit: (data, chosen, { notice }) => ({ model: forestModel(growForest(data, chosen, notice), chosen) }),
  restore: (state: State, chosen): IsolationForestModel => forestModel(state, chosen),
});
