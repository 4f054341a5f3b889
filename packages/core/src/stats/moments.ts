import { grown } from "../data/ring-buffer.js";

export interface Moments {
  readonly count: number;
  /** NaN before the first value. */
  readonly mean: number;
  /** The sum of squared deviations from the mean. */
  readonly squares: number;
  push(value: number): void;
  save(): unknown;
}

export type RunningMomentsState = readonly [count: number, mean: number, squares: number];

/** Mean and variance of a whole stream, by Welford's update. */
export class RunningMoments implements Moments {
  count = 0;
  mean = Number.NaN;
  squares = 0;

  constructor(state?: RunningMomentsState) {
    if (state) [this.count, this.mean, this.squares] = state;
  }

  /** The population's standard deviation. */
  get deviation(): number {
    return Math.sqrt(this.squares / this.count);
  }

  push(value: number): void {
    if (this.count++ === 0) this.mean = value;
    const step = value - this.mean;
    this.mean += step / this.count;
    this.squares += step * (value - this.mean);
  }

  save(): RunningMomentsState {
    return [this.count, this.mean, this.squares];
  }
}

export interface SlidingMomentsState {
  values: Float64Array;
  next: number;
}

/**
 * Mean and variance of a sliding window in amortised O(1). Nothing is ever subtracted, so a huge value leaves no trace:
 * the window is the tail of the last full lap round the ring, summarised once per lap, merged with the current lap.
 */
export class SlidingMoments implements Moments {
  count = 0;
  mean = Number.NaN;
  squares = 0;
  #values: Float64Array = new Float64Array(0);
  /** Mean and squares of each tail of the last lap, in pairs. */
  #tails: Float64Array | undefined;
  #lap = new RunningMoments();

  constructor(
    readonly window: number,
    state?: SlidingMomentsState,
  ) {
    // Entries before `next` are overwritten on the second pass, so the first pass may hold anything there.
    if (state?.values.length === window) for (const value of state.values) this.push(value);
    if (state) for (const value of state.values.subarray(0, state.next)) this.push(value);
  }

  push(value: number): void {
    const lap = this.#lap;
    if (lap.count === this.#values.length) this.#values = grown(this.#values, Math.min(this.window, 2 * lap.count + 8));
    this.#values[lap.count] = value;
    lap.push(value);
    const older = this.#tails ? this.window - lap.count : 0;
    this.count = lap.count + older;
    this.mean = lap.mean;
    this.squares = lap.squares;
    if (this.#tails && older > 0) {
      const gap = this.#tails[2 * lap.count] - lap.mean;
      const share = older / this.window;
      this.mean += gap * share;
      this.squares += this.#tails[2 * lap.count + 1] + gap * gap * share * lap.count;
    }
    if (lap.count === this.window) this.#closeLap();
  }

  save(): SlidingMomentsState {
    return { values: this.#values.slice(0, this.count), next: this.#lap.count };
  }

  #closeLap(): void {
    this.#tails ??= new Float64Array(2 * this.window);
    const tail = new RunningMoments();
    for (let i = this.window - 1; i > 0; i--) {
      tail.push(this.#values[i]);
      this.#tails[2 * i] = tail.mean;
      this.#tails[2 * i + 1] = tail.squares;
    }
    this.#lap = new RunningMoments();
  }
}

/** Moments of the last `window` values, or of the whole stream when it is 0. @internal */
export function createMoments(window: number, state?: unknown): Moments {
  return window === 0
    ? new RunningMoments(state as RunningMomentsState | undefined)
    : new SlidingMoments(window, state as SlidingMomentsState | undefined);
}
