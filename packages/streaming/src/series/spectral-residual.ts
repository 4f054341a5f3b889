import {
  defineStreamingDetector,
  FixedThreshold,
  type ModelContext,
  RingBuffer,
  type Static,
  type StreamModel,
  Type,
} from "@tsad/core";
import { countOption } from "../options.js";

const options = Type.Object({
  windowLen: countOption(50, 4, 2000, "Rows that are transformed, the current one included."),
  extendLen: countOption(5, 0, 100, "Copies of a forecast that are appended, to move the current row off the edge."),
  aheadLen: countOption(10, 3, 2000, "Rows whose slopes make that forecast."),
  magNum: countOption(
    5,
    1,
    100,
    "Frequencies in the moving mean of the log spectrum. Ten times as many rows set the usual saliency.",
  ),
});

type Options = Static<typeof options>;

/** An amplitude below this share of the series' size is rounding. */
const ROUNDING = 1e-14;
const MIN_SALIENCY = 1e-8;

/** Cosines and sines, in pairs, for the first half of the frequencies and of the times. Symmetry gives the rest. */
function waveTable(length: number): Float64Array {
  const half = (length >> 1) + 1;
  const table = new Float64Array(2 * half * half);
  for (let i = 0; i < half * half; i++) {
    const angle = (2 * Math.PI * ((Math.floor(i / half) * (i % half)) % length)) / length;
    table[2 * i] = Math.cos(angle);
    table[2 * i + 1] = Math.sin(angle);
  }
  return table;
}

/** Multiplies the even parts by the cosines and the odd parts by the sines. It is its own inverse, up to a factor. */
function transform(table: Float64Array, pairs: Float64Array, out: Float64Array): void {
  const size = pairs.length;
  for (let i = 0, at = 0; i < size; i += 2, at += size) {
    let even = 0;
    let odd = 0;
    for (let j = 0; j < size; j += 2) {
      even += table[at + j] * pairs[j];
      odd += table[at + j + 1] * pairs[j + 1];
    }
    out[i] = even;
    out[i + 1] = odd;
  }
}

class SaliencyModel implements StreamModel<Float64Array> {
  readonly #earlier: RingBuffer;
  readonly #table: Float64Array;
  readonly #series: Float64Array;
  readonly #logs: Float64Array;
  readonly #gains: Float64Array;
  readonly #pairs: Float64Array;
  readonly #spectrum: Float64Array;

  constructor(
    private readonly options: Options,
    state?: Float64Array,
  ) {
    const length = options.windowLen + options.extendLen;
    this.#earlier = new RingBuffer(options.windowLen - 1, 1, state);
    this.#table = waveTable(length);
    [this.#series, this.#logs, this.#gains] = [0, 1, 2].map(() => new Float64Array(length));
    [this.#pairs, this.#spectrum] = [0, 1].map(() => new Float64Array(2 * ((length >> 1) + 1)));
  }

  score(row: Float64Array): number {
    if (!this.#earlier.full) return Number.NaN;
    const { windowLen, magNum } = this.options;
    const size = this.#extend(row[0]);
    if (size === 0) return 0;
    this.#fold(size);
    transform(this.#table, this.#pairs, this.#spectrum);
    this.#flatten();
    const pairs = this.#pairs;
    transform(this.#table, this.#spectrum, pairs);
    const length = this.#series.length;
    const span = Math.min(windowLen, 10 * magNum);
    let total = 0;
    let saliency = 0;
    for (let t = windowLen - span; t < windowLen; t++) {
      const at = 2 * Math.min(t, length - t);
      saliency = Math.abs(2 * t <= length ? pairs[at] + pairs[at + 1] : pairs[at] - pairs[at + 1]) / length;
      total += saliency;
    }
    const usual = total / span;
    return Math.min(1, Math.abs(saliency - usual) / Math.max(usual, MIN_SALIENCY) / 10);
  }

  learn(row: Float64Array): void {
    this.#earlier.push(row[0]);
  }

  save(): Float64Array {
    return this.#earlier.toArray();
  }

  /** Fills the series and gives its largest magnitude. */
  #extend(value: number): number {
    const { windowLen, aheadLen } = this.options;
    const series = this.#earlier.toArray(this.#series);
    series[windowLen - 1] = value;
    // The current row stays out of the forecast, so that a spike is not extended.
    const [first, last] = [windowLen - aheadLen, windowLen - 2];
    let forecast = series[first + 1];
    for (let t = first; t < last; t++) forecast += (series[last] - series[t]) / (last - t);
    for (let t = windowLen; t < series.length; t++) series[t] = forecast;
    let size = 0;
    for (let t = 0; t < series.length; t++) if (Math.abs(series[t]) > size) size = Math.abs(series[t]);
    return size;
  }

  /** Splits the series, brought to size 1, into its even and odd parts. */
  #fold(size: number): void {
    const series = this.#series;
    const pairs = this.#pairs;
    for (let t = 0; 2 * t < pairs.length; t++) {
      const alone = t === 0 || 2 * t === series.length;
      const mirror = alone ? 0 : series[series.length - t];
      pairs[2 * t] = (series[t] + mirror) / size;
      pairs[2 * t + 1] = alone ? 0 : (series[t] - mirror) / size;
    }
  }

  /** Divides each frequency by the geometric mean of the amplitudes up to it, and keeps the real part of the result. */
  #flatten(): void {
    const { magNum } = this.options;
    const spectrum = this.#spectrum;
    const logs = this.#logs;
    const gains = this.#gains;
    const { length } = logs;
    const floor = (ROUNDING * length) ** 2;
    for (let f = 0; 2 * f < spectrum.length; f++) {
      const power = spectrum[2 * f] * spectrum[2 * f] + spectrum[2 * f + 1] * spectrum[2 * f + 1];
      if (power <= floor) spectrum[2 * f] = spectrum[2 * f + 1] = 0;
      logs[f] = power > floor ? Math.log(power) / 2 : 0;
      if (f > 0) logs[length - f] = logs[f];
    }
    let total = 0;
    for (let f = 0; f < length; f++) {
      total += f < magNum ? logs[f] : logs[f] - logs[f - magNum];
      // A window in the upper half of the spectrum mirrors one in the lower half.
      const twin = length + magNum - 1 - f;
      gains[f] = twin < f && twin >= magNum ? gains[twin] : Math.exp(-total / Math.min(f + 1, magNum));
    }
    for (let f = 0; 2 * f < spectrum.length; f++) {
      const gain = f === 0 || 2 * f === length ? gains[f] : gains[f] + gains[length - f];
      spectrum[2 * f] *= gain;
      spectrum[2 * f + 1] *= gain;
    }
  }
}

/**
 * O(windowLen²) per row. It finds spikes and sudden steps, not slow changes.
 * @see Ren and others (2019), "Time-Series Anomaly Detection Service at Microsoft"
 */
export const SpectralResidual = defineStreamingDetector({
  type: "SpectralResidual",
  description: "How far the latest value stands out, from 0 to 1, once the window's spectrum has been flattened.",
  tags: ["univariate", "context", "bounded", "scale-invariant"],
  options,
  typeAliases: { SRDetector: {} },
  check: ({ windowLen, aheadLen }) => (aheadLen > windowLen ? "aheadLen must not exceed windowLen." : undefined),
  threshold: () => FixedThreshold({ cutoff: 0.4 }),
  create: (chosen, { state }: ModelContext<Float64Array>): StreamModel => new SaliencyModel(chosen, state),
});
