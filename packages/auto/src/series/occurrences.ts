import { mix32, quantileInPlace } from "@tsad/core";
import { loadKernels, threadCount } from "@tsad/kernels";
import { wasm } from "../generated/neighbours.js";

const kernels = loadKernels<"nearestOccurrences">(wasm);

export const NEIGHBOURS = 8;
/** "level" compares values as they are, "swing" without their mean, and "shape" without their size too. */
const DISTANCES = ["level", "swing", "shape"] as const;

const EXTRAS = 5;
const GROUP = 8;
const MOST_BLOCKS = 128;
const NUMBER_MASK = 0x7fff;
const NONE = 0x7f800000;
/** A window far flatter than most has no shape to speak of; this share of the usual size damps it. */
const FLAT_SHARE = 0.1;

const bits = new Int32Array(1);
const square = new Float32Array(bits.buffer);

export interface Scale {
  /** Rows in a window. */
  window: number;
  /** A window is read as this many block means. */
  size: number;
  /** Rows between the windows that are scored. */
  stride: number;
  /** The most reference windows to compare each with. */
  references: number;
}

/** Writes a window's centred block means and its extras, `step` apart. */
function describe(
  means: Float64Array,
  row: number,
  { window, size }: Scale,
  into: Float32Array,
  at: number,
  step: number,
): void {
  const block = window / size;
  let level = 0;
  let squares = 0;
  for (let t = 0; t < size; t++) level += means[row + t * block] / size;
  for (let t = 0; t < size; t++) {
    const value = means[row + t * block] - level;
    into[at + t * step] = value;
    squares += value * value;
  }
  into[at + size * step] = squares;
  into[at + (size + 1) * step] = level * Math.sqrt(size);
  into[at + (size + 4) * step] = row;
}

function addShape(into: Float32Array, at: number, step: number, floor: number): void {
  const squares = into[at];
  into[at + 2 * step] = 1 / Math.sqrt(squares + floor);
  into[at + 3 * step] = squares / (squares + floor);
}

function forwardMeans(values: Float64Array, block: number): Float64Array {
  if (block === 1) return values;
  const means = new Float64Array(values.length - block + 1);
  for (let row = 0, sum = 0; row < values.length; row++) {
    sum += values[row] - (row >= block ? values[row - block] : 0);
    if (row >= block - 1) means[row - block + 1] = sum / block;
  }
  return means;
}

/** The nearest separate occurrences in `reference` of the windows of `series`. Both are standardised. */
export class Occurrences {
  /** How many windows were scored. */
  readonly count: number;
  readonly #last: number;
  readonly #rows: Int32Array;
  readonly #keys: Int32Array;

  constructor(
    series: Float64Array,
    reference: Float64Array,
    readonly scale: Scale,
    nJobs: number,
  ) {
    const { window, size, stride } = scale;
    this.#last = series.length - window;
    this.count = Math.ceil(this.#last / stride) + 1;
    const places = reference.length - window + 1;
    const wanted = Math.min(scale.references, Math.ceil(places / Math.max(1, window / 64)));
    const blocks = Math.max(1, Math.min(MOST_BLOCKS, Math.floor(places / window), Math.max(16, wanted >> 4)));
    const perBlock = 4 * Math.ceil(wanted / blocks / 4);
    const spacing = places / (blocks * perBlock);
    // Jitter keeps an even spacing from falling in step with a period.
    this.#rows = Int32Array.from({ length: blocks * perBlock }, (_, i) =>
      Math.floor((i + (spacing > 2 ? (mix32(i) >>> 0) / 2 ** 32 : 0)) * spacing),
    );
    this.#keys = kernels((workspace) => {
      const length = size + EXTRAS;
      const references = workspace.reserve(Float32Array, this.#rows.length * length);
      const referenceMeans = forwardMeans(reference, window / size);
      for (let i = 0; i < this.#rows.length; i++)
        describe(referenceMeans, this.#rows[i], scale, references, i * length, 1);
      const usual = quantileInPlace(
        Float64Array.from(this.#rows, (_, i) => references[i * length + size]),
        0.5,
      );
      const floor = FLAT_SHARE ** 2 * usual + 1e-6 * size;
      for (let i = 0; i < this.#rows.length; i++) addShape(references, i * length + size, 1, floor);

      const groups = Math.ceil(this.count / GROUP);
      const queries = workspace.reserve(Float32Array, groups * GROUP * length);
      const means = series === reference ? referenceMeans : forwardMeans(series, window / size);
      for (let i = 0; i < groups * GROUP; i++) {
        const at = (i >> 3) * GROUP * length + (i & 7);
        describe(means, this.rowOf(i), scale, queries, at, GROUP);
        addShape(queries, at + size * GROUP, GROUP, floor);
        for (let t = 0; t < size; t++) queries[at + t * GROUP] *= -2;
      }
      const keys = workspace.reserve(Int32Array, groups * GROUP * DISTANCES.length * NEIGHBOURS);
      const scratch = workspace.reserve(Int32Array, 64 * threadCount(nJobs));
      const perTask = Math.ceil(2 ** 15 / this.#rows.length);
      workspace.parallel(
        "nearestOccurrences",
        { tasks: Math.ceil(groups / perTask), work: (this.count * this.#rows.length * length) / 2, nJobs },
        ...[perTask, groups, queries, references, size, blocks, perBlock],
        ...[series === reference ? window : -Infinity, keys, scratch],
      );
      return keys.slice();
    });
    // Where the reference has too few separate occurrences, the furthest one found stands for the rest.
    for (let slot = 0; slot < this.#keys.length; slot++) {
      if (this.#keys[slot] === NONE) this.#keys[slot] = (slot >> 3) % NEIGHBOURS > 0 ? this.#keys[slot - GROUP] : 0;
    }
  }

  /** The first row of a scored window. */
  rowOf(query: number): number {
    return Math.min(this.#last, query * this.scale.stride);
  }

  distance(query: number, kind: number, rank: number): number {
    const slot = slotOf(query, kind, rank);
    bits[0] = this.#keys[slot] & ~NUMBER_MASK;
    return bits[0] > 0 ? Math.sqrt(square[0] / this.scale.size) : 0;
  }

  /** The first row of that neighbour in the reference. */
  neighbour(query: number, kind: number, rank: number): number {
    return this.#rows[this.#keys[slotOf(query, kind, rank)] & NUMBER_MASK];
  }
}

function slotOf(query: number, kind: number, rank: number): number {
  return (((query >> 3) * DISTANCES.length + kind) * NEIGHBOURS + rank) * GROUP + (query & 7);
}
