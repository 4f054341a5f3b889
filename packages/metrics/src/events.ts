import { InputError, knownOptions, mean, median, preview } from "@tsad/core";
import { type PrecisionRecall, ratio, withF1, type ZeroDivision } from "./f-score.js";
import { type Binary, checkRange, readLabels, readPredictions } from "./inputs.js";
import { type Interval, intervalIou, mapOverlaps, runsOf } from "./intervals.js";
import { pointWise } from "./point-wise.js";

export interface EventOptions extends ZeroDivision {
  /** Two events match if they share a row, or with "iou" if their intersection over union reaches `iouThreshold`. */
  match?: "overlap" | "iou";
  iouThreshold?: number;
}

const EVENT_OPTIONS = ["match", "iouThreshold", "zeroDivision"] as const;

export function eventsOf(labels: Binary, predictions: Binary): [real: Interval[], predicted: Interval[]] {
  return [runsOf(readLabels(labels)), runsOf(readPredictions(predictions, labels.length))];
}

function matchedShare(events: Interval[], others: Interval[], options: EventOptions): number {
  const { match = "overlap", iouThreshold = 0, zeroDivision } = options;
  if (match !== "overlap" && match !== "iou") {
    throw new InputError(`match must be "overlap" or "iou", not ${preview(match)}.`);
  }
  checkRange("iouThreshold", iouThreshold, 0, 1);
  const least = match === "iou" ? iouThreshold : 0;
  const matched = mapOverlaps(events, others, (event, overlapping) =>
    overlapping.some((other) => intervalIou(event, other) >= least),
  );
  return ratio(matched.filter(Boolean).length, events.length, zeroDivision);
}

/** Each run of ones counts once, whatever its length. */
export function eventWise(labels: Binary, predictions: Binary, given: EventOptions = {}): PrecisionRecall {
  const options = knownOptions("eventWise", given, EVENT_OPTIONS);
  const [real, predicted] = eventsOf(labels, predictions);
  return withF1(matchedShare(predicted, real, options), matchedShare(real, predicted, options), options.zeroDivision);
}

/** Precision over rows and recall over events. */
export function composite(labels: Binary, predictions: Binary, given: EventOptions = {}): PrecisionRecall {
  const options = knownOptions("composite", given, EVENT_OPTIONS);
  const { precision } = pointWise(labels, predictions, { zeroDivision: options.zeroDivision });
  return withF1(precision, matchedShare(...eventsOf(labels, predictions), options), options.zeroDivision);
}

/** For each real event, the rows from its start to its first flagged row; null if it was missed. */
export function timeToDetect(labels: Binary, predictions: Binary): (number | null)[] {
  return mapOverlaps(...eventsOf(labels, predictions), ([start], [first]) =>
    first ? Math.max(0, first[0] - start) : null,
  );
}

export type DetectionDelay = { mean: number; median: number; missedRate: number };

/** The mean and median are over the events that were found, and NaN if none was. */
export function detectionDelay(labels: Binary, predictions: Binary, options: ZeroDivision = {}): DetectionDelay {
  const { zeroDivision } = knownOptions("detectionDelay", options, ["zeroDivision"]);
  const delays = timeToDetect(labels, predictions);
  const found = delays.filter((delay) => delay !== null);
  const missedRate = ratio(delays.length - found.length, delays.length, zeroDivision);
  return { mean: mean(found), median: median(found), missedRate };
}
