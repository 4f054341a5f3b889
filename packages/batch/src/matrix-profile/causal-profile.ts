import { grown, type StreamModel } from "@tsad/core";
import { defaultWindow } from "./default-window.js";
import { Diagonals, type DiagonalsState, measureWindow, type Trail } from "./diagonals.js";

export interface CausalOptions {
  windowSize?: number;
  normalize: boolean;
  k: number;
  history: number;
}

export interface CausalState extends Trail, DiagonalsState {
  /** 0 until it is chosen. */
  window: number;
}

const ROWS_TO_CHOOSE_WINDOW = 256;

function mapTrail({ values, means, norms }: Trail, change: (array: Float64Array) => Float64Array): Trail {
  return { values: change(values), means: change(means), norms: change(norms) };
}

/**
 * The distance from a stream's newest window to the k-th nearest of its recent ones, or of those of a `reference`.
 * A row costs O(1) for each.
 */
export class CausalProfile implements StreamModel<CausalState> {
  #window: number;
  #size: number;
  #trail: Trail;
  readonly #diagonals: Diagonals;
  readonly #notice: (message: string) => void;

  constructor(
    private readonly options: CausalOptions,
    { state, notice = (): void => {} }: { state?: CausalState; notice?(message: string): void },
    private readonly reference?: Trail,
  ) {
    const empty = new Float64Array(0);
    this.#window = state?.window ?? options.windowSize ?? 0;
    this.#trail = state ?? { values: empty, means: empty, norms: empty };
    this.#size = this.#trail.values.length;
    this.#diagonals = new Diagonals(options, state);
    this.#notice = notice;
  }

  score(row: Float64Array): number {
    this.#makeRoom();
    const { reference } = this;
    const [own, end, window] = [this.#trail, this.#size, this.#window];
    own.values[end] = row[0];
    if (window === 0 || end + 1 < window) return Number.NaN;
    measureWindow(own, end, window);
    return this.#diagonals.distance({
      window,
      own,
      end,
      other: reference ?? own,
      otherEnd: reference ? reference.values.length - 1 : end - this.#firstLag,
      count: this.#partners(end),
      known: this.#partners(end - 1),
      shift: reference ? 1 : 0,
    });
  }

  step(row: Float64Array): number {
    const score = this.score(row);
    this.#diagonals.advance();
    if (++this.#size === ROWS_TO_CHOOSE_WINDOW && this.#window === 0) {
      this.#window = defaultWindow(this.#trail.values.subarray(0, this.#size), this.#notice);
      for (let end = this.#window - 1; end < this.#size; end++) measureWindow(this.#trail, end, this.#window);
    }
    return score;
  }

  learn(row: Float64Array): void {
    this.step(row);
  }

  save(): CausalState {
    return {
      window: this.#window,
      ...mapTrail(this.#trail, (array) => array.slice(Math.max(0, this.#size - this.#span), this.#size)),
      ...this.#diagonals.save(this.#window === 0 ? 0 : this.#partners(this.#size - 1)),
    };
  }

  get #firstLag(): number {
    return Math.ceil(this.#window / 4) + 1;
  }

  /** How many of the latest values are needed. */
  get #span(): number {
    if (this.#window === 0) return ROWS_TO_CHOOSE_WINDOW;
    return this.#window + (this.reference ? 0 : this.options.history + this.#firstLag);
  }

  /** How many windows the one that ends at `end` is compared with. */
  #partners(end: number): number {
    if (this.reference) return end + 1 < this.#window ? 0 : this.reference.values.length - this.#window + 1;
    return Math.max(0, Math.min(this.options.history, end + 2 - this.#window - this.#firstLag));
  }

  #makeRoom(): void {
    if (this.#size < this.#trail.values.length) return;
    const dropped = Math.max(0, this.#size - this.#span);
    this.#size -= dropped;
    this.#trail = mapTrail(this.#trail, (array) => grown(array.subarray(dropped), 2 * this.#size + 8));
  }
}
