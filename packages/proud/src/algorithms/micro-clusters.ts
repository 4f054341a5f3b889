import type { Detection, Workload } from "../contracts.js";
import { SLACK } from "../distances.js";
import { meet, type Recorder } from "./neighbours.js";
import { largestRadius, longestWindow, outliersAmong, type Point, pointsOf, takeExpired } from "./points.js";
import { LinearScan } from "./range-index.js";

export interface Cluster<Item> {
  centre: Float64Array;
  /** In order of time. */
  members: Item[];
  /** Loose points near enough to have neighbours among the members. Some may since have left. */
  linked: Set<Item>;
}

/**
 * Balls of half the smallest radius with more members than the largest k, all of which are inliers for every query.
 * @see Kontaki et al. (2011), "Continuous monitoring of distance-based outliers over data streams"
 */
export class MicroClusters<Item extends Point> {
  /** The points in no cluster. */
  readonly loose: LinearScan<Item>;
  readonly radius: number;
  /** A point farther than this from a centre has no neighbour in the cluster. */
  readonly #reach: number;
  #clusters: Cluster<Item>[] = [];

  constructor(private readonly workload: Workload) {
    this.loose = new LinearScan(workload.distance);
    this.radius = workload.radii[0] / 2 / SLACK;
    this.#reach = (this.radius + largestRadius(workload)) * SLACK;
  }

  /** The clusters within reach of a point, and the nearest of them if the point lies inside it. */
  around(point: Item): { near: Cluster<Item>[]; home: Cluster<Item> | undefined } {
    const near: Cluster<Item>[] = [];
    let home: Cluster<Item> | undefined;
    let least = this.radius;
    for (const cluster of this.#clusters) {
      const gap = this.workload.distance(point.values, cluster.centre);
      if (gap <= this.#reach) near.push(cluster);
      if (gap > least) continue;
      home = cluster;
      least = gap;
    }
    return { near, home };
  }

  join(cluster: Cluster<Item>, point: Item): void {
    const { members } = cluster;
    members.splice(members.findLastIndex(({ end }) => end <= point.end) + 1, 0, point);
    this.loose.remove(point);
    point.neighbours = undefined;
  }

  /** Makes a cluster of a point and the loose points close to it, if enough of them are in the shortest window. */
  tryToForm(point: Item, close: Item[], end: number): void {
    if (close.length < this.workload.maxK) return;
    const cluster = {
      centre: point.values,
      members: [...close, point].sort((a, b) => a.end - b.end),
      linked: new Set<Item>(),
    };
    if (!this.#holds(cluster, end)) return;
    for (const member of cluster.members) {
      this.loose.remove(member);
      member.neighbours = undefined;
    }
    this.loose.within(point, this.#reach, (other) => other.neighbours && cluster.linked.add(other));
    this.#clusters.push(cluster);
  }

  expire(start: number): void {
    for (const point of this.loose.items) {
      if (point.end > start) continue;
      this.loose.remove(point);
      point.neighbours = undefined;
    }
    for (const { members, linked } of this.#clusters) {
      takeExpired(members, start);
      for (const point of linked) if (!point.neighbours) linked.delete(point);
    }
  }

  /** Breaks up the clusters that have become too small, and returns their members, which are now loose. */
  dissolve(end: number): Item[] {
    const freed = this.#clusters.flatMap((cluster) => (this.#holds(cluster, end) ? [] : cluster.members));
    this.#clusters = this.#clusters.filter((cluster) => this.#holds(cluster, end));
    for (const point of freed) this.loose.add(point);
    return freed;
  }

  #holds({ members }: Cluster<Item>, end: number): boolean {
    const { maxK, windows } = this.workload;
    return members.length > maxK && members[members.length - 1 - maxK].end > end - windows[0];
  }
}

/**
 * pmcod, pmcod_net and amcod: only loose points keep records. With `net`, a cluster's size is tested after the new
 * slide has had its chance to refill it.
 */
export function clustered(workload: Workload, createRecord: (end: number) => Recorder, net: boolean): Detection {
  const clusters = new MicroClusters<Point<Recorder>>(workload);
  const { distance } = workload;
  const radius = largestRadius(workload);
  /** The others have counted a freed point already, so only a new one is announced to them. */
  const place = (point: Point<Recorder>, end: number, isNew: boolean): void => {
    const { near, home } = clusters.around(point);
    if (home) {
      clusters.join(home, point);
      for (const other of isNew ? home.linked : []) {
        const gap = distance(point.values, other.values);
        if (gap <= radius) meet(other, end, gap);
      }
      return;
    }
    const close: Point<Recorder>[] = [];
    if (point.owned) point.neighbours = createRecord(point.end);
    clusters.loose.within(point, radius, (other, gap) => {
      meet(point, other.end, gap);
      if (isNew) meet(other, end, gap);
      if (gap <= clusters.radius) close.push(other);
    });
    for (const { members, linked } of near) {
      for (let i = members.length - 1; i >= 0 && point.neighbours; i--) {
        const gap = distance(point.values, members[i].values);
        if (gap <= radius) meet(point, members[i].end, gap);
      }
      if (point.neighbours) linked.add(point);
    }
    clusters.loose.add(point);
    clusters.tryToForm(point, close, end);
  };
  const reinsert = (end: number): void => {
    for (const point of clusters.dissolve(end)) if (clusters.loose.items.has(point)) place(point, end, false);
  };
  return {
    step(slide, due) {
      clusters.expire(slide.end - longestWindow(workload));
      if (!net) reinsert(slide.end);
      for (const point of pointsOf<Recorder>(slide)) place(point, slide.end, true);
      if (net) reinsert(slide.end);
      return outliersAmong(clusters.loose.items, slide.end, due, workload);
    },
  };
}
