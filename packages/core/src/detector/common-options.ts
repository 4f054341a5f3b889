import Type, { type Static } from "typebox";
import { nested } from "../spec/nested.js";
import { FixedThreshold } from "../thresholds/fixed-threshold.js";
import type { Threshold } from "../thresholds/threshold.js";
import { alarmOptions } from "./alarm.js";

/** The options that every detector has besides its own. */
export const commonOptions = {
  thresholdCriterion: Type.Optional(
    nested<Threshold>("threshold", {
      description:
        "Turns scores into labels; a number is a fixed cutoff. Where it has no default, the detector gives its own verdict.",
      fromNumber: (cutoff) => FixedThreshold({ cutoff }),
    }),
  ),
  contamination: Type.Optional(
    Type.Number({
      minimum: 0,
      maximum: 0.5,
      description: "Flag this share of the rows. Takes the place of thresholdCriterion.",
    }),
  ),
  alarm: Type.Optional(alarmOptions),
  features: Type.Optional(Type.Array(Type.String(), { minItems: 1, description: "Use only these columns." })),
  modelId: Type.Optional(Type.String({ description: "The name in predictions. Defaults to the type." })),
};

export type CommonProperties = typeof commonOptions;
export type CommonOptions = Static<Type.TObject<CommonProperties>>;
