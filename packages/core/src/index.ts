export { default as Type, type Static } from "typebox";
export { type Awaitable, andThen } from "./awaitable.js";
export { toFeatureMatrix } from "./data/feature-matrix.js";
export * from "./data/hash.js";
export * from "./data/matrix.js";
export * from "./data/ring-buffer.js";
export {
  columnIndex,
  type NamedRow,
  positionalNames,
  type Row,
  type Rows,
  toMatrix,
} from "./data/row-layout.js";
export { isTimeField } from "./data/time-field.js";
export type { AlarmOptions } from "./detector/alarm.js";
export {
  type Band,
  bandByName,
  bandColumns,
  bandOf,
  type FeatureBand,
  setSymmetric,
  unknownBand,
} from "./detector/band.js";
export * from "./detector/batch-detector.js";
export { type CommonOptions, type CommonProperties, commonOptions } from "./detector/common-options.js";
export * from "./detector/define-detector.js";
export type {
  BatchMethod,
  BatchModel,
  Contributions,
  FitContext,
  Fitted,
  ModelContext,
  ModelScores,
  StreamModel,
  Verdict,
} from "./detector/models.js";
export {
  type Explanation,
  type Gap,
  type Label,
  MISSING,
  NORMAL,
  OUTLIER,
  type Prediction,
  type Reason,
  type Scored,
  unscored,
} from "./detector/results.js";
export { predictionAt, type RowByRow, rowByRow } from "./detector/row-by-row.js";
export * from "./detector/streaming-detector.js";
export * from "./detector/whole-series.js";
export * from "./detectors/iqr.js";
export * from "./detectors/robust-z-score.js";
export { JUMP_SCORE, standardise } from "./detectors/standardise.js";
export * from "./detectors/z-score.js";
export * from "./ensemble/aggregations.js";
export * from "./ensemble/ensemble.js";
export * from "./errors.js";
export * from "./from-spec.js";
export type {
  Incident,
  IncidentExplanation,
  IncidentNews,
  IncidentOptions,
  IncidentSeries,
  IsSilenced,
  Labels,
  Signal,
} from "./incidents/incident.js";
export { IncidentGrouper } from "./incidents/incident-grouper.js";
export type { WatchedSeries } from "./incidents/series-watch.js";
export * from "./pipeline/config.js";
export type * from "./pipeline/contracts.js";
export {
  type AnomalyEvent,
  type Blame,
  EventMerger,
  findEvents,
  type OpenEvent,
  type RowPosition,
} from "./pipeline/events.js";
export * from "./pipeline/keyed-detectors.js";
export * from "./pipeline/pipeline.js";
export { runPipeline, trainDetectors } from "./pipeline/run-pipeline.js";
export { type Scorer, type Scoring, scoreSeries } from "./pipeline/scorer.js";
export { AFRESH, hideRows } from "./pipeline/screening.js";
export * from "./pipeline/secret.js";
export type { SeriesRows } from "./pipeline/split.js";
export * from "./plugin.js";
export { Departures } from "./rules/departures.js";
export { type DetectorSettings, withSettings } from "./rules/detector-settings.js";
export { Holidays } from "./rules/holidays.js";
export { Known } from "./rules/known.js";
export { type Holiday, type KnownRange, type RuleOptions, ruleOptions } from "./rules/options.js";
export { type ReadRules, stagesOf } from "./rules/stages-of.js";
export { Buckets } from "./shaping/buckets.js";
export * from "./snapshot/codec.js";
export { openSnapshot, type Snapshot, sealSnapshot, toSnapshot } from "./snapshot/snapshot.js";
export { readSnapshotLines, restoreTables, SNAPSHOT_LINES_PREFIX, snapshotLines } from "./snapshot/snapshot-lines.js";
export { blueprintOf, categoricalColumns, saveState, toSpec } from "./spec/blueprint.js";
export * from "./spec/define.js";
export * from "./spec/describe.js";
export * from "./spec/edit.js";
export * from "./spec/json-schema.js";
export { foldName, suggest } from "./spec/names.js";
export * from "./spec/nested.js";
export { knownOptions } from "./spec/option-names.js";
export * from "./spec/registry.js";
export { isRecord, listOf, resolveOptions, resolveSpec } from "./spec/resolve.js";
export type * from "./spec/types.js";
export { type DetectorTable, type KeyedState, MemoryStore, type StateStore } from "./state/keyed-state.js";
export * from "./stats/moments.js";
export * from "./stats/quantile-sketch.js";
export * from "./stats/random.js";

export * from "./stats/summary.js";
export * from "./thresholds/fixed-threshold.js";
export * from "./thresholds/quantile-threshold.js";
export * from "./thresholds/tail-threshold.js";
export type { Threshold } from "./thresholds/threshold.js";
export {
  DAY,
  DURATION_PATTERN,
  describeDuration,
  HOUR,
  MINUTE,
  MONTH,
  parseDuration,
  SECOND,
  WEEK,
} from "./time/duration.js";
export { hasOffset, instantOf, LocalTimes } from "./time/local-times.js";
export * from "./time/parse-time.js";

export { usualStep } from "./time/step.js";
export { type GridOptions, type TimeGrid, toTimeGrid } from "./time/time-grid.js";
export { Zone } from "./time/zone.js";
export { MadTracker, type MedianAndMad } from "./trackers/mad-tracker.js";
export * from "./trackers/moment-trackers.js";
export { MedianTracker, QuantileTracker } from "./trackers/quantile-trackers.js";
export type { Tracker } from "./trackers/tracker.js";
export * from "./transforms/categories.js";
export * from "./transforms/chain.js";
export * from "./transforms/impute.js";
export * from "./transforms/scalers.js";
export * from "./transforms/shingle.js";
export {
  defineTransform,
  sameColumns,
  Transform,
  type TransformContext,
  type TransformModel,
} from "./transforms/transform.js";
