import type { Plugin } from "@tsad/core";
import { LSTMAD } from "./lstm-ad/lstm-ad.js";
import { SPRTTandem } from "./sprt/sprt-tandem.js";

export type { EpochMetrics } from "./lstm-ad/checkpoint.js";
export { LSTMAD, toSageMakerCsv } from "./lstm-ad/lstm-ad.js";
export type { LstmAdModel } from "./lstm-ad/model.js";
export { type Decision, SequentialClassifier, type SequentialTest } from "./sprt/classifier.js";
export {
  measureEvidence,
  type SpeedAccuracyPoint,
  type SprtMetrics,
  speedAccuracy,
  trueEvidenceOf,
} from "./sprt/metrics.js";
export { type SprtOptions, type SprtTarget, sprtOptions } from "./sprt/options.js";
export {
  type GaussianOptions,
  gaussianOptions,
  gaussianSequences,
  pickSequences,
  type Sequences,
  sequencesFromRows,
} from "./sprt/sequences.js";
export { SPRTTandem } from "./sprt/sprt-tandem.js";
export { checkSequences, type SprtReport, type SprtTraining, targetValues, trainSprt } from "./sprt/training.js";

export const deepGpuPlugin: Plugin = [LSTMAD, SPRTTandem];
