import Type from "typebox";
import { definePart } from "../spec/define.js";
import { createMoments, type Moments } from "../stats/moments.js";
import { type Tracker, windowSizeOption } from "./tracker.js";

class MeanOf implements Tracker {
  constructor(protected readonly moments: Moments) {}

  push(value: number): void {
    if (Number.isFinite(value)) this.moments.push(value);
  }

  get(): number {
    return this.moments.mean;
  }

  save(): unknown {
    return this.moments.save();
  }
}

class DeviationOf extends MeanOf {
  override get(): number {
    const { count, squares } = this.moments;
    return count < 2 ? Number.NaN : Math.sqrt(squares / (count - 1));
  }
}

export const MeanTracker = definePart({
  type: "MeanTracker",
  kind: "tracker",
  description: "The mean, in O(1) per value.",
  options: Type.Object({ windowSize: windowSizeOption(1000) }),
  typeAliases: { IncSlidingMeanTracker: {}, SimpleSlidingMeanTracker: {}, IncLandmarkMeanTracker: { windowSize: 0 } },
  create: ({ windowSize }, { state }): Tracker => new MeanOf(createMoments(windowSize, state)),
});

export const StdevTracker = definePart({
  type: "StdevTracker",
  kind: "tracker",
  description: "The sample standard deviation, in O(1) per value.",
  options: Type.Object({ windowSize: windowSizeOption(1000) }),
  typeAliases: {
    IncSlidingStdevTracker: {},
    SimpleSlidingStdevTracker: {},
    IncLandmarkStdevTracker: { windowSize: 0 },
  },
  create: ({ windowSize }, { state }): Tracker => new DeviationOf(createMoments(windowSize, state)),
});
