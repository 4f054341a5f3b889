import { mean } from "@tsad/core";
import { eventsOf } from "./events.js";
import { type PrecisionRecall, withF1 } from "./f-score.js";
import type { Binary } from "./inputs.js";
import { type Interval, intervalOverlap, mapOverlaps } from "./intervals.js";

/** The integral of max(0, line) from `from` to `to`; 0 if that stretch is empty. */
function positiveArea(from: number, to: number, line: (x: number) => number): number {
  if (to <= from) return 0;
  const low = Math.min(line(from), line(to));
  const high = Math.max(line(from), line(to));
  if (high <= 0) return 0;
  return ((to - from) / 2) * (low >= 0 ? low + high : (high * high) / (high - low));
}

/** The mean chance that a random instant of the zone lies further from the event than a predicted instant does. */
function zonePrecision([left, right]: Interval, event: Interval, predicted: Interval[]): number {
  const [start, end] = event;
  const further = (near: number, far: number): number =>
    (positiveArea(near, far, (d) => start - left - d) + positiveArea(near, far, (d) => right - end - d)) /
    (right - left);
  let area = 0;
  let length = 0;
  for (const [from, to] of predicted) {
    area += intervalOverlap([from, to], event);
    area += further(Math.max(0, start - to), start - from) + further(Math.max(0, from - end), to - end);
    length += to - from;
  }
  return area / length;
}

/** The mean chance that a random instant of the zone lies further from an instant of the event than a prediction. */
function zoneRecall([left, right]: Interval, event: Interval, predicted: Interval[]): number {
  const further = (from: number, to: number, nearest: number): number => {
    const [a, b] = [Math.max(from, event[0]), Math.min(to, event[1])];
    const before = positiveArea(a, b, (y) => y - Math.abs(y - nearest) - left);
    return (before + positiveArea(a, b, (y) => right - y - Math.abs(y - nearest))) / (right - left);
  };
  let area = 0;
  predicted.forEach(([from, to], i) => {
    const reachBack = i === 0 ? left : (predicted[i - 1][1] + from) / 2;
    const reachOn = i === predicted.length - 1 ? right : (to + predicted[i + 1][0]) / 2;
    area += further(reachBack, from, from) + intervalOverlap([from, to], event) + further(to, reachOn, to);
  });
  return area / (event[1] - event[0]);
}

/**
 * Judges each prediction by its distance from the nearest real event; chance gets about 0.5.
 * All figures are NaN with no real event, and precision and F1 are NaN with no prediction.
 * @see Huet et al. (2022), "Local Evaluation of Time Series Anomaly Detection Algorithms"
 */
export function affiliation(labels: Binary, predictions: Binary): PrecisionRecall {
  const [real, predicted] = eventsOf(labels, predictions);
  const border = (i: number): number =>
    i === 0 ? 0 : i === real.length ? labels.length : (real[i - 1][1] + real[i][0]) / 2;
  const zones = real.map((_, i): Interval => [border(i), border(i + 1)]);
  const within = mapOverlaps(zones, predicted, ([left, right], pieces) =>
    pieces.map(([from, to]): Interval => [Math.max(from, left), Math.min(to, right)]),
  );
  const precisions = zones.flatMap((zone, i) => (within[i].length ? zonePrecision(zone, real[i], within[i]) : []));
  return withF1(mean(precisions), mean(zones.map((zone, i) => zoneRecall(zone, real[i], within[i]))));
}
