import { compileKernels, Workspace } from "@tsad/kernels";
import type { Slide, Workload } from "../contracts.js";
import { SLACK, squaredLimit } from "../distances.js";
import { wasm } from "../generated/probe.js";
import type { Axis } from "./axis.js";

let compiled: WebAssembly.Module | undefined;

const BANDS_PER_RADIUS = 3;
const POINTS_PER_BAND = 2;
/** Gaps below this have no square, and so count as none. */
const UNDERFLOW = 1e-150;

/**
 * The window's points in a ring, each slide sorted into bands along one axis, where SIMD kernels count neighbours.
 * Points and slides are known by their places in the ring.
 */
export class SlideStore {
  /** Per watched point: its neighbours by window and radius, itself included. */
  readonly counts: Int32Array;
  /** After `add`, the place of each point of that slide. */
  readonly places: Int32Array;
  readonly #exports: Record<"probe" | "tally", (...args: number[]) => number>;
  readonly #panels: Float64Array;
  readonly #positions: Float64Array;
  readonly #bandEnds: Int32Array;
  readonly #slides: Int32Array;
  readonly #unsorted: Float64Array;
  readonly #record: number;
  readonly #limits: number;
  readonly #countsAddress: number;
  readonly #layers: number;
  readonly #perBand: number;
  readonly #nearReach: number;
  readonly #farReach: number;

  constructor(
    /** A power of two. */
    readonly capacity: number,
    private readonly axis: Axis,
    { radii, windows }: Workload,
  ) {
    compiled ??= compileKernels(wasm);
    const space = new Workspace<"probe" | "tally">(compiled);
    const width = axis.origin.length;
    this.#exports = space.exports;
    this.#panels = space.reserve(Float64Array, capacity * width);
    this.#positions = space.reserve(Float64Array, 2 * capacity);
    this.#bandEnds = space.reserve(Int32Array, capacity);
    this.#slides = space.reserve(Int32Array, 2 * capacity);
    this.counts = space.reserve(Int32Array, capacity * windows.length * radii.length);
    this.#countsAddress = this.counts.byteOffset;
    this.#limits = space.copy(Float64Array.from(radii, squaredLimit)).byteOffset;
    const arrays = [
      this.#panels,
      this.#positions,
      this.#bandEnds,
      this.#slides,
      space.reserve(Float64Array, 8 + width),
    ];
    this.#record = space.record(width, capacity - 1, ...arrays).byteOffset;
    this.places = new Int32Array(capacity);
    this.#unsorted = new Float64Array(2 * capacity);
    this.#layers = radii.length;
    this.#perBand = BANDS_PER_RADIUS / (radii[0] || radii[radii.length - 1] || 1);
    this.#nearReach = (radii[0] * SLACK + UNDERFLOW) * this.#perBand;
    this.#farReach = (radii[radii.length - 1] * SLACK + UNDERFLOW) * this.#perBand;
  }

  /** Stores a slide under its number, on the places from `first` on. */
  add(slide: number, first: number, { data: { rows, width, values } }: Slide): void {
    const { origin, direction } = this.axis;
    const { places } = this;
    const bandEnds = this.#bandEnds;
    const unsorted = this.#unsorted;
    const mask = (1 << (31 - Math.clz32(Math.ceil(rows / POINTS_PER_BAND)))) - 1;
    this.#slides[2 * slide] = first;
    this.#slides[2 * slide + 1] = mask;
    bandEnds.fill(0, first, first + mask + 1);
    for (let i = 0; i < rows; i++) {
      let position = 0;
      let size = 0;
      for (let j = 0; j < width; j++) {
        const gap = values[i * width + j] - origin[j];
        position += gap * direction[j];
        size += Math.abs(gap);
      }
      unsorted[2 * i] = position * this.#perBand;
      unsorted[2 * i + 1] = 1e-15 * (width + 2) * size * this.#perBand;
      places[i] = first + (Math.floor(unsorted[2 * i]) & mask);
      bandEnds[places[i]]++;
    }
    for (let band = first, next = first; band <= first + mask; band++) {
      const count = bandEnds[band];
      bandEnds[band] = next;
      next += count;
    }
    const panels = this.#panels;
    const positions = this.#positions;
    for (let i = 0; i < rows; i++) {
      const place = bandEnds[places[i]]++;
      places[i] = place;
      positions[2 * place] = unsorted[2 * i];
      positions[2 * place + 1] = unsorted[2 * i + 1];
      for (let j = 0, cell = (place & ~7) * width + (place & 7); j < width; j++)
        panels[cell + 8 * j] = values[i * width + j];
    }
  }

  /** How many slides, from the newest back, hold `enough` points within the smallest radius; else their negated count. */
  probe(point: number, newest: number, slides: number, enough: number): number {
    return this.#exports.probe(this.#record, point, newest, slides, this.#nearReach, this.#limits, enough);
  }

  /** Adds `change` to the counts from `offset` on, for each point of these slides and each radius that holds it. */
  tally(point: number, newest: number, slides: number, change: number, offset: number): void {
    const counts = this.#countsAddress + 4 * offset;
    this.#exports.tally(
      this.#record,
      point,
      newest,
      slides,
      this.#farReach,
      this.#limits,
      this.#layers,
      change,
      counts,
    );
  }
}
