import type { Plugin } from "@tsad/core";
import { Affiliation, AUC, Composite, Delay, EventWise, PointAdjusted, PointWise, VUS } from "./metric-parts.js";
import {
  BackBias,
  FlatBias,
  FrontBias,
  MiddleBias,
  OneCardinality,
  RangeBased,
  ReciprocalCardinality,
} from "./range-parts.js";

export const metricsPlugin: Plugin = [
  ...[AUC, VUS, PointWise, PointAdjusted, Composite, EventWise, RangeBased, Affiliation, Delay],
  ...[FlatBias, FrontBias, MiddleBias, BackBias, OneCardinality, ReciprocalCardinality],
];
