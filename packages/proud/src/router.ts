import { concatRows, InputError, type Matrix, sliceRows } from "@tsad/core";
import { largestRadius, longestWindow, takeExpired } from "./algorithms/points.js";
import type { Placement, Slide } from "./contracts.js";
import type { PointBlock, SlideMessage } from "./messages.js";
import type { Plan } from "./plan.js";
import { sharesOf, soleShare } from "./shares.js";
import { type CutterState, SlideCutter, type Tallies, type WholeSlide } from "./slides.js";

export interface RouterState {
  cutter: CutterState;
  /** The slides of the longest window that have points. */
  window: WholeSlide[];
  step: number;
  partitions: number;
  /** What the partitions were drawn from, and whether that is final. */
  sample?: Matrix;
  settled: boolean;
  /** Whether the window must be dealt out anew before the next slide. */
  stale: boolean;
}

export interface RouterOptions {
  /** Defaults to the plan's, or else to 1. */
  partitions?: number;
  /** Typical points. Without them the partitions are drawn from the stream, and once more when a window has filled. */
  sample?: Matrix;
  /** What `save` returned. */
  state?: RouterState;
}

/** The first stage: cuts the stream into slides and deals each to the partitions. */
export class Router {
  readonly #cutter: SlideCutter;
  readonly #state: RouterState;
  #placement: Placement | undefined;

  constructor(
    private readonly plan: Plan,
    { partitions = plan.partitions ?? 1, sample, state }: RouterOptions = {},
  ) {
    this.#cutter = new SlideCutter(plan, state?.cutter);
    const given = sample?.rows ? sliceRows(sample, 0, plan.treeInit) : undefined;
    this.#state = state ?? {
      cutter: this.#cutter.state,
      window: [],
      step: 0,
      partitions,
      sample: given,
      settled: given !== undefined,
      stale: false,
    };
  }

  get tallies(): Tallies {
    const { points, late, missing } = this.#cutter.state;
    return { points, late, missing };
  }

  /** Takes points at once. The result must be read to its end: it gives the messages of every slide that has closed. */
  push(block: PointBlock): Iterable<SlideMessage> {
    this.#cutter.add(block);
    return this.#messages();
  }

  /** Declares that no point before this time is to come. `Infinity` ends the stream and drains the windows. */
  advance(watermark: number): Iterable<SlideMessage> {
    const { state } = this.#cutter;
    state.watermark = Math.max(state.watermark, watermark);
    return this.#messages();
  }

  /** Before the next slide, deals the whole window anew: to another number of partitions, or to ones that are new. */
  redeal(partitions: number): void {
    Object.assign(this.#state, { partitions, stale: true });
    this.#placement = undefined;
  }

  save(): RouterState {
    return this.#state;
  }

  *#messages(): Generator<SlideMessage> {
    const state = this.#state;
    const { queries } = this.plan;
    for (const slide of this.#cutter.closed()) {
      const { end } = slide;
      const moved = takeExpired(state.window, end - longestWindow(this.plan)).length > 0;
      if (state.partitions > 1 && !state.settled) this.#drawSample(slide, moved);
      let restart = state.stale;
      state.stale = false;
      for (const held of restart ? state.window : []) {
        yield* this.#deal(held, restart, []);
        restart = false;
      }
      if (slide.data.rows > 0) state.window.push(slide);
      const { lastFilled } = this.#cutter.state;
      const due: number[] = [];
      for (let i = 0; i < queries.length; i++)
        if (end % queries[i].S === 0 && lastFilled > end - queries[i].W) due.push(i);
      yield* this.#deal(slide, restart, due);
    }
  }

  #drawSample(slide: WholeSlide, windowIsFull: boolean): void {
    const state = this.#state;
    const parts = [...state.window, slide].map(({ data }) => data);
    const rows = parts.reduce((total, part) => total + part.rows, 0);
    state.settled =
      rows > 0 && (windowIsFull || rows >= this.plan.treeInit || Boolean(this.plan.partitioner.replicates));
    if (rows === 0 || (state.sample && !state.settled)) return;
    if (state.sample) this.redeal(state.partitions);
    const { width, values } = concatRows(parts);
    state.sample = sliceRows({ rows, width, values }, 0, this.plan.treeInit);
  }

  *#deal(slide: WholeSlide, restart: boolean, due: number[]): Generator<SlideMessage> {
    const { partitions } = this.#state;
    const step = this.#state.step++;
    const shares = partitions === 1 ? [soleShare(slide)] : this.#split(slide);
    for (let partition = 0; partition < partitions; partition++) {
      const { end, ids, data, owned } = shares[partition];
      yield { end, ids, data, owned, step, partition, partitions, restart, due };
    }
  }

  #split(slide: WholeSlide): Slide[] {
    const { partitions, sample = slide.data } = this.#state;
    const { rows, width } = slide.data;
    const { partitioner, distance } = this.plan;
    if (sample.width !== width)
      throw new InputError(`The sample has ${sample.width} columns, but the points have ${width}.`);
    if (rows > 0)
      this.#placement ??= partitioner.fit({ sample, partitions, distance, margin: largestRadius(this.plan) });
    return sharesOf(slide, partitions, this.#placement);
  }
}
