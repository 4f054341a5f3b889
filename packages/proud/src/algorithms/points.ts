// The window of points and the verdicts, as all ten classic algorithms share them.
import type { Query, Slide, Workload } from "../contracts.js";

/** What is known of one point's neighbours. */
export interface Tally {
  /** Adds to `counts`, by layer, the neighbours whose slides end after `start`. Layer i reaches to the i-th radius. */
  tally(start: number, counts: Int32Array): void;
}

export interface Point<Neighbours = unknown> {
  readonly id: number;
  /** The end of its slide. Points of one slide expire together. */
  readonly end: number;
  readonly place: number;
  readonly values: Float64Array;
  readonly owned: boolean;
  /** Undefined for a replica, and for a point that is known to be an inlier. */
  neighbours: Neighbours | undefined;
}

export function pointsOf<Neighbours>({ end, ids, data: { width, values }, owned }: Slide): Point<Neighbours>[] {
  return Array.from(ids, (id, place) => ({
    id,
    end,
    place,
    values: values.subarray(place * width, (place + 1) * width),
    owned: owned[place] === 1,
    neighbours: undefined,
  }));
}

/** Takes from a list, which is in order of time, the items whose slides end at or before `start`. */
export function takeExpired<Item extends { end: number }>(items: Item[], start: number): Item[] {
  const kept = items.findIndex(({ end }) => end > start);
  return items.splice(0, kept < 0 ? items.length : kept);
}

export function append<Item>(items: Item[], more: readonly Item[]): void {
  for (const item of more) items.push(item);
}

/** The first layer that holds a distance; the number of layers if none does. */
export function layerOf(distance: number, radii: readonly number[]): number {
  let layer = 0;
  while (layer < radii.length && !(distance <= radii[layer])) layer++;
  return layer;
}

export const longestWindow = ({ windows }: Workload): number => windows[windows.length - 1];
export const largestRadius = ({ radii }: Workload): number => radii[radii.length - 1];

/** Settles all due queries with one tally per point and window. */
export function outliersAmong(
  points: Iterable<Point<Tally>>,
  end: number,
  due: readonly Query[],
  { radii }: Workload,
): number[][] {
  const outliers = due.map((): number[] => []);
  const counts = new Int32Array(radii.length);
  for (const W of new Set(due.map((query) => query.W))) {
    const asked = due.flatMap((query, i) =>
      query.W === W ? { k: query.k, layer: radii.indexOf(query.R), ids: outliers[i] } : [],
    );
    for (const point of points) {
      if (!point.neighbours || point.end <= end - W) continue;
      counts.fill(0);
      point.neighbours.tally(end - W, counts);
      for (let layer = 1; layer < counts.length; layer++) counts[layer] += counts[layer - 1];
      for (const { k, layer, ids } of asked) if (counts[layer] < k) ids.push(point.id);
    }
  }
  return outliers;
}
