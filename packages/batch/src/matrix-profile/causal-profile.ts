import { grown, type ModelContext, type StreamModel, selectInPlace } from "@tsad/core";
import { defaultWindow } from "./default-window.js";

export interface CausalOptions {
  windowSize?: number;
  normalize: boolean;
  k: number;
  history: number;
}

export interface CausalState {
  /** 0 until it is chosen. */
  window: number;
  values: Float64Array;
  /** Of the window that ends at each value. */
  means: Float64Array;
  norms: Float64Array;
  /** For each lag, the newest window's covariance with (or squared distance from) the one that far back. */
  sums: Float64Array;
  /** The largest size that each sum has had since it was last added up afresh. */
  peaks: Float64Array;
}

const ROWS_TO_CHOOSE_WINDOW = 256;
/** A sum this far below its peak has too few digits left. */
const COLLAPSE = 1e-6;

/** The distance from the newest window to the k-th nearest of the recent ones, in O(history) per row. */
export class CausalProfile implements StreamModel<CausalState> {
  #window: number;
  #size: number;
  #values: Float64Array;
  #means: Float64Array;
  #norms: Float64Array;
  #sums: Float64Array;
  #peaks: Float64Array;
  #nextSums = new Float64Array(0) as Float64Array;
  #nextPeaks = new Float64Array(0) as Float64Array;
  #squares = new Float64Array(0);
  readonly #notice: (message: string) => void;

  constructor(
    private readonly options: CausalOptions,
    { state, notice }: ModelContext<CausalState>,
  ) {
    const empty = new Float64Array(0);
    this.#window = state?.window ?? options.windowSize ?? 0;
    this.#values = state?.values ?? empty;
    this.#means = state?.means ?? empty;
    this.#norms = state?.norms ?? empty;
    this.#sums = state?.sums ?? empty;
    this.#peaks = state?.peaks ?? empty;
    this.#size = this.#values.length;
    this.#notice = notice;
  }

  score(row: Float64Array): number {
    this.#makeRoom();
    this.#values[this.#size] = row[0];
    if (this.#window === 0 || this.#size + 1 < this.#window) return Number.NaN;
    this.#measure(this.#size);
    const { k, normalize } = this.options;
    const count = this.#lags(this.#size);
    if (count > this.#nextSums.length) {
      const length = Math.min(this.options.history, 2 * count);
      [this.#nextSums, this.#nextPeaks] = [new Float64Array(length), new Float64Array(length)];
    }
    if (count > this.#squares.length) this.#squares = new Float64Array(this.#nextSums.length);
    if (normalize) this.#compareShapes(count);
    else this.#compareValues(count);
    return count < k ? Number.NaN : Math.sqrt(Math.max(0, selectInPlace(this.#squares.subarray(0, count), k - 1)));
  }

  step(row: Float64Array): number {
    const score = this.score(row);
    [this.#sums, this.#nextSums] = [this.#nextSums, this.#sums];
    [this.#peaks, this.#nextPeaks] = [this.#nextPeaks, this.#peaks];
    if (++this.#size === ROWS_TO_CHOOSE_WINDOW && this.#window === 0) {
      this.#window = defaultWindow(this.#values.subarray(0, this.#size), this.#notice);
      for (let end = this.#window - 1; end < this.#size; end++) this.#measure(end);
    }
    return score;
  }

  learn(row: Float64Array): void {
    this.step(row);
  }

  save(): CausalState {
    const kept = (array: Float64Array): Float64Array => array.slice(Math.max(0, this.#size - this.#span), this.#size);
    const lags = this.#window === 0 ? 0 : this.#lags(this.#size - 1);
    return {
      window: this.#window,
      values: kept(this.#values),
      means: kept(this.#means),
      norms: kept(this.#norms),
      sums: this.#sums.slice(0, lags),
      peaks: this.#peaks.slice(0, lags),
    };
  }

  get #firstLag(): number {
    return Math.ceil(this.#window / 4) + 1;
  }

  get #span(): number {
    return this.#window === 0 ? ROWS_TO_CHOOSE_WINDOW : this.options.history + this.#firstLag + this.#window;
  }

  /** How many earlier windows the one that ends at `end` is compared with. */
  #lags(end: number): number {
    return Math.max(0, Math.min(this.options.history, end + 2 - this.#window - this.#firstLag));
  }

  #makeRoom(): void {
    if (this.#size < this.#values.length) return;
    const dropped = Math.max(0, this.#size - this.#span);
    this.#size -= dropped;
    [this.#values, this.#means, this.#norms] = [this.#values, this.#means, this.#norms].map((array) =>
      grown(array.subarray(dropped), 2 * this.#size + 8),
    );
  }

  /** Means are kept relative to the window's last value, so that an offset costs no precision. */
  #measure(end: number): void {
    const [values, window] = [this.#values, this.#window];
    let sum = 0;
    let squares = 0;
    for (let t = 0; t < window; t++) sum += values[end - t] - values[end];
    for (let t = 0; t < window; t++) squares += (values[end - t] - values[end] - sum / window) ** 2;
    this.#means[end] = sum / window;
    this.#norms[end] = Math.sqrt(squares);
  }

  #compareShapes(count: number): void {
    const [values, means, norms, window, i] = [this.#values, this.#means, this.#norms, this.#window, this.#size];
    const known = Math.min(this.#sums.length, this.#lags(i - 1));
    const step = (values[i] - values[i - window]) / 2;
    const surprise = values[i - window] - values[i - 1] - means[i - 1] - means[i];
    for (let lag = 0, j = i - this.#firstLag; lag < count; lag++, j--) {
      const size = norms[i] * norms[j];
      let peak = lag < known ? Math.max(this.#peaks[lag], size) : Infinity;
      let sum = 0;
      if (size === 0) peak = 0;
      else if (size >= COLLAPSE * peak) {
        const otherSurprise = values[j - window] - values[j - 1] - means[j - 1] - means[j];
        sum = this.#sums[lag] + step * otherSurprise + ((values[j] - values[j - window]) / 2) * surprise;
      } else {
        for (let t = 0; t < window; t++) {
          sum += (values[i - t] - values[i] - means[i]) * (values[j - t] - values[j] - means[j]);
        }
        peak = size;
      }
      this.#nextSums[lag] = sum;
      this.#nextPeaks[lag] = peak;
      this.#squares[lag] = size > 0 ? 2 * window * (1 - sum / size) : norms[i] === norms[j] ? 0 : window;
    }
  }

  #compareValues(count: number): void {
    const [values, window, i] = [this.#values, this.#window, this.#size];
    const known = Math.min(this.#sums.length, this.#lags(i - 1));
    for (let lag = 0, j = i - this.#firstLag; lag < count; lag++, j--) {
      let sum = 0;
      let peak = Infinity;
      if (lag < known) {
        sum = this.#sums[lag] + (values[i] - values[j]) ** 2 - (values[i - window] - values[j - window]) ** 2;
        peak = Math.max(this.#peaks[lag], sum);
      }
      if (sum < COLLAPSE * peak) {
        sum = 0;
        for (let t = 0; t < window; t++) sum += (values[i - t] - values[j - t]) ** 2;
        peak = sum;
      }
      this.#nextSums[lag] = sum;
      this.#nextPeaks[lag] = peak;
      this.#squares[lag] = sum;
    }
  }
}
