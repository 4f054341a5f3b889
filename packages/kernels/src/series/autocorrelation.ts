import { mean, median, quantile } from "@tsad/core";
import FFT from "fft.js";
import { localLevel } from "./levels.js";

const CLIPPED_SHARE = 0.01;
const LEVEL_ROWS = 64;
/** The tables of a short transform cost more than using them does, so they are kept. */
const LARGEST_KEPT = 8192;
const transforms = new Map<number, FFT>();

/** Pulls spikes in towards the local level. Where nothing but rare spikes moves, they are the signal and stay. */
function clipSpikes(values: Float64Array): Float64Array {
  const level = localLevel(values, LEVEL_ROWS);
  const residuals = values.map((value, i) => value - level[i]);
  const [low, high] = [quantile(residuals, CLIPPED_SHARE), quantile(residuals, 1 - CLIPPED_SHARE)];
  return low === high ? values : residuals.map((residual, i) => level[i] + Math.min(high, Math.max(low, residual)));
}

/** Takes out a line through the medians of the two halves, clips spikes, and scales to a range of about 1. */
function tame(values: Float64Array): Float64Array {
  const half = values.length >> 1;
  const first = median(values.subarray(0, half));
  const slope = (median(values.subarray(-half)) - first) / (values.length - half);
  const clipped = clipSpikes(values.map((value, i) => value - first - slope * i));
  const centre = mean(clipped);
  const reach = clipped.reduce((most, value) => Math.max(most, Math.abs(value - centre)), 0);
  const rounding = 1e-14 * (Math.abs(first) + Math.abs(slope) * values.length);
  return clipped.map((value) => (reach > rounding ? (value - centre) / reach : 0));
}

/** The autocorrelation of one series, with more or less of its slow movement filtered out. */
export class Autocorrelation {
  readonly #values: Float64Array;
  readonly #fft: FFT;
  readonly #signal: Float64Array;
  readonly #spectrum: Float64Array;

  constructor(values: Float64Array) {
    this.#values = tame(values);
    // Padding by half keeps lags up to half the series from wrapping around.
    const size = 2 ** Math.ceil(Math.log2(1.5 * values.length + 2));
    this.#fft = transforms.get(size) ?? new FFT(size);
    if (size <= LARGEST_KEPT) transforms.set(size, this.#fft);
    this.#signal = new Float64Array(size);
    this.#spectrum = new Float64Array(2 * size);
  }

  /** For lags up to half the series, with movement slower than `slowest` rows damped. NaN for a flat series. */
  below(slowest: number): Float64Array {
    const [signal, spectrum, rows] = [this.#signal, this.#spectrum, this.#values.length];
    this.#dampSlowMovement(slowest);
    this.#fft.realTransform(spectrum, signal);
    for (let k = 0; k <= signal.length / 2; k++) {
      signal[k] = spectrum[2 * k] ** 2 + spectrum[2 * k + 1] ** 2;
      if (k > 0) signal[signal.length - k] = signal[k];
    }
    // The power is real and even, so a forward transform inverts it.
    this.#fft.realTransform(spectrum, signal);
    const correlations = new Float64Array((rows >> 1) + 2);
    for (let lag = 0; lag < correlations.length; lag++) {
      correlations[lag] = (spectrum[2 * lag] / spectrum[0]) * (rows / (rows - lag));
    }
    return correlations;
  }

  /** The filter is of first order, which turns a random walk into a decay and so makes no false peak. */
  #dampSlowMovement(slowest: number): void {
    const values = this.#values;
    const level = localLevel(values, slowest);
    const rate = Math.min(0.5, (2 * Math.PI) / slowest);
    this.#signal.fill(0);
    for (let i = 0, slow = mean(values.subarray(0, slowest >> 3)) - level[0]; i < values.length; i++) {
      this.#signal[i] = values[i] - level[i] - slow;
      slow += rate * this.#signal[i];
    }
  }
}
