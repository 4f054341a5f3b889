import { concatRows } from "@tsad/core";
import { longestWindow, takeExpired } from "../algorithms/points.js";
import type { Detection, Query, Slide, Workload } from "../contracts.js";
import { mainAxis } from "./axis.js";
import { DenseCells } from "./dense-cells.js";
import { SlideStore } from "./slide-store.js";

const NONE = -1;
const LEAST_CAPACITY = 64;
/** A point whose witnesses reach further back than this share of the window would soon need new ones. */
const RESTFUL_SHARE = 0.75;

/** The points with fewer neighbours than the largest k, for one W and R. */
interface Suspects {
  ids: number[];
  counts: number[];
}

/** Most suspects are outliers for every k, so copying them all and striking some out is the fastest way. */
function idsBelow(k: number, { ids, counts }: Suspects): number[] {
  const list = ids.slice();
  let kept = 0;
  for (let i = 0; i < counts.length; i++) if (counts[i] < k) list[kept++] = list[i];
  if (kept < list.length) list.length = kept;
  return list;
}

/** The algorithm's state for a window of bounded size. Slides are numbered as they come, and `& mask` is their place. */
class Window {
  readonly #store: SlideStore;
  readonly #cells: DenseCells;
  readonly #mask: number;
  /** Counts per point: one for each window and layer. */
  readonly #stride: number;
  readonly #ids: Float64Array;
  readonly #owned: Uint8Array;
  readonly #slideOf: Int32Array;
  /** Each slide's end time and its range of places. */
  readonly #ends: Float64Array;
  readonly #firsts: Int32Array;
  readonly #lasts: Int32Array;
  /** Per slide, a linked list of the points that sleep until it leaves the shortest window. */
  readonly #sleepers: Int32Array;
  readonly #nextSleeper: Int32Array;
  /** The number of the oldest slide in each window, and of the next slide to come. */
  readonly #oldest: number[];
  #upcoming = 0;
  #watched: number[] = [];

