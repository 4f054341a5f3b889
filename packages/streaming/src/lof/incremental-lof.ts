import {
  countOption,
  defineStreamingDetector,
  InputError,
  isComplete,
  type ModelContext,
  type NamedRow,
  type Rows,
  rowOf,
  type Static,
  type StreamModel,
  Type,
  toFeatureMatrix,
} from "@tsad/core";
import { metricOptions } from "@tsad/kernels";
import { IdQueue, type IdQueueState } from "./id-queue.js";
import { LofGraph, type LofGraphState, NO_SITE } from "./lof-graph.js";
import { type LofNeighbourhood, neighbourhoodsOf } from "./neighbourhoods.js";
import { checkStreamMetric, RowSpace } from "./row-space.js";

export const lofOptions = {
  nNeighbors: countOption(10, 1, 1000, "Neighbours from which a density is estimated."),
  ignoreKthSamePoint: Type.Boolean({
    default: false,
    description: "Do not store a point when nNeighbors − 1 stored points are at distance 0 from it.",
  }),
};

const options = Type.Object({
  ...lofOptions,
  windowSize: countOption(1000, 0, 1e9, "The most points kept, the oldest leaving first; 0 keeps all."),
  ...metricOptions,
  verbose: Type.Optional(Type.Boolean({ description: "Has no effect. Duplicates are learned like other rows." })),
});

type Options = Static<typeof options>;

interface State {
  queue: IdQueueState;
  /** The fields that records brought after the first row. They follow the detector's features in a point. */
  added?: string[];
  stored?: { origin: Float64Array; points: Float64Array; graph: LofGraphState };
}

/** From this share of the stored points on, a batch is learned by finding all neighbours afresh. */
const BULK_SHARE = 0.25;

/** Rows of `narrow` values each, filled up with zeros. */
function padded(values: Float64Array, narrow: number, width: number): Float64Array {
  if (narrow === width) return values;
  const wide = new Float64Array((values.length / narrow) * width);
  for (let row = 0; row * narrow < values.length; row++)
    wide.set(values.subarray(row * narrow, (row + 1) * narrow), row * width);
  return wide;
}

/** Rows are arrays of finite numbers in the order of the detector's features. Ids count up from 0. */
export class IncrementalLofModel implements StreamModel<State> {
  readonly #features: readonly string[];
  readonly #notice: (message: string) => void;
  #added: string[];
  readonly #queue: IdQueue;
  #space: RowSpace | undefined;
  #graph!: LofGraph<Float64Array>;

  constructor(
    private readonly options: Options,
    { features, notice, state }: ModelContext<State>,
  ) {
    this.#features = features;
    this.#notice = notice;
    this.#added = state?.added ?? [];
    this.#queue = new IdQueue(state?.queue);
    if (state?.stored) this.#open(state.stored.origin, state.stored);
  }

  get size(): number {
    return this.#space ? this.#graph.size : 0;
  }

  get oldestId(): number | undefined {
    return this.#queue.oldest;
  }

  /** The ids of the stored points, oldest first. */
  ids(): Float64Array {
    return this.#queue.save().ids.slice();
  }

  has(id: number): boolean {
    return this.#queue.siteOf(id) !== NO_SITE;
  }

  score(row: Float64Array): number {
    return this.#space ? this.#graph.score(this.#embed(row)) : Number.NaN;
  }

  /** The outlier factor of a stored point among all stored now: batch LOF's training score. */
  scoreOf(id: number): number {
    const site = this.#siteOf(id);
    return this.#graph.scoreAt(site);
  }

