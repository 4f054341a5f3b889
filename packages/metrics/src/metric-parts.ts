import { definePart, type Part, type Static, Type } from "@tsad/core";
import { affiliation } from "./affiliation.js";
import {
  bestAdjustedThreshold,
  bestCompositeThreshold,
  bestEventThreshold,
  bestPointThreshold,
} from "./best-threshold.js";
import { auc } from "./curves.js";
import { composite, detectionDelay, eventWise } from "./events.js";
import { pointAdjusted, pointWise } from "./point-wise.js";
import { DEFAULT_VUS_WINDOW, vus } from "./vus.js";

/** Checked inputs of equal length. An unscored row has the score −∞. */
export interface MetricInput {
  labels: Uint8Array;
  scores: Float64Array;
  predictions: Uint8Array;
}

/** Named figures; NaN where one is undefined. */
export type Figures = Record<string, number>;

export interface Metric {
  /** Goes before each figure's name in a summary: "vus" and "pr" give `vusPr`. */
  name: string;
  measure(input: MetricInput): Figures;
  /** The threshold with the best `f1`, where there is a faster way than trying every one. */
  bestThreshold?(labels: Uint8Array, scores: Float64Array): number;
}

export function defineMetric<Options extends Type.TObject>(definition: {
  type: string;
  description: string;
  options: Options;
  typeAliases?: Record<string, Record<string, unknown>>;
  create(options: Static<Options>): Metric;
}): Part<Options, Metric> {
  return definePart({ ...definition, kind: "metric" });
}

const zeroDivision = Type.Number({
  default: 0,
  minimum: 0,
  maximum: 1,
  description: "What a ratio with a zero denominator gives.",
});

const eventOptions = Type.Object({
  match: Type.Enum(["overlap", "iou"], {
    default: "overlap",
    description: "Two events match if they share a row, or if their intersection over union reaches iouThreshold.",
  }),
  iouThreshold: Type.Number({ default: 0, minimum: 0, maximum: 1, description: 'Used where match is "iou".' }),
  zeroDivision,
});

export const PointWise = defineMetric({
  type: "PointWise",
  description: "Precision, recall and F1 with each row counted on its own.",
  options: Type.Object({ zeroDivision }),
  typeAliases: { point: {} },
  create: (options) => ({
    name: "point",
    measure: ({ labels, predictions }) => pointWise(labels, predictions, options),
    bestThreshold: bestPointThreshold,
  }),
});

export const PointAdjusted = defineMetric({
  type: "PointAdjusted",
  description: "Point-wise figures after flagging the whole of each event that was found. Flatters noise at a low k.",
  options: Type.Object({
    k: Type.Number({
      default: 50,
      minimum: 0,
      maximum: 100,
      description: "The percentage of an event's rows that must be flagged; at 0, one row is enough.",
    }),
    zeroDivision,
  }),
  typeAliases: { PointAdjustedK: {} },
  create: (options) => ({
    name: `pointAdjusted${options.k || ""}`,
    measure: ({ labels, predictions }) => pointAdjusted(labels, predictions, options),
    bestThreshold: (labels, scores) => bestAdjustedThreshold(labels, scores, options.k),
  }),
});

export const Composite = defineMetric({
  type: "Composite",
  description: "Precision over rows, recall over events, and their F1.",
  options: eventOptions,
  create: (options) => ({
    name: "composite",
    measure: ({ labels, predictions }) => composite(labels, predictions, options),
    bestThreshold: options.match === "overlap" ? bestCompositeThreshold : undefined,
  }),
});

export const EventWise = defineMetric({
  type: "EventWise",
  description: "Precision, recall and F1 with each run of anomalous or flagged rows counted once.",
  options: eventOptions,
  typeAliases: { event: {} },
  create: (options) => ({
    name: "event",
    measure: ({ labels, predictions }) => eventWise(labels, predictions, options),
    bestThreshold: options.match === "overlap" ? bestEventThreshold : undefined,
  }),
});

export const Affiliation = defineMetric({
  type: "Affiliation",
  description: "Precision, recall and F1 by the distance between predictions and real events. Chance gets about 0.5.",
  options: Type.Object({}),
  create: () => ({ name: "affiliation", measure: ({ labels, predictions }) => affiliation(labels, predictions) }),
});

export const Delay = defineMetric({
  type: "Delay",
  description: "Mean and median rows from an event's start to its first flag, and the share of events missed.",
  options: Type.Object({ zeroDivision }),
  create: (options) => ({
    name: "delay",
    measure: ({ labels, predictions }) => detectionDelay(labels, predictions, options),
  }),
});

export const AUC = defineMetric({
  type: "AUC",
  description: "Areas under the ROC curve and the precision-recall curve (average precision). Needs no threshold.",
  options: Type.Object({}),
  create: () => ({ name: "auc", measure: ({ labels, scores }) => auc(labels, scores) }),
});

export const VUS = defineMetric({
  type: "VUS",
  description:
    "Volumes under the ROC and precision-recall surfaces: areas that forgive a near miss. Needs no threshold.",
  options: Type.Object({
    window: Type.Integer({
      default: DEFAULT_VUS_WINDOW,
      minimum: 0,
      maximum: 1e6,
      description: "The widest tolerance in rows, half of it on each side of an event. Usually the period.",
    }),
    thresholds: Type.Integer({ default: 250, minimum: 2, maximum: 1e6, description: "Points on each curve." }),
  }),
  create: (options) => ({ name: "vus", measure: ({ labels, scores }) => vus(labels, scores, options) }),
});
