import Type, { type Static } from "typebox";
import { type Band, setSymmetric } from "../detector/band.js";
import { defineStreamingDetector } from "../detector/define-detector.js";
import type { ModelContext, StreamModel } from "../detector/models.js";
import { saveState } from "../spec/blueprint.js";
import type { Saved } from "../spec/types.js";
import { createMoments, type Moments } from "../stats/moments.js";
import { FixedThreshold } from "../thresholds/fixed-threshold.js";
import { trackerOption } from "../trackers/quantile-trackers.js";
import { type Tracker, windowSizeOption } from "../trackers/tracker.js";
import { standardise, warmUpOption } from "./standardise.js";

const options = Type.Object({
  windowSize: windowSizeOption(1000),
  isGlobal: Type.Optional(Type.Boolean({ description: "Count the whole stream, whatever windowSize says." })),
  warmUp: warmUpOption(),
  subStatTracker: trackerOption("Tracks the centre, in place of the window's mean."),
  stdevTracker: trackerOption("Tracks the spread, in place of the window's standard deviation."),
});

interface State {
  waiting: number;
  moments: unknown;
  centre?: Saved;
  spread?: Saved;
}

class ZScoreModel implements StreamModel<State> {
  readonly #moments: Moments;
  readonly #centre: Tracker | undefined;
  readonly #spread: Tracker | undefined;
  #waiting: number;

  constructor(chosen: Static<typeof options>, state?: State) {
    this.#moments = createMoments(chosen.isGlobal ? 0 : chosen.windowSize, state?.moments);
    this.#centre = chosen.subStatTracker?.build({ saved: state?.centre });
    this.#spread = chosen.stdevTracker?.build({ saved: state?.spread });
    this.#waiting = state?.waiting ?? chosen.warmUp;
  }

  score(row: Float64Array): number {
    if (this.#waiting > 0) return Number.NaN;
    const centre = this.#currentCentre();
    return standardise(Math.abs(row[0] - centre), this.#currentSpread(), centre);
  }

  band(into: Band<number>, first: number, cutoff: number): void {
    const spread = this.#waiting > 0 ? Number.NaN : this.#currentSpread();
    setSymmetric(into, first, Number.isNaN(spread) ? spread : this.#currentCentre(), cutoff * spread);
  }

  learn(row: Float64Array): void {
    if (this.#waiting > 0) this.#waiting--;
    this.#moments.push(row[0]);
    this.#centre?.push(row[0]);
    this.#spread?.push(row[0]);
  }

  save(): State {
    return {
      waiting: this.#waiting,
      moments: this.#moments.save(),
      centre: this.#centre && saveState(this.#centre),
      spread: this.#spread && saveState(this.#spread),
    };
  }

  #currentCentre(): number {
    return this.#centre ? this.#centre.get() : this.#moments.mean;
  }

  #currentSpread(): number {
    const { count, squares } = this.#moments;
    return this.#spread ? this.#spread.get() : Math.sqrt(squares / (count - 1));
  }
}

/** O(1) per row. Outliers inflate the spread and can hide later ones; RobustZScore avoids that. */
export const ZScore = defineStreamingDetector({
  type: "ZScore",
  description: "Distance from the recent mean, in standard deviations.",
  tags: ["univariate", "bounded", "explains", "shift-invariant", "scale-invariant"],
  outputs: ["band"],
  options,
  aliases: { windowLen: "windowSize" },
  typeAliases: { ZScoreDetector: { windowSize: 50 } },
  check: ({ windowSize, isGlobal, stdevTracker }) =>
    windowSize === 1 && !isGlobal && !stdevTracker
      ? "one value has no standard deviation. Raise windowSize."
      : undefined,
  threshold: () => FixedThreshold({ cutoff: 3 }),
  create: (chosen, { state }: ModelContext<State>): StreamModel => new ZScoreModel(chosen, state),
});
