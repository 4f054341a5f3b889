import { defineBatchDetector, defineStreamingDetector, type ModelContext, type StreamModel } from "@tsad/core";
import { FittedModel, type FittedState } from "./baseline/fitted-model.js";
import { LiveModel, type LiveState } from "./baseline/live-model.js";
import { baselineOptions, checkZone } from "./baseline/options.js";

/**
 * Says what each value should be: a level and trend, seasons from the calendar or the values, and noise with the series'
 * own tails. The score is the departure over the band's reach on that side. O(n). docs/defaults.md has the method.
 *
 * @example
 * const { labels, expected } = Baseline().fit([8, 9, 8, 7, 9, 8, 8, 9, 7, 8, 40]).training;
 * labels[10]; // 1
 * expected[0][10]; // about 8
 */
export const Baseline = defineBatchDetector({
  type: "Baseline",
  description:
    "A model of normal for each column, from its level, trend, seasons and noise. Flags what leaves its band.",
  tags: ["multivariate", "context", "explains", "accepts-missing", "partial"],
  outputs: ["band", "reason", "gaps"],
  options: baselineOptions,
  check: checkZone,
  threshold: () => undefined,
  readsTimes: true,
  fit: (data, options) => FittedModel.fit(data, options),
  restore: (state: FittedState, options): FittedModel => new FittedModel(state, options),
});

/**
 * `Baseline` on a stream, ready from 8 rows. It is fitted again to a bounded history as that grows, at a constant cost per
 * row on average.
 *
 * @example
 * const live = BaselineStream();
 * for (const value of [8, 9, 8, 7, 9, 8, 8, 9, 7, 8]) live.learn([value]);
 * live.step([40]); // { label: 1, expected: [8.1], lower: […], upper: […], … }
 */
export const BaselineStream = defineStreamingDetector({
  type: "BaselineStream",
  description: "Baseline on a stream: each value is held against what the rows before it lead one to expect.",
  tags: ["multivariate", "context", "bounded", "explains", "accepts-missing", "partial"],
  outputs: ["band", "reason", "gaps"],
  options: baselineOptions,
  check: checkZone,
  threshold: () => undefined,
  create: (options, { width, state }: ModelContext<LiveState>): StreamModel => new LiveModel(options, width, state),
});
