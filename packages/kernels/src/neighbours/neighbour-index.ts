import { InputError, type Matrix, type Static, Type } from "@tsad/core";
import { jobsOption } from "../runtime/pool.js";
import { functionSearch } from "./function-search.js";
import { screenSearch, shareVisited, treeSearch } from "./kernel-search.js";
import type { Metric, NormForm } from "./metric.js";
import { createMetric, metricOptions } from "./metrics.js";
import { Screen } from "./screen.js";
import type { Neighbours, Query, Search } from "./search.js";
import { KernelTree } from "./tree.js";

/** The options by which a detector takes a neighbour search. Spread them into its own. */
export const searchOptions = {
  ...metricOptions,
  algorithm: Type.Enum(["auto", "kd_tree", "ball_tree", "brute"], {
    default: "auto",
    description: "How neighbours are found. All are exact; auto tries a tree on the data and keeps it if it pays.",
  }),
  leafSize: Type.Integer({
    default: 30,
    minimum: 1,
    maximum: 1e9,
    description: "The fewest rows in a leaf of a tree.",
  }),
  nJobs: jobsOption(),
};

export type SearchOptions = Static<Type.TObject<typeof searchOptions>>;

/** Below this many rows, packing them for the screen costs more than it saves. */
const SCREEN_ROWS = 128;
/** The screen is this many times faster per row than a walk through a tree. */
const SCREEN_ADVANTAGE = 8;

/** Exact nearest neighbours among complete rows, which must not change afterwards. No n × n matrix is held. */
export class NeighbourIndex {
  readonly metric: Metric;
  /** What `auto` came to. */
  readonly algorithm: Exclude<SearchOptions["algorithm"], "auto">;
  readonly #search: Search;
  #tree: KernelTree | undefined;

  constructor(
    readonly data: Matrix,
    private readonly options: Partial<SearchOptions> = {},
    metric: Metric = createMetric(options, data),
  ) {
    const { algorithm = "auto", leafSize = 30, nJobs } = options;
    this.metric = metric;
    if (!metric.form) {
      if (algorithm === "kd_tree" || (algorithm === "ball_tree" && !metric.triangle)) {
        throw new InputError(`This metric does not allow a ${algorithm}. Set algorithm to "auto".`);
      }
      this.algorithm = metric.triangle && algorithm !== "brute" ? "ball_tree" : "brute";
      this.#search = functionSearch(data, metric.distance, this.algorithm === "brute" ? Infinity : leafSize);
      return;
    }
    const tree = this.#plant(metric.form);
    const screens = metric.form.norm === "euclidean" && data.rows >= SCREEN_ROWS;
    const futile = algorithm === "auto" && screens && data.width > 4 && shareVisited(tree) * SCREEN_ADVANTAGE > 1;
    this.algorithm = futile ? "brute" : algorithm === "auto" ? "kd_tree" : algorithm;
    if (screens && this.algorithm === "brute") this.#search = screenSearch(new Screen(tree.data), nJobs);
    else {
      this.#tree = tree;
      this.#search = treeSearch(tree, nJobs);
    }
  }

  /** The rows as the kernels walk them; undefined for a metric that they do not compute. */
  get tree(): KernelTree | undefined {
    if (this.metric.form) this.#tree ??= this.#plant(this.metric.form);
    return this.#tree;
  }

  /** The k nearest rows of each query; without queries, of each indexed row among the others. */
  nearest(k: number, queries?: Matrix, { distinct }: Pick<Query, "distinct"> = {}): Neighbours {
    const { rows, width } = this.data;
    const most = queries ? rows : rows - 1;
    if (!Number.isInteger(k) || k < 1 || k > most) {
      throw new InputError(`Cannot find ${k} neighbours among ${rows} rows. Ask for 1 to ${most}.`);
    }
    if (queries && queries.width !== width)
      throw new InputError(`Wrong width: expected ${width} values, got ${queries.width}.`);
    const { embed, finish } = this.metric.form ?? {};
    const found = this.#search({ k, distinct, queries: queries && embed ? embed(queries) : queries });
    return finish ? { ...found, distances: found.distances.map((gap) => (gap < Infinity ? finish(gap) : gap)) } : found;
  }

  #plant(form: NormForm): KernelTree {
    const { algorithm, leafSize = 30 } = this.options;
    const balls = algorithm === "ball_tree";
    if (balls && (form.p ?? 2) < 1) throw new InputError('A ball_tree needs p of at least 1. Set algorithm to "auto".');
    return new KernelTree(
      form.embed?.(this.data) ?? this.data,
      form,
      algorithm === "brute" ? Infinity : leafSize,
      balls,
    );
  }
}
