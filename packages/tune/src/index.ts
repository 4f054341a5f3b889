import type { Plugin } from "@tsad/core";
import {
  HyperbandPruner,
  MedianPruner,
  NopPruner,
  PatientPruner,
  PercentilePruner,
  SuccessiveHalvingPruner,
  ThresholdPruner,
} from "./pruners.js";
import { GridSampler, RandomSampler, TPESampler } from "./samplers.js";

export {
  HyperbandPruner,
  MedianPruner,
  NopPruner,
  PatientPruner,
  PercentilePruner,
  type Pruner,
  SuccessiveHalvingPruner,
  ThresholdPruner,
} from "./pruners.js";
export { GridSampler, RandomSampler, type Sampler, type Situation, TPESampler } from "./samplers.js";
export { type Choices, type Distribution, type NumericRange, type Params, parseSpace, type Space } from "./space.js";
export { applyParams, spaceOfSpec } from "./spec-space.js";
export { noteReport, type Objective, PRUNED, type RunOptions, Study, type StudyOptions } from "./study.js";
export type { Target, Trial } from "./trials.js";

export const tunePlugin: Plugin = [
  TPESampler,
  RandomSampler,
  GridSampler,
  MedianPruner,
  PercentilePruner,
  HyperbandPruner,
  SuccessiveHalvingPruner,
  ThresholdPruner,
  PatientPruner,
  NopPruner,
];
