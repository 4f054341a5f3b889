import Type, { type Static } from "typebox";
import { type Band, setSymmetric } from "../detector/band.js";
import { defineStreamingDetector } from "../detector/define-detector.js";
import type { ModelContext, StreamModel } from "../detector/models.js";
import { nested } from "../spec/nested.js";
import { FixedThreshold } from "../thresholds/fixed-threshold.js";
import { createMadTracker, type MedianAndMad } from "../trackers/mad-tracker.js";
import { TrackerSlot } from "../trackers/quantile-trackers.js";
import { windowSizeOption } from "../trackers/tracker.js";
import { standardise, warmUpOption } from "./standardise.js";

/** The MAD of a standard normal, to the four digits of Iglewicz and Hoaglin's modified z-score. */
const NORMAL_MAD = 0.6745;
/** The running MAD of fewer values is zero or near it by construction, and would make any change look huge. */
const FEWEST_VALUES = 2;

const options = Type.Object({
  windowSize: windowSizeOption(1000),
  warmUp: warmUpOption(),
  madTracker: Type.Optional(nested<MedianAndMad>("tracker", { description: "A MadTracker, in place of windowSize." })),
});

interface State {
  waiting: number;
  tracker: unknown;
}

class RobustZScoreModel implements StreamModel<State> {
  readonly #slot: TrackerSlot<MedianAndMad>;
  #waiting: number;

  constructor({ windowSize, warmUp, madTracker }: Static<typeof options>, state?: State) {
    this.#slot = new TrackerSlot(madTracker, state?.tracker, (saved) =>
      createMadTracker({ windowSize, exact: false }, saved),
    );
    this.#waiting = state?.waiting ?? Math.max(warmUp, FEWEST_VALUES);
  }

  score(row: Float64Array): number {
    if (this.#waiting > 0) return Number.NaN;
    const { tracker } = this.#slot;
    const centre = tracker.getMedian();
    return standardise(NORMAL_MAD * Math.abs(row[0] - centre), tracker.get(), centre);
  }

  band(into: Band<number>, first: number, cutoff: number): void {
    const { tracker } = this.#slot;
    if (this.#waiting > 0) setSymmetric(into, first, Number.NaN, 0);
    else setSymmetric(into, first, tracker.getMedian(), (cutoff * tracker.get()) / NORMAL_MAD);
  }

  learn(row: Float64Array): void {
    if (this.#waiting > 0) this.#waiting--;
    this.#slot.tracker.push(row[0]);
  }

  save(): State {
    return { waiting: this.#waiting, tracker: this.#slot.save() };
  }
}

/** O(log w) per row. Where over half of the values are equal the MAD is zero, and every other value counts as a jump. */
export const RobustZScore = defineStreamingDetector({
  type: "RobustZScore",
  description: "Distance from the recent median, in standard deviations estimated from the median absolute deviation.",
  tags: ["univariate", "bounded", "explains", "shift-invariant", "scale-invariant"],
  outputs: ["band"],
  options,
  check: ({ madTracker }) =>
    madTracker && !("getMedian" in madTracker.build())
      ? `madTracker must be a MadTracker, not ${madTracker.part.type}.`
      : undefined,
  threshold: () => FixedThreshold({ cutoff: 3 }),
  create: (chosen, { state }: ModelContext<State>): StreamModel => new RobustZScoreModel(chosen, state),
});
