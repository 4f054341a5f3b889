import { finiteValues, lowerBound, median, quantileInPlace } from "@tsad/core";
import { outline, type Points, pick } from "./envelope.js";
import type { Span, Trace } from "./series-view.js";

/** Rows that stay on each side of a close-up. */
const MARGIN = 60;
const CLOSE_UP_POINTS = 400;

const GAP_FACTOR = 2.5;
const MOST_GAPS = 500;

const base64 = (values: Float64Array | Float32Array): string => Buffer.from(values.buffer).toString("base64");

function ordered(points: Points): Points {
  const { x } = points;
  if (x.every((value, i) => i === 0 || value >= x[i - 1])) return points;
  const order = [...x.keys()].sort((a, b) => x[a] - x[b]);
  return pick(points, order);
}

/** At most about `most` points. Up to a third go to the close-ups, in their order, so that zooming in shows real rows. */
export function pointsToDraw(given: Points, most: number, closeUps: readonly Span[] = []): Points {
  const points = ordered(given);
  const { x, y } = points;
  const all = Float64Array.from(x);
  const size = Math.max(2, Math.min(CLOSE_UP_POINTS, Math.floor(most / 3)));
  const margin = Math.min(MARGIN, size >> 2);
  const details = closeUps.slice(0, all.length > most ? Math.floor(most / 3 / size) : 0).map((span) => {
    const [from, to] = span.map((position) => lowerBound(all, position));
    return outline(y, size, Math.max(0, from - margin), Math.min(all.length, to + margin));
  });
  const chosen = [outline(y, most - details.length * size), ...details].flat().sort((a, b) => a - b);
  const distinct = chosen.filter((i, place) => x[i] !== x[chosen[place - 1]] || !Object.is(y[i], y[chosen[place - 1]]));
  return pick(points, distinct);
}

/** A point in each of the longest stretches that are far longer than most between two rows. */
export function gapsIn(given: Points): number[] {
  const { x } = ordered(given);
  const distances = Float64Array.from(x.slice(1), (position, i) => position - x[i]);
  const usual = quantileInPlace(
    distances.filter((distance) => distance > 0),
    0.9,
  );
  const gaps = [...distances.keys()].filter((i) => distances[i] > GAP_FACTOR * usual);
  const longest = gaps.sort((a, b) => distances[b] - distances[a]).slice(0, MOST_GAPS);
  return longest.map((i) => x[i] + distances[i] / 2);
}

/** Adds a point with no value at each gap, which breaks the line there. */
export function brokenAt({ x, y, beside }: Points, gaps: readonly number[]): Points {
  const longer = (column: number[]): number[] => column.concat(gaps.map(() => Number.NaN));
  return ordered({ x: x.concat(gaps), y: longer(y), beside: beside?.map(longer) });
}

/** For a line that holds each value until the next. */
export function changesOf(points: Points): Points {
  const { y } = points;
  return pick(
    points,
    [...y.keys()].filter((i) => i === 0 || !Object.is(y[i], y[i - 1])),
  );
}

/** What is beside the points is their expected value, and the lower and upper edge of their band. */
export function toTrace(name: string, { x, y, beside }: Points): Trace {
  // Single precision would flatten small changes around a large value, and cannot hold the largest doubles.
  const finite = finiteValues(Float64Array.from(y));
  const base = median(finite) || 0;
  const scale = finite.reduce((largest, value) => Math.max(largest, Math.abs(value - base)), 0) || 1;
  const scaled = (values: number[]): string => base64(Float32Array.from(values, (value) => (value - base) / scale));
  const band = beside?.[0].some(Number.isFinite) ? beside.map(scaled) : undefined;
  return { name, x: base64(Float64Array.from(x)), y: scaled(y), base, scale, band };
}

/** A trace of the input, whose values are shown as they came. */
export function toExactTrace(name: string, points: Points): Trace {
  return { ...toTrace(name, points), exact: base64(Float64Array.from(points.y)) };
}
