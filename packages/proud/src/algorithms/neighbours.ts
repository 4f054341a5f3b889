// The ways in which the algorithms remember a point's neighbours.
import type { Workload } from "../contracts.js";
import { layerOf, type Point, type Tally, takeExpired } from "./points.js";

export interface Recorder extends Tally {
  /** Notes a neighbour within the largest radius, by the end of its slide. */
  add(end: number, distance: number): void;
  /** Whether it has so many neighbours that last as long as itself that it can never be an outlier. */
  readonly safe: boolean;
}

/** Keeps the `most` latest slide ends, in ascending order. */
function keepLatest(ends: number[], end: number, most: number): void {
  if (ends.length === most) {
    if (end <= ends[0]) return;
    ends.shift();
  }
  let slot = ends.length;
  for (; slot > 0 && ends[slot - 1] > end; slot--) ends[slot] = ends[slot - 1];
  ends[slot] = end;
}

function countAfter(ends: readonly number[], start: number): number {
  let expired = 0;
  while (expired < ends.length && ends[expired] <= start) expired++;
  return ends.length - expired;
}

/** For one query: the number of later neighbours, and the times of the k newest earlier ones. */
export class Counter implements Recorder {
  later = 0;
  readonly earlier: number[] = [];

  constructor(
    private readonly end: number,
    private readonly k: number,
  ) {}

  get safe(): boolean {
    return this.later >= this.k;
  }

  add(end: number): void {
    if (end >= this.end) this.later++;
    else keepLatest(this.earlier, end, this.k);
  }

  tally(start: number, counts: Int32Array): void {
    counts[0] += this.later + countAfter(this.earlier, start);
  }
}

/** For many R and k: the distance of every neighbour. */
export class DistanceList implements Recorder {
  #neighbours: { end: number; distance: number }[] = [];
  #lasting = 0;

  constructor(
    private readonly end: number,
    private readonly workload: Workload,
  ) {}

  get safe(): boolean {
    return this.#lasting >= this.workload.maxK;
  }

  add(end: number, distance: number): void {
    this.#neighbours.push({ end, distance });
    if (end >= this.end && distance <= this.workload.radii[0]) this.#lasting++;
  }

  tally(start: number, counts: Int32Array): void {
    this.#neighbours = this.#neighbours.filter(({ end }) => end > start);
    for (const { distance } of this.#neighbours) counts[layerOf(distance, this.workload.radii)]++;
  }
}

/** For many windows too: in each layer, the times of the newest neighbours. */
export class Layers implements Tally {
  readonly #layers: number[][];

  constructor(private readonly workload: Workload) {
    this.#layers = workload.radii.map(() => []);
  }

  add(end: number, layer: number): void {
    keepLatest(this.#layers[layer], end, this.workload.maxK);
  }

  tally(start: number, counts: Int32Array): void {
    for (const [layer, ends] of this.#layers.entries()) counts[layer] += countAfter(ends, start);
  }
}

/**
 * Only the neighbours that can decide a query: those with fewer than the largest k newer ones that are as near.
 * @see Cao, Wang and Rundensteiner (2016), "Sharing-Aware Outlier Analytics over High-Volume Data Streams"
 */
export class Skyband implements Tally {
  /** Oldest first. */
  #members: { end: number; layer: number }[] = [];

  /** Rebuilds it from points that it has not seen, which are in order of time, and then from its own members. */
  update(point: Point, unseen: readonly Point[], start: number, { radii, maxK, distance }: Workload): void {
    const newerWithin = new Int32Array(radii.length + 1).fill(maxK, radii.length);
    const kept: { end: number; layer: number }[] = [];
    const offer = (end: number, layer: number): void => {
      if (newerWithin[layer] >= maxK) return;
      kept.push({ end, layer });
      for (let wider = layer; wider < radii.length; wider++) newerWithin[wider]++;
    };
    for (let i = unseen.length - 1; i >= 0 && newerWithin[0] < maxK; i--) {
      if (unseen[i] !== point) offer(unseen[i].end, layerOf(distance(point.values, unseen[i].values), radii));
    }
    takeExpired(this.#members, start);
    for (const { end, layer } of this.#members.reverse()) offer(end, layer);
    this.#members = kept.reverse();
  }

  tally(start: number, counts: Int32Array): void {
    for (const { end, layer } of this.#members) if (end > start) counts[layer]++;
  }
}

/** Notes a neighbour for a point that still needs any, and lets go of its record once it is safe. */
export function meet(point: Point<Recorder>, end: number, distance: number): void {
  point.neighbours?.add(end, distance);
  if (point.neighbours?.safe) point.neighbours = undefined;
}
