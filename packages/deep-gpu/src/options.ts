import { seedOption, Type } from "@tsad/core";
import { deviceOptions } from "./devices.js";

export function dropoutOption(initial: number, description: string): Type.TNumber {
  return Type.Number({ default: initial, minimum: 0, maximum: 0.95, description });
}

export function rateOption(initial: number): Type.TNumber {
  return Type.Number({ default: initial, exclusiveMinimum: 0, description: "Adam's learning rate." });
}

/** What training any network takes. */
export const trainingOptions = {
  weightDecay: Type.Number({ default: 0, minimum: 0, description: "AdamW's decay of the weights, biases excepted." }),
  maxNorm: Type.Number({
    default: 5,
    minimum: 0,
    description: "The gradient is clipped to this norm; 0 for no limit.",
  }),
  seed: seedOption(),
  ...deviceOptions,
};
