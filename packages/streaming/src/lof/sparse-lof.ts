import {
  countOption,
  definePart,
  InputError,
  type PartContext,
  preview,
  type RandomState,
  SeededRandom,
  type Static,
  seedOption,
  Type,
} from "@tsad/core";
import { ScanIndex } from "../neighbours/dynamic-index.js";
import { lofOptions } from "./incremental-lof.js";
import { LofGraph, type LofGraphState } from "./lof-graph.js";
import { SPARSE_METHODS, type SparseMetric, type SparsePoint, sparseMetric, toSparse } from "./sparse-distances.js";

const options = Type.Object({
  ...lofOptions,
  method: Type.Enum(SPARSE_METHODS, {
    default: "euclidean",
    description:
      "An exact distance, or one estimated from hashes: angle (lsh), Euclidean (euclid_lsh), overlap (minhash).",
  }),
  hashNum: countOption(64, 1, 65_536, "Bits in the signature of a hashed method."),
  keepVectors: Type.Boolean({
    default: true,
    description: "Keep each row's features, which merge needs. Without them a hashed method keeps signatures only.",
  }),
  maxSize: countOption(0, 0, 1e9, "The most rows kept; 0 keeps all."),
  unlearner: Type.Enum(["lru", "random"], {
    default: "lru",
    description: "Which row leaves when there are too many: the one written longest ago, or any.",
  }),
  seed: seedOption(),
});

type Options = Static<typeof options>;

/** Named values, as a Map or `Object.entries` gives them. Features that are left out are 0. */
export type SparseFeatures = Iterable<readonly [name: string, value: number]>;

interface Row {
  site: number;
  point: SparsePoint;
  sticky: boolean;
}

interface State {
  rows: Map<string, Row>;
  points: [site: number, point: SparsePoint][];
  graph: LofGraphState;
  random: RandomState;
}

const NOTHING = new Float64Array(0);

/** Incremental LOF over rows with text ids and sparse named features. Each search compares with every row. */
export class SparseLofStore {
  /** In the order of their last writes. */
  readonly #rows: Map<string, Row>;
  readonly #metric: SparseMetric;
  readonly #graph: LofGraph<SparsePoint>;
  readonly #random: SeededRandom;

  constructor(
    private readonly options: Options,
    state?: State,
  ) {
    this.#metric = sparseMetric(options.method, options.hashNum, options.seed);
    const index = new ScanIndex(this.#metric.distance);
    for (const [site, point] of state?.points ?? []) index.add(site, point);
    this.#graph = new LofGraph(options.nNeighbors, index, state?.graph);
    this.#rows = state?.rows ?? new Map();
    this.#random = new SeededRandom(state?.random ?? options.seed);
  }

  get size(): number {
    return this.#rows.size;
  }

  ids(): string[] {
    return [...this.#rows.keys()];
  }

  has(id: string): boolean {
    return this.#rows.has(id);
  }

  /** The outlier factor of features that are not stored. NaN until there are more than nNeighbors rows. */
  score(features: SparseFeatures): number {
    return this.#graph.score(this.#pointOf(features));
  }

  scoreOf(id: string): number {
    const row = this.#rows.get(id);
    if (!row) throw new InputError(`There is no row with id ${preview(id)}.`);
    return this.#graph.scoreAt(row.site);
  }

  /**
   * Stores or replaces a row. A sticky row is never unlearned. Gives false, and changes nothing, if
   * `ignoreKthSamePoint` leaves it out or all the room is taken by sticky rows.
   */
  set(id: string, features: SparseFeatures, sticky = false): boolean {
    return this.#write(id, this.#pointOf(features), sticky);
  }

  /** As `set`, but the row's features that are not given stay. */
  merge(id: string, features: SparseFeatures, sticky = false): boolean {
    if (!this.options.keepVectors) throw new InputError("Merging needs the rows' features. Set keepVectors.");
    return this.#write(id, this.#pointOf(features, this.#rows.get(id)?.point), sticky);
  }

  remove(id: string): boolean {
    const row = this.#rows.get(id);
    if (row) this.#graph.remove(row.site);
    return this.#rows.delete(id);
  }

  save(): State {
    const { index } = this.#graph;
    const points = Array.from(index.sites(), (site): [number, SparsePoint] => [site, index.pointAt(site)]);
    return { rows: this.#rows, points, graph: this.#graph.save(), random: this.#random.save() };
  }

  #pointOf(features: SparseFeatures, base?: SparsePoint): SparsePoint {
    const point = toSparse(features, base);
    if (!Number.isFinite(point.norm)) throw new InputError("A feature is not a finite number. Leave it out.");
    const signature = this.#metric.sign(point);
    const isLight = signature.length > 0 && !this.options.keepVectors;
    return isLight ? { keys: NOTHING, values: NOTHING, norm: point.norm, signature } : { ...point, signature };
  }

  #write(id: string, point: SparsePoint, sticky: boolean): boolean {
    const { ignoreKthSamePoint, maxSize } = this.options;
    if (ignoreKthSamePoint && this.#graph.isCrowded(point)) return false;
    const leaving = maxSize > 0 && this.size >= maxSize && !this.has(id) ? this.#chooseLeaver() : id;
    if (leaving === undefined) return false;
    this.remove(leaving);
    this.#rows.set(id, { site: this.#graph.insert(point), point, sticky });
    return true;
  }

  #chooseLeaver(): string | undefined {
    const loose: string[] = [];
    for (const [id, { sticky }] of this.#rows) {
      if (sticky) continue;
      if (this.options.unlearner === "lru") return id;
      loose.push(id);
    }
    return loose.length > 0 ? loose[this.#random.integer(loose.length)] : undefined;
  }
}

export const SparseLOF = definePart({
  type: "SparseLOF",
  kind: "store",
  description: "Incremental LOF over rows with text ids and sparse named features, with exact or hashed neighbours.",
  options,
  aliases: { nearestNeighborNum: "nNeighbors" },
  create: (chosen, { state }: PartContext<State>): SparseLofStore => new SparseLofStore(chosen, state),
});
