import { argMax, quantile, rowOf } from "@tsad/core";
import type { Partitioner, Terrain } from "../contracts.js";
import { SLACK } from "../distances.js";

type Node = number | { vantage: Float64Array; threshold: number; inner: Node; outer: Node };

/** A far corner of the points makes the flattest cut, which the fewest points lie near. */
function grow(points: Float64Array[], first: number, count: number, distance: Terrain["distance"]): Node {
  if (count === 1) return first;
  const vantage = points[Math.max(0, argMax(points.map((point) => distance(point, points[0]))))];
  const gaps = points.map((point) => distance(point, vantage));
  const inside = count >> 1;
  const threshold = quantile(gaps, inside / count) || 0;
  const side = (isInner: boolean): Float64Array[] => {
    const chosen = points.filter((_, i) => gaps[i] <= threshold === isInner);
    return chosen.length > 0 ? chosen : points;
  };
  return {
    vantage,
    threshold,
    inner: grow(side(true), first, inside, distance),
    outer: grow(side(false), first + inside, count - inside, distance),
  };
}

/**
 * One leaf per partition, for any metric.
 * @see Yianilos (1993), "Data Structures and Algorithms for Nearest Neighbor Search in General Metric Spaces"
 */
export const vantageTree: Partitioner = {
  fit(terrain) {
    const { sample, partitions, margin, distance } = terrain;
    const root = grow(
      Array.from({ length: sample.rows }, (_, i) => rowOf(sample, i)),
      0,
      partitions,
      distance,
    );
    const descend = (node: Node, row: Float64Array, targets: number[]): void => {
      if (typeof node === "number") {
        targets.push(node);
        return;
      }
      const { vantage, threshold, inner, outer } = node;
      const gap = distance(row, vantage);
      const isInner = gap <= threshold;
      descend(isInner ? inner : outer, row, targets);
      const apart = isInner ? threshold > (gap + margin) * SLACK : gap > (threshold + margin) * SLACK && gap < Infinity;
      if (!apart) descend(isInner ? outer : inner, row, targets);
    };
    return (row, _id, targets) => descend(root, row, targets);
  },
};
