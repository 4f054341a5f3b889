import {
  countOption,
  defineStreamingDetector,
  FixedThreshold,
  type ModelContext,
  RingBuffer,
  type Static,
  type StreamModel,
  Type,
} from "@tsad/core";
import { claimArena } from "../arena.js";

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

/** Outputs that the kernel finds at once. */
const STRIP = 6;

/** The detectors of many keys share one table. */
let latest: { length: number; table: Float64Array } | undefined;

/** Cosines and sines, in pairs, for the first half of the frequencies and of the times. Symmetry gives the rest. */
function waveTable(length: number): Float64Array {
  if (latest?.length === length) return latest.table;
  const half = (length >> 1) + 1;
  const table = new Float64Array(2 * half * STRIP * Math.ceil(half / STRIP));
  for (let first = 0, at = 0; first < half; first += STRIP) {
    for (let input = 0; input < half; input++) {
      for (let output = first; output < first + STRIP; output++) {
        const angle = (2 * Math.PI * ((input * output) % length)) / length;
        table[at++] = Math.cos(angle);
        table[at++] = Math.sin(angle);
      }
    }
  }
  latest = { length, table };
  return table;
}

class SaliencyModel implements StreamModel<Float64Array> {
  readonly #earlier: RingBuffer;
  readonly #series: Float64Array;
  readonly #saliency: () => number;

  constructor(
    private readonly options: Options,
    state?: Float64Array,
  ) {
    const { windowLen, extendLen, magNum } = options;
    const length = windowLen + extendLen;
    const arena = claimArena();
    const [series, ...scratch] = [0, 1, 2, 3, 4].map(() => arena.reserve(Float64Array, length + 2 * STRIP));
    const job = arena.record(
      length,
      windowLen,
      magNum,
      arena.resident(waveTable(length)),
      series,
      ...scratch,
    ).byteOffset;
    const { saliency } = arena.exports;
    this.#earlier = new RingBuffer(windowLen - 1, 1, state);
    this.#series = series.subarray(0, length);
    this.#saliency = () => saliency(job);
  }

  score(row: Float64Array): number {
    if (!this.#earlier.full) return Number.NaN;
    this.#extend(row[0]);
    return this.#saliency();
  }

  learn(row: Float64Array): void {
    this.#earlier.push(row[0]);
  }

  save(): Float64Array {
    return this.#earlier.toArray();
  }

  #extend(value: number): void {
    const { windowLen, aheadLen } = this.options;
    const series = this.#earlier.toArray(this.#series);
    series[windowLen - 1] = value;
    // The current row stays out of the forecast, so that a spike is not extended.
    const first = windowLen - aheadLen;
    const last = windowLen - 2;
    let forecast = series[first + 1];
    for (let t = first; t < last; t++) forecast += (series[last] - series[t]) / (last - t);
    for (let t = windowLen; t < series.length; t++) series[t] = forecast;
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
  threshold: () => FixedThreshold({ cutoff: 0.55 }),
  create: (chosen, { state }: ModelContext<Float64Array>): StreamModel => new SaliencyModel(chosen, state),
});