  /** Every stored point's neighbours, distances and density, by id. */
  neighbourhoods(): Map<number, LofNeighbourhood> {
    const { ids, sites } = this.#queue.save();
    return neighbourhoodsOf(this.#graph, ids, sites);
  }

  learn(row: Float64Array): void {
    this.#store(this.#embed(row), false);
  }

  step(row: Float64Array): number {
    const point = this.#embed(row);
    const score = this.#graph.score(point);
    this.#store(point, !this.options.ignoreKthSamePoint);
    return score;
  }

  scoreNamed(record: NamedRow): number {
    const fields = this.#unknownFields(record);
    const row = this.#rowOf(record, fields);
    if (!isComplete(row) || !this.#space) return Number.NaN;
    if (fields.length === 0) return this.score(row);
    const context = { features: this.#features, notice: this.#notice, state: structuredClone(this.save()) };
    const trial = new IncrementalLofModel(this.options, context as ModelContext<State>);
    trial.#widen(fields);
    return trial.score(row);
  }

  learnNamed(record: NamedRow): void {
    const fields = this.#unknownFields(record);
    const row = this.#rowOf(record, fields);
    if (!isComplete(row)) return;
    if (fields.length > 0) this.#widen(fields);
    for (const name of fields) this.#notice(`"${name}" is a new feature. It counts as 0 in the rows that lack it.`);
    this.learn(row);
  }

  /** Gives the new point's id, or nothing if `ignoreKthSamePoint` left it out. */
  insert(row: ArrayLike<number>): number | undefined {
    return this.#store(this.#embed(this.#checked(row)), false);
  }

  /** Inserts each row in turn, faster than one by one. A row that was left out gets NaN for its id. */
  insertMany(rows: Rows): Float64Array {
    const data = toFeatureMatrix(rows, this.#features);
    if (!isComplete(data.values)) throw new InputError("A row has a missing value. Leave it out, or impute.");
    const { windowSize, ignoreKthSamePoint } = this.options;
    const overflows = windowSize > 0 && this.size + data.rows > windowSize;
    const ids = new Float64Array(data.rows);
    if (ignoreKthSamePoint || overflows || data.rows < BULK_SHARE * this.size) {
      return ids.map((_, i) => this.#store(this.#embed(rowOf(data, i)), false) ?? Number.NaN);
    }
    this.#embed(rowOf(data, 0));
    const sites = this.#graph.insertAll(data.rows, (i) => this.#embed(rowOf(data, i)));
    return ids.map((_, i) => this.#queue.push(sites[i]));
  }

  /** Says whether there was such a point. */
  remove(id: number): boolean {
    const site = this.#queue.siteOf(id);
    if (site === NO_SITE) return false;
    this.#graph.remove(site);
    this.#queue.set(id, NO_SITE);
    return true;
  }

  /** Moves a stored point. It keeps its id and its place in the window. */
  update(id: number, row: ArrayLike<number>): void {
    const site = this.#siteOf(id);
    const point = this.#embed(this.#checked(row));
    this.#queue.set(id, this.#graph.insert(point));
    this.#graph.remove(site);
  }

  save(): State {
    const space = this.#space;
    const stored = space && { origin: space.origin, points: space.save(), graph: this.#graph.save() };
    return { queue: this.#queue.save(), stored, ...(this.#added.length > 0 && { added: this.#added }) };
  }

  #siteOf(id: number): number {
    const site = this.#queue.siteOf(id);
    if (site === NO_SITE) throw new InputError(`There is no point with id ${id}. It was removed, or never inserted.`);
    return site;
  }

  #checked(row: ArrayLike<number>): Float64Array {
    const { values } = toFeatureMatrix([row], this.#features);
    if (!isComplete(values)) throw new InputError("A row has a missing value. Leave it out, or impute.");
    return values;
  }

  #unknownFields(record: NamedRow): string[] {
    return Object.keys(record).filter((name) => !this.#features.includes(name) && !this.#added.includes(name));
  }

  #rowOf(record: NamedRow, fields: readonly string[]): Float64Array {
    const zeros = Object.fromEntries(this.#added.map((name) => [name, 0]));
    return toFeatureMatrix([{ ...zeros, ...record }], [...this.#features, ...this.#added, ...fields]).values;
  }

  /** The stored points get zeros, which change none of their distances, so the graph stays as it is. */
  #widen(fields: readonly string[]): void {
    if (this.#space && !this.#space.canWiden)
      throw new InputError(
        `"${fields[0]}" is a new feature, which this metric cannot take. Set features to leave it out.`,
      );
    const { stored } = this.save();
    this.#added = [...this.#added, ...fields];
    if (!stored) return;
    const width = this.#features.length + this.#added.length;
    const narrow = stored.origin.length;
    this.#open(padded(stored.origin, narrow, width), { ...stored, points: padded(stored.points, narrow, width) });
  }

  #embed(given: Float64Array): Float64Array {
    const row = padded(given, given.length, this.#features.length + this.#added.length);
    return (this.#space ?? this.#open(row.slice())).embed(row);
  }

  #open(origin: Float64Array, stored?: State["stored"]): RowSpace {
    const space = new RowSpace(this.options, origin);
    if (stored) {
      const { copies } = stored.graph;
      const sites = copies.map((_, site) => site).filter((site) => copies[site] > 0);
      space.load(stored.points, sites);
    }
    this.#graph = new LofGraph(this.options.nNeighbors, space.index, stored?.graph);
    this.#space = space;
    return space;
  }

  #store(point: Float64Array, searched: boolean): number | undefined {
    const { ignoreKthSamePoint, windowSize } = this.options;
    if (ignoreKthSamePoint && this.#graph.isCrowded(point)) return undefined;
    const id = this.#queue.push(this.#graph.insert(point, searched));
    if (windowSize > 0 && this.#graph.size > windowSize) this.remove(this.#queue.oldest as number);
    return id;
  }
}

/**
 * With few features, an insertion costs about O(log n + k²) and a deletion k times that.
 * @see Pokrajac, Lazarevic and Latecki (2007), "Incremental Local Outlier Detection for Data Streams"
 */
export const IncrementalLOF = defineStreamingDetector({
  type: "IncrementalLOF",
  description:
    "The local outlier factor among the stored points: about 1 inside a cluster, more where the row is sparser.",
  tags: ["multivariate", "bounded", "widens", "shift-invariant", "scale-invariant"],
  options,
  aliases: { k: "nNeighbors", nearestNeighborNum: "nNeighbors", distanceFunc: "metric", window: "windowSize" },
  typeAliases: { ILOF: {} },
  check: (chosen) =>
    chosen.windowSize > 0 && chosen.windowSize <= chosen.nNeighbors
      ? "windowSize must exceed nNeighbors, or be 0."
      : checkStreamMetric(chosen),
  create: (chosen, context: ModelContext<State>): IncrementalLofModel => new IncrementalLofModel(chosen, context),
});
