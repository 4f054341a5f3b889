import type { LofGraph } from "./lof-graph.js";

/** What goes into one stored point's outlier factor. */
export interface LofNeighbourhood {
  /** Its k nearest points, nearest first. */
  neighbours: { id: number; distance: number; reachDistance: number }[];
  /** The points that have it among theirs. */
  reverseNeighbours: number[];
  kDistance: number;
  /** The local reachability density. */
  density: number;
}

/** `sites` holds the site of each of `ids`. Equal points share a site, and the oldest of them are taken first. */
export function neighbourhoodsOf<Point>(
  graph: LofGraph<Point>,
  ids: Float64Array,
  sites: Int32Array,
): Map<number, LofNeighbourhood> {
  const idsAt = new Map<number, number[]>(Array.from(sites, (site) => [site, []]));
  for (const [at, id] of ids.entries()) idsAt.get(sites[at])?.push(id);
  const all = new Map<number, LofNeighbourhood>();
  for (const [at, id] of ids.entries()) {
    const { kDistance, nearest } = graph.surroundingsAt(sites[at]);
    const neighbours = [{ site: sites[at], distance: 0, reachDistance: kDistance }, ...nearest]
      .flatMap(({ site, ...distances }) =>
        (idsAt.get(site) ?? []).slice(0, graph.k + 1).map((other) => ({ id: other, ...distances })),
      )
      .filter((other) => other.id !== id)
      .slice(0, graph.k);
    const reach = neighbours.reduce((total, { reachDistance }) => total + reachDistance, 0);
    all.set(id, { neighbours, reverseNeighbours: [], kDistance, density: neighbours.length / reach });
  }
  for (const [id, { neighbours }] of all) for (const other of neighbours) all.get(other.id)?.reverseNeighbours.push(id);
  return all;
}
