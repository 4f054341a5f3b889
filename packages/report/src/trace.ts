import { finiteValues, lowerBound, median } from "@tsad/core";
import { type Points, thin } from "./envelope.js";
import type { Span, Trace } from "./series-view.js";

/** Rows that stay on each side of a close-up. */
const MARGIN = 60;
const CLOSE_UP_POINTS = 400;

const base64 = (values: Float64Array | Float32Array): string => Buffer.from(values.buffer).toString("base64");

function ordered(points: Points): Points {
  const { x, y } = points;
  if (x.every((value, i) => i === 0 || value >= x[i - 1])) return points;
  const order = [...x.keys()].sort((a, b) => x[a] - x[b]);
  return { x: order.map((i) => x[i]), y: order.map((i) => y[i]) };
}

/** At most about `most` points. Up to a third go to the close-ups, in their order, so that zooming in shows real rows. */
export function toTrace(name: string, given: Points, most: number, closeUps: readonly Span[] = []): Trace {
  const points = ordered(given);
  const all = Float64Array.from(points.x);
  const details = closeUps
    .slice(0, all.length > most ? Math.floor(most / 3 / CLOSE_UP_POINTS) : 0)
    .map(([from, to]) => {
      return thin(
        points,
        CLOSE_UP_POINTS,
        Math.max(0, lowerBound(all, from) - MARGIN),
        Math.min(all.length, lowerBound(all, to) + MARGIN),
      );
    });
  const parts = [thin(points, most - details.length * CLOSE_UP_POINTS), ...details];
  const merged = ordered({ x: parts.flatMap(({ x }) => x), y: parts.flatMap(({ y }) => y) });
  const kept = [...merged.x.keys()].filter((i) => merged.x[i] !== merged.x[i - 1] || merged.y[i] !== merged.y[i - 1]);
  // Single precision would flatten small changes around a large value, and cannot hold the largest doubles.
  const finite = finiteValues(Float64Array.from(merged.y));
  const base = median(finite) || 0;
  const scale = finite.reduce((largest, value) => Math.max(largest, Math.abs(value - base)), 0) || 1;
  return {
    name,
    x: base64(Float64Array.from(kept, (i) => merged.x[i])),
    y: base64(Float32Array.from(kept, (i) => (merged.y[i] - base) / scale)),
    base,
    scale,
  };
}
