import type { Matrix } from "@tsad/core";

/** For each query in turn, its k nearest rows, nearest first. Equal distances are ordered by row. */
export interface Neighbours {
  k: number;
  distances: Float64Array;
  indices: Int32Array;
}

export interface Query {
  /** Left out when the indexed rows look for each other. A row is then not its own neighbour. */
  queries?: Matrix;
  k: number;
  /** Passes over rows at distance zero. Places that no row fills have an infinite distance. */
  distinct?: boolean;
}

export type Search = (query: Query) => Neighbours;
