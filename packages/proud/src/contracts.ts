// What the author of an algorithm or a partitioner writes.
import type { Matrix } from "@tsad/core";
import type { DistanceFunction } from "@tsad/kernels";

/** In a window of W that moves by S, a point is an outlier if fewer than k other points lie within R of it. */
export interface Query {
  W: number;
  S: number;
  R: number;
  k: number;
}

export type Space = "single" | "rk" | "rkws";

/** All queries of a run, and their values without repeats, in ascending order. */
export interface Workload {
  queries: readonly Query[];
  radii: readonly number[];
  windows: readonly number[];
  maxK: number;
  distance: DistanceFunction;
}

/** One partition's points with times from `end − slide` up to, but not including, `end`. */
export interface Slide {
  end: number;
  ids: Float64Array;
  data: Matrix;
  /** 1 for a point that this partition reports, 0 for a replica, which only serves as a neighbour. */
  owned: Uint8Array;
}

/** What one partition knows of the points' neighbours, where no partition sees them all. */
export interface Evidence {
  /** The ids of the new slide. */
  ids: number[];
  /** In fours: a point's slide end, its place in that slide, its neighbours' slide end, and how many they are. */
  sightings: number[];
}

/** An algorithm at work on one partition. It needs no saved state, because a restore replays the window. */
export interface Detection {
  /**
   * Takes the next slide, whose end is later than the last one's, and forgets what has left the longest window.
   * Gives the ids of the owned outliers for each due query, in the window that ends with this slide.
   */
  step(slide: Slide, due: readonly Query[]): number[][] | Evidence;
}

export interface Algorithm {
  spaces: readonly Space[];
  /** `replication` if it gives evidence to be merged, `values` if it wants grid or tree, else `any`. */
  partitioning: "replication" | "values" | "any";
  euclideanOnly?: boolean;
  /** Whether it gives its ids in ascending order, which spares the merger a check. */
  sorts?: boolean;
  start(workload: Workload): Detection;
}

export interface Terrain {
  /** Typical points. */
  sample: Matrix;
  partitions: number;
  /** The largest R. A partition must get every point within this distance of one that it owns. */
  margin: number;
  distance: DistanceFunction;
}

/** Appends a point's partitions to `targets`: its owner first, then those that get a replica. */
export type Placement = (row: Float64Array, id: number, targets: number[]) => void;

export interface Partitioner {
  /** Whether every partition gets every point. */
  replicates?: boolean;
  euclideanOnly?: boolean;
  /** The number of partitions, where its own options fix that. */
  partitions?: number;
  /** Must give the same placement for the same terrain. */
  fit(terrain: Terrain): Placement;
}