  constructor(
    private readonly workload: Workload,
    slides: readonly Slide[],
  ) {
    const data = concatRows(slides.map((slide) => slide.data));
    const capacity = Math.max(LEAST_CAPACITY, 2 ** Math.ceil(Math.log2(2 * data.rows)));
    const axis = mainAxis(data);
    this.#store = new SlideStore(capacity, axis, workload);
    this.#cells = new DenseCells(capacity, axis.origin, workload.radii[0], workload.maxK + 1);
    this.#mask = capacity - 1;
    this.#stride = workload.windows.length * workload.radii.length;
    [this.#ids, this.#ends] = [new Float64Array(capacity), new Float64Array(capacity)];
    [this.#slideOf, this.#firsts, this.#lasts, this.#sleepers, this.#nextSleeper] = [0, 1, 2, 3, 4].map(
      () => new Int32Array(capacity),
    );
    this.#owned = new Uint8Array(capacity);
    this.#oldest = workload.windows.map(() => 0);
  }

  /** Returns false, and is then of no more use, if the slide does not fit. */
  advance(slide: Slide): boolean {
    const woken = this.#expire(slide.end);
    const { rows } = slide.data;
    const first = this.#roomFor(rows);
    if (first === NONE) return false;
    if (rows > 0) this.#insert(slide, first);
    const newcomers = this.#watched.length;
    for (let i = 0; i < woken.length; i++) this.#settle(woken[i], slide.end);
    // By place and not by arrival, so that one search finds in the cache what the last has read.
    for (let point = first; point < first + rows; point++) if (this.#owned[point]) this.#settle(point, slide.end);
    if (this.#watched.length > newcomers) this.#watched.sort((a, b) => this.#ids[a] - this.#ids[b]);
    return true;
  }

  outliers(end: number, due: readonly Query[]): number[][] {
    const { radii } = this.workload;
    let byLayer: Suspects[] = [];
    return due.map(({ W, R, k }, i) => {
      if (i === 0 || W !== due[i - 1].W) byLayer = this.#suspects(end, W);
      return idsBelow(k, byLayer[radii.indexOf(R)]);
    });
  }

  #suspects(end: number, W: number): Suspects[] {
    const { windows, radii, maxK } = this.workload;
    const { counts } = this.#store;
    const from = windows.indexOf(W) * radii.length;
    const byLayer = radii.map((): Suspects => ({ ids: [], counts: [] }));
    for (const point of this.#watched) {
      if (this.#endOf(point) <= end - W) continue;
      for (let layer = 0; layer < radii.length; layer++) {
        const others = counts[point * this.#stride + from + layer] - 1;
        if (others >= maxK) break;
        byLayer[layer].ids.push(this.#ids[point]);
        byLayer[layer].counts.push(others);
      }
    }
    return byLayer;
  }

  #endOf(point: number): number {
    return this.#ends[this.#slideOf[point]];
  }

  /** Moves every window on, and returns the points whose proof has expired or that need no more watching. */
  #expire(end: number): number[] {
    const { windows, radii, maxK } = this.workload;
    const start = end - longestWindow(this.workload);
    const woken: number[] = [];
    this.#watched = this.#watched.filter((point) => {
      if (this.#endOf(point) <= start) return false;
      if (this.#store.counts[point * this.#stride] <= 2 * maxK + 2) return true;
      woken.push(point);
      return false;
    });
    for (const [index, W] of windows.entries()) {
      for (
        ;
        this.#oldest[index] < this.#upcoming && this.#ends[this.#oldest[index] & this.#mask] <= end - W;
        this.#oldest[index]++
      ) {
        const slide = this.#oldest[index] & this.#mask;
        for (const point of this.#watched)
          this.#store.tally(point, slide, 1, -1, point * this.#stride + index * radii.length);
        for (let point = index === 0 ? this.#sleepers[slide] : NONE; point !== NONE; point = this.#nextSleeper[point]) {
          if (this.#endOf(point) > start) woken.push(point);
        }
        if (index === windows.length - 1) this.#cells.remove(this.#firsts[slide], this.#lasts[slide]);
      }
    }
    return woken;
  }

  #roomFor(rows: number): number {
    const oldest = this.#oldest[this.#oldest.length - 1];
    if (oldest === this.#upcoming) return rows <= this.#mask ? 0 : NONE;
    const [tail, head] = [this.#firsts[oldest & this.#mask], this.#lasts[(this.#upcoming - 1) & this.#mask]];
    if (head > tail && head + rows <= this.#mask) return head;
    const first = head > tail ? 0 : head;
    return first + rows < tail || rows === 0 ? first : NONE;
  }

  #insert(slide: Slide, first: number): void {
    const { rows } = slide.data;
    const place = this.#upcoming++ & this.#mask;
    const { places } = this.#store;
    this.#ends[place] = slide.end;
    this.#firsts[place] = first;
    this.#lasts[place] = first + rows;
    this.#sleepers[place] = NONE;
    this.#slideOf.fill(place, first, first + rows);
    this.#store.add(place, first, slide);
    this.#cells.add(slide.data, places);
    for (let i = 0; i < rows; i++) {
      this.#ids[places[i]] = slide.ids[i];
      this.#owned[places[i]] = slide.owned[i];
    }
    for (let offset = 0; offset < this.#stride; offset += this.workload.radii.length) {
      for (const point of this.#watched) this.#store.tally(point, place, 1, 1, point * this.#stride + offset);
    }
  }

  /** Proves a point an inlier of the hardest query and lets it sleep while the proof holds, or else watches it. */
  #settle(point: number, end: number): void {
    const { windows } = this.workload;
    const witness = this.#cells.witness(point);
    const proof =
      witness !== NONE && this.#endOf(witness) > end - windows[0] ? this.#slideOf[witness] : this.#search(point);
    if (proof === NONE || this.#ends[proof] + windows[0] >= this.#endOf(point) + windows[windows.length - 1]) return;
    this.#nextSleeper[point] = this.#sleepers[proof];
    this.#sleepers[proof] = point;
  }

  /** The oldest slide that a point needs for its neighbours. If there is none, its exact counts are kept from now on. */
  #search(point: number): number {
    const newest = (this.#upcoming - 1) & this.#mask;
    const restful = Math.ceil(RESTFUL_SHARE * (this.#upcoming - this.#oldest[0]));
    const taken = this.#store.probe(point, newest, restful, this.workload.maxK + 1);
    if (taken > 0) return (newest + 1 - taken) & this.#mask;
    const [offset, layers] = [point * this.#stride, this.workload.radii.length];
    const { counts } = this.#store;
    // With one radius, the search has counted the newest slides already.
    const counted = layers === 1 ? restful : 0;
    for (let index = 0; index < this.#oldest.length; index++) {
      counts.fill(layers === 1 ? -taken : 0, offset + index * layers, offset + (index + 1) * layers);
      this.#store.tally(
        point,
        newest - counted,
        this.#upcoming - this.#oldest[index] - counted,
        1,
        offset + index * layers,
      );
    }
    this.#watched.push(point);
    return NONE;
  }
}

/**
 * The default. Nearly every point is proved an inlier, by its cell or by the fewest and newest neighbours that it takes,
 * and then sleeps until the proof expires. The rest are watched: their exact counts, for all queries at once, change
 * by what each slide brings and takes away.
 * @see Tran, Mun and Shahabi (2020), "Real-Time Distance-Based Outlier Detection in Data Streams"
 */
export function cells(workload: Workload): Detection {
  const slides: Slide[] = [];
  let window: Window | undefined;
  return {
    step(slide, due) {
      takeExpired(slides, slide.end - longestWindow(workload));
      if (slide.data.rows > 0) slides.push(slide);
      if (!window?.advance(slide) && slides.length > 0) {
        window = new Window(workload, slides);
        for (const held of slides) window.advance(held);
      }
      return window?.outliers(slide.end, due) ?? due.map(() => []);
    },
  };
}
