import Type, { type Static } from "typebox";
import { definePart } from "../spec/define.js";
import { SlidingMad } from "../stats/sliding-mad.js";
import { quantileSlot, type TrackerSlot, trackerOption } from "./quantile-trackers.js";
import { type Tracker, windowSizeOption } from "./tracker.js";

export interface MedianAndMad extends Tracker {
  getMedian(): number;
}

const options = Type.Object({
  windowSize: windowSizeOption(1000),
  exact: Type.Boolean({
    default: false,
    description: "Measure every deviation from the current median. Needs a window.",
  }),
  medianTracker: trackerOption("Tracks the median of the values, in place of windowSize."),
  diffMedianTracker: trackerOption("Tracks the median of the deviations, in place of windowSize."),
});

class RunningMad implements MedianAndMad {
  readonly #values: TrackerSlot;
  readonly #deviations: TrackerSlot;

  constructor({ windowSize, medianTracker, diffMedianTracker }: Static<typeof options>, state?: unknown[]) {
    this.#values = quantileSlot(medianTracker, windowSize, 0.5, state?.[0]);
    this.#deviations = quantileSlot(diffMedianTracker, windowSize, 0.5, state?.[1]);
  }

  push(value: number): void {
    this.#values.tracker.push(value);
    this.#deviations.tracker.push(Math.abs(value - this.getMedian()));
  }

  get(): number {
    return this.#deviations.tracker.get();
  }

  getMedian(): number {
    return this.#values.tracker.get();
  }

  save(): unknown[] {
    return [this.#values.save(), this.#deviations.save()];
  }
}

class ExactMad extends SlidingMad implements MedianAndMad {
  override push(value: number): void {
    if (Number.isFinite(value)) super.push(value);
  }
}

export function createMadTracker(chosen: Static<typeof options>, state?: unknown): MedianAndMad {
  return chosen.exact
    ? new ExactMad(chosen.windowSize, state as Float64Array | undefined)
    : new RunningMad(chosen, state as unknown[] | undefined);
}

export const MadTracker = definePart({
  type: "MadTracker",
  kind: "tracker",
  description:
    "The median absolute deviation. By default each deviation is taken from the median at the time its value arrived, as in Beam.",
  options,
  check: ({ exact, windowSize, medianTracker, diffMedianTracker }) =>
    exact && (windowSize === 0 || medianTracker || diffMedianTracker)
      ? "exact needs a windowSize above 0 and no nested trackers."
      : undefined,
  create: (chosen, { state }) => createMadTracker(chosen, state),
});
