export * from "./affiliation.js";
export {
  type Areas,
  auc,
  aucPr,
  aucRoc,
  type PrecisionRecallCurve,
  precisionRecallCurve,
  type RocCurve,
  rocCurve,
} from "./curves.js";
export {
  type AtThreshold,
  type Best,
  Evaluator,
  evaluator,
  type MetricChoice,
  thresholdByBestF1,
} from "./evaluator.js";
export {
  composite,
  type DetectionDelay,
  detectionDelay,
  type EventOptions,
  eventWise,
  timeToDetect,
} from "./events.js";
export { fScore, type PrecisionRecall, type ZeroDivision } from "./f-score.js";
export { type Binary, readPredictions } from "./inputs.js";
export {
  binaryToIntervals,
  type Interval,
  intervalIntersection,
  intervalIou,
  intervalOverlap,
  intervalsToBinary,
  intervalUnionLength,
  mergeIntervals,
} from "./intervals.js";
export * from "./metric-parts.js";
export * from "./nab.js";
export * from "./plugin.js";
export { adjustPredictions, type Confusion, confusion, pointAdjusted, pointWise } from "./point-wise.js";
export {
  type Cardinality,
  type PositionalBias,
  type RangeOptions,
  type RangeScores,
  type RangeSide,
  rangeBased,
  rangesOf,
} from "./range-based.js";
export * from "./range-parts.js";
export * from "./summary.js";
export { applyHysteresis, scoresToBinary, thresholdByQuantile, thresholdByTopK } from "./thresholds.js";
export * from "./vus.js";
