import Type, { type Static } from "typebox";
import { type Band, setSymmetric } from "../detector/band.js";
import { defineStreamingDetector } from "../detector/define-detector.js";
import type { ModelContext, StreamModel } from "../detector/models.js";
import { FixedThreshold } from "../thresholds/fixed-threshold.js";
import { checkQuantile, quantileSlot, type TrackerSlot, trackerOption } from "../trackers/quantile-trackers.js";
import { windowSizeOption } from "../trackers/tracker.js";
import { standardise, warmUpOption } from "./standardise.js";

/** One value has no range. */
const FEWEST_VALUES = 2;

const options = Type.Object({
  windowSize: windowSizeOption(1000),
  warmUp: warmUpOption(),
  q1Tracker: trackerOption("Tracks the lower quartile, in place of windowSize."),
  q3Tracker: trackerOption("Tracks the upper quartile. Defaults to the window of q1Tracker."),
});

interface State {
  waiting: number;
  lower: unknown;
  upper: unknown;
}

class IqrModel implements StreamModel<State> {
  readonly #lower: TrackerSlot;
  readonly #upper: TrackerSlot;
  #waiting: number;

  constructor({ windowSize, warmUp, q1Tracker, q3Tracker }: Static<typeof options>, state?: State) {
    const window = (q1Tracker?.options.windowSize as number | undefined) ?? windowSize;
    this.#lower = quantileSlot(q1Tracker, window, 0.25, state?.lower);
    this.#upper = quantileSlot(q3Tracker, window, 0.75, state?.upper);
    this.#waiting = state?.waiting ?? Math.max(warmUp, FEWEST_VALUES);
  }

  score(row: Float64Array): number {
    if (this.#waiting > 0) return Number.NaN;
    const lower = this.#lower.tracker.get();
    const upper = this.#upper.tracker.get();
    return standardise(Math.max(0, row[0] - upper, lower - row[0]), upper - lower, upper);
  }

  /** The expected value is the midhinge, halfway between the quartiles. */
  band(into: Band<number>, first: number, cutoff: number): void {
    const lower = this.#waiting > 0 ? Number.NaN : this.#lower.tracker.get();
    const range = this.#upper.tracker.get() - lower;
    setSymmetric(into, first, lower + range / 2, (cutoff + 0.5) * range);
  }

  learn(row: Float64Array): void {
    if (this.#waiting > 0) this.#waiting--;
    this.#lower.tracker.push(row[0]);
    this.#upper.tracker.push(row[0]);
  }

  save(): State {
    return { waiting: this.#waiting, lower: this.#lower.save(), upper: this.#upper.save() };
  }
}

/** Tukey's fences. O(log w) per row. Values between the quartiles all score 0. */
export const IQR = defineStreamingDetector({
  type: "IQR",
  description: "Distance outside the recent quartiles, in interquartile ranges.",
  tags: ["univariate", "bounded", "explains", "shift-invariant", "scale-invariant"],
  outputs: ["band"],
  options,
  check: ({ q1Tracker, q3Tracker }) =>
    checkQuantile("q1Tracker", q1Tracker, 0.25) ?? checkQuantile("q3Tracker", q3Tracker, 0.75),
  threshold: () => FixedThreshold({ cutoff: 1.5 }),
  create: (chosen, { state }: ModelContext<State>): StreamModel => new IqrModel(chosen, state),
});
