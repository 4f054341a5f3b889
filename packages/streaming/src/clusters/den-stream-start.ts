import { mean, median, variance } from "@tsad/core";
import type { DenStreamOptions } from "./den-stream-options.js";
import { absorb, dbscan, distanceBetween, type MicroCluster, openCluster } from "./micro-cluster.js";

/** What the starting rows settle. A point is its row less `origin`, times `scales`. */
export interface Start {
  origin: Float64Array;
  scales: Float64Array;
  epsilon: number;
  core: MicroCluster[];
}

const SETTLING_ROWS = 10;
const MAX_VALUE = 1e100;

export function toPoint(
  row: ArrayLike<number>,
  { origin, scales }: Pick<Start, "origin" | "scales">,
  out: Float64Array,
): Float64Array {
  for (let j = 0; j < out.length; j++) {
    const value = (row[j] - origin[j]) * scales[j];
    out[j] = Math.abs(value) > MAX_VALUE ? Math.sign(value) * MAX_VALUE : value;
  }
  return out;
}

/** A feature that was constant is measured in thousandths of its value, or in units if that is 0. */
function scaleOf(column: number[]): number {
  return 1 / (Math.sqrt(variance(column, 1)) || Math.abs(column[0]) / 1000 || 1);
}

function groupsOf(points: Float64Array[], { init, dbscanEps, minPts }: DenStreamOptions): Float64Array[][] {
  if (init === "single") return [points];
  const toNeighbor = (point: Float64Array): number =>
    Float64Array.from(points, (other) => distanceBetween(point, other)).sort()[Math.min(minPts, points.length - 1)];
  const groups = dbscan(points, dbscanEps ?? 2 * median(points.map(toNeighbor)), minPts);
  return groups.length > 0 ? groups : [points];
}

function epsilonOf(radii: number[], { epsilon, radiusFactor }: DenStreamOptions): number {
  if (typeof epsilon === "number") return epsilon;
  const settled = radii.length > SETTLING_ROWS ? radii.slice(SETTLING_ROWS) : radii;
  if (epsilon === "mean") return mean(settled);
  if (epsilon === "median") return median(settled);
  return epsilon === "radiusfactor" ? radiusFactor * median(radii) : radii.reduce((a, b) => Math.max(a, b));
}

export function startFrom(rows: readonly ArrayLike<number>[], options: DenStreamOptions): Start {
  const origin = Float64Array.from(rows[0]);
  const scales = origin.map((_, j) => (options.standardize ? scaleOf(rows.map((row) => row[j])) : 1));
  const points = rows.map((row) => toPoint(row, { origin, scales }, new Float64Array(origin.length)));
  const radii: number[] = [];
  const core = groupsOf(points, options).map(([first, ...rest]) => {
    const cluster = openCluster(first, 0);
    radii.push(0);
    for (const point of rest) {
      cluster.weight *= 2 ** -options.lambda;
      absorb(cluster, point);
      radii.push(cluster.radius);
    }
    return cluster;
  });
  // After a flat start, changes within rounding must still merge.
  const rounding = 1e-12 * origin.reduce((most, value, j) => Math.max(most, Math.abs(value * scales[j])), 0);
  const epsilon = epsilonOf(radii, options) || radii.reduce((a, b) => Math.max(a, b)) || rounding || 1e-12;
  return { origin, scales, epsilon, core };
}
