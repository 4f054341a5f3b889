import Type from "typebox";
import { definePart } from "../spec/define.js";
import type { PartContext } from "../spec/types.js";
import { quantiles } from "../stats/quantiles.js";
import { quantileSlot, type TrackerSlot, trackerOption } from "../trackers/quantile-trackers.js";
import { windowSizeOption } from "../trackers/tracker.js";
import { exceeds, type Threshold } from "./threshold.js";

interface State {
  fitted?: number;
  tracker: unknown;
}

class ScoreQuantile implements Threshold {
  constructor(
    private readonly q: number,
    private readonly slot: TrackerSlot,
    private fitted?: number,
  ) {}

  cutoff(): number {
    return this.fitted ?? this.slot.tracker.get();
  }

  flags(score: number): boolean {
    return exceeds(score, this.cutoff());
  }

  learn(score: number): void {
    this.slot.tracker.push(score);
  }

  fit(scores: Float64Array): void {
    [this.fitted] = quantiles(scores, [this.q]);
  }

  save(): State {
    return { fitted: this.fitted, tracker: this.slot.save() };
  }
}

export const QuantileThreshold = definePart({
  type: "QuantileThreshold",
  kind: "threshold",
  description: "Flags scores above a quantile of the earlier scores of a stream, or of all training scores.",
  options: Type.Object({
    quantile: Type.Number({ default: 0.95, minimum: 0, maximum: 1, description: "The share of scores that pass." }),
    windowSize: windowSizeOption(100),
    quantileTracker: trackerOption("Tracks the cutoff in a stream, in place of quantile and windowSize."),
  }),
  create({ quantile: q, windowSize, quantileTracker }, { state }: PartContext<State>): Threshold {
    const level = (quantileTracker?.options.q as number | undefined) ?? q;
    return new ScoreQuantile(level, quantileSlot(quantileTracker, windowSize, q, state?.tracker), state?.fitted);
  },
});

export const ContaminationThreshold = definePart({
  type: "ContaminationThreshold",
  kind: "threshold",
  description: "Flags a known share of the rows: those with the highest scores. Equal scores get equal labels.",
  options: Type.Object({
    contamination: Type.Number({ default: 0.1, minimum: 0, maximum: 0.5, description: "The share of outliers." }),
  }),
  create({ contamination }, { state }: PartContext<State>): Threshold {
    const q = 1 - contamination;
    return new ScoreQuantile(q, quantileSlot(undefined, 0, q, state?.tracker), state?.fitted);
  },
});
