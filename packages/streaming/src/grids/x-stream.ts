import {
  countOption,
  defineStreamingDetector,
  hashText,
  InputError,
  type ModelContext,
  mix32,
  type NamedRow,
  preview,
  SeededRandom,
  type Static,
  type StreamModel,
  seedOption,
  Type,
} from "@tsad/core";
import { claimArena } from "../arena.js";
import { type Grid, GridModel, type GridState } from "./grid-model.js";
import { Ranges } from "./ranges.js";

const options = Type.Object({
  nComponents: countOption(50, 1, 1000, "Dimensions of the hashed projection."),
  nChains: countOption(50, 1, 1000, "Half-space chains."),
  depth: countOption(15, 1, 30, "Splits in each chain."),
  windowSize: countOption(256, 2, 65_535, "Rows per window. A row is scored against the window before its own."),
  seed: seedOption(),
});

type Options = Static<typeof options>;

const MAX_COUNTERS = 2 ** 27;
/** The share of the projection's weights that are not zero. */
const DENSITY = 1 / 3;

class Chains implements Grid {
  readonly point: Float64Array;
  readonly visit: (learns: boolean) => number;
  readonly reset: () => void;
  readonly endWindow: () => void;

  constructor({ nComponents, nChains, depth, windowSize, seed }: Options) {
    const random = new SeededRandom(seed);
    const arena = claimArena();
    const [components, slots] = [0, 1].map(() => arena.reserve(Int32Array, nChains * depth));
    const [scales, shifts] = [0, 1].map(() => arena.reserve(Float64Array, nChains * depth));
    for (let chain = 0; chain < nChains; chain++) {
      const origins = Float64Array.from({ length: nComponents }, () => random.uniform());
      const splits = new Int32Array(nComponents);
      for (let at = chain * depth; at < (chain + 1) * depth; at++) {
        components[at] = random.integer(nComponents);
        // Each further split of a component halves its cells.
        scales[at] = 2 ** ++splits[components[at]];
        shifts[at] = origins[components[at]];
      }
    }
    const bits = Math.ceil(Math.log2(2 * windowSize));
    const counters = arena.reserve(Int32Array, (nChains * depth) << bits);
    this.point = arena.reserve(Float64Array, nComponents);
    const job = arena.record(nChains, depth, bits, this.point, components, scales, shifts, slots, counters).byteOffset;
    const { visitChains, shiftCounters } = arena.exports;
    this.visit = (learns) => visitChains(job, +learns);
    this.reset = () => counters.fill(0);
    this.endWindow = () => shiftCounters(job);
  }
}

/** Projects rows by weights that are hashes of the features' names, so that no list of features is needed. */
class XStreamModel implements StreamModel<GridState> {
  readonly #inner: GridModel;
  readonly #projected: Float64Array;
  /** For each column of unnamed rows, the components that it adds to; complemented where it subtracts. */
  readonly #columns: Int32Array[];

  constructor(
    private readonly options: Options,
    { features, state }: ModelContext<GridState>,
  ) {
    const { nComponents, windowSize } = options;
    this.#inner = new GridModel(new Chains(options), new Ranges(nComponents, state?.ranges), windowSize, state);
    this.#projected = new Float64Array(nComponents);
    this.#columns = features.map((name) => this.#targetsOf(name));
  }

  score(row: Float64Array): number {
    return this.#inner.score(this.#project(row));
  }

  learn(row: Float64Array): void {
    this.step(row);
  }

  step(row: Float64Array): number {
    return this.#inner.step(this.#project(row));
  }

  scoreNamed(row: NamedRow): number {
    return this.#projectNamed(row) ? this.#inner.score(this.#projected) : Number.NaN;
  }

  learnNamed(row: NamedRow): void {
    if (this.#projectNamed(row)) this.#inner.learn(this.#projected);
  }

  save(): GridState {
    return this.#inner.save();
  }

  #targetsOf(name: string): Int32Array {
    const { nComponents, seed } = this.options;
    const hash = hashText(name, seed);
    const targets: number[] = [];
    for (let component = 0; component < nComponents; component++) {
      const draw = mix32((hash | 0) + mix32(component + 1)) / 2 ** 32;
      // Every feature reaches at least one component, however few there are.
      if (draw < DENSITY || component === hash % nComponents) targets.push(draw < DENSITY / 2 ? ~component : component);
    }
    return Int32Array.from(targets);
  }

  #add(targets: Int32Array, value: number): void {
    const projected = this.#projected;
    for (let i = 0; i < targets.length; i++) {
      const sign = targets[i] >> 31;
      projected[targets[i] ^ sign] += (sign | 1) * value;
    }
  }

  #project(row: Float64Array): Float64Array {
    this.#projected.fill(0);
    for (let j = 0; j < row.length; j++) this.#add(this.#columns[j], row[j]);
    return this.#projected;
  }

  /** A field that is absent or null adds nothing, and text is a feature of its own. False if a number is missing. */
  #projectNamed(row: NamedRow): boolean {
    this.#projected.fill(0);
    for (const [name, value] of Object.entries(row)) {
      if (value === null || value === undefined) continue;
      if (typeof value === "object") throw new InputError(`"${name}" is ${preview(value)}, not a number or text.`);
      if (typeof value === "string") this.#add(this.#targetsOf(`${name}=${value}`), 1);
      else if (Number.isFinite(Number(value))) this.#add(this.#targetsOf(name), Number(value));
      else return false;
    }
    return true;
  }
}

/**
 * O(nChains × depth + features × nComponents) per row. Features are summed, so give them like scales.
 * @see Manzoor, Lamba and Akoglu (2018), "xStream: Outlier Detection in Feature-Evolving Data Streams"
 */
export const XStream = defineStreamingDetector({
  type: "XStream",
  description:
    "Minus the mean log₂ density in half-space chains over a hashed projection. Fields of records may appear and vanish.",
  tags: ["multivariate", "bounded", "named", "shift-invariant", "scale-invariant"],
  options,
  aliases: { numComponents: "nComponents", windowLen: "windowSize" },
  typeAliases: { xStreamDetector: {} },
  check: ({ nChains, depth, windowSize }) =>
    4 * nChains * depth * windowSize > MAX_COUNTERS
      ? "the chains would not fit in memory. Lower nChains, depth or windowSize."
      : undefined,
  create: (chosen, context: ModelContext<GridState>): StreamModel => new XStreamModel(chosen, context),
});
