import { IQR } from "./detectors/iqr.js";
import { RobustZScore } from "./detectors/robust-z-score.js";
import { ZScore } from "./detectors/z-score.js";
import { AllVote, AnyVote, AverageScore, MajorityVote, MaxScore } from "./ensemble/aggregations.js";
import { Ensemble } from "./ensemble/ensemble.js";
import { Departures } from "./rules/departures.js";
import { Holidays } from "./rules/holidays.js";
import { Known } from "./rules/known.js";
import { Buckets } from "./shaping/buckets.js";
import type { Plugin } from "./spec/types.js";
import { FixedThreshold } from "./thresholds/fixed-threshold.js";
import { ContaminationThreshold, QuantileThreshold } from "./thresholds/quantile-threshold.js";
import { TailThreshold } from "./thresholds/tail-threshold.js";
import { MadTracker } from "./trackers/mad-tracker.js";
import { MeanTracker, StdevTracker } from "./trackers/moment-trackers.js";
import { MedianTracker, QuantileTracker } from "./trackers/quantile-trackers.js";
import { HashedCategories, OneHot } from "./transforms/categories.js";
import { Chain } from "./transforms/chain.js";
import { ForwardFill, Impute } from "./transforms/impute.js";
import { MinMaxScaler, StandardScaler } from "./transforms/scalers.js";
import { Shingle } from "./transforms/shingle.js";

export const corePlugin: Plugin = [
  ...[ZScore, RobustZScore, IQR, Ensemble, Chain],
  ...[MinMaxScaler, StandardScaler, Shingle, Impute, ForwardFill, OneHot, HashedCategories],
  ...[FixedThreshold, QuantileThreshold, ContaminationThreshold, TailThreshold],
  ...[MajorityVote, AllVote, AnyVote, AverageScore, MaxScore],
  ...[MeanTracker, StdevTracker, QuantileTracker, MedianTracker, MadTracker],
  ...[Buckets, Known, Holidays, Departures],
];
