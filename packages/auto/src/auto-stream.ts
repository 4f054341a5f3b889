import { defineStreamingDetector, type StreamModel } from "@tsad/core";
import { baselineOptions, checkZone } from "./baseline/options.js";
import { migrateField, openStream } from "./stream/migration.js";

/**
 * `BaselineStream`, which also sees noise that grows, a value that sticks, and a column that parts from the others.
 * Every row of a departure is flagged; `alarm.onsetOnly` gives one flag for each. docs/defaults.md has the method.
 *
 * @example
 * const live = AutoStream();
 * const { label, expected } = live.step([412], Date.now());
 */
export const AutoStream = defineStreamingDetector({
  type: "AutoStream",
  description: "Needs no settings: says what each value of a stream should be, flags those that depart, and says how.",
  tags: ["multivariate", "context", "bounded", "explains", "accepts-missing", "partial"],
  outputs: ["band", "reason", "gaps"],
  options: baselineOptions,
  check: checkZone,
  version: 2,
  migrate: (state) => migrateField(state, "model"),
  threshold: () => undefined,
  create: (options, { features, state }): StreamModel => openStream(options, features, state),
});
