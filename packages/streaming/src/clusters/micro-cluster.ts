/**
 * A fading summary of nearby points. It keeps a centre and variances in place of sums and sums of squares,
 * which would cancel on data far from 0. Fading changes only the weight.
 */
export interface MicroCluster {
  weight: number;
  centre: Float64Array;
  variances: Float64Array;
  /** The standard deviation along the widest feature. */
  radius: number;
  /** The row at which it was opened. */
  opened: number;
}

export function openCluster(point: Float64Array, opened: number): MicroCluster {
  return { weight: 1, centre: point.slice(), variances: new Float64Array(point.length), radius: 0, opened };
}

/** The radius that the cluster would have if it faded by `fade` and took the point. */
export function trialRadius({ weight, centre, variances }: MicroCluster, point: Float64Array, fade: number): number {
  const share = 1 / (fade * weight + 1);
  let widest = 0;
  for (let j = 0; j < point.length; j++) {
    const gap = point[j] - centre[j];
    widest = Math.max(widest, variances[j] + share * gap * gap);
  }
  return Math.sqrt((1 - share) * widest);
}

/** Adds a point to a cluster that has already faded. */
export function absorb(cluster: MicroCluster, point: Float64Array): void {
  const { centre, variances } = cluster;
  const share = 1 / ++cluster.weight;
  let widest = 0;
  for (let j = 0; j < point.length; j++) {
    const gap = point[j] - centre[j];
    centre[j] += share * gap;
    const variance = (1 - share) * (variances[j] + share * gap * gap);
    // A long flat stretch would otherwise fade into subnormal numbers, which are slow.
    variances[j] = variance > 1e-300 ? variance : 0;
    widest = Math.max(widest, variance);
  }
  cluster.radius = Math.sqrt(widest);
}

export function distanceBetween(a: Float64Array, b: Float64Array): number {
  let squares = 0;
  for (let j = 0; j < a.length; j++) squares += (a[j] - b[j]) * (a[j] - b[j]);
  return Math.sqrt(squares);
}

/** The cluster whose edge is nearest. */
export function nearestCluster(clusters: readonly MicroCluster[], point: Float64Array): MicroCluster | undefined {
  let nearest: MicroCluster | undefined = clusters[0];
  let least = Infinity;
  for (let i = 0; clusters.length > 1 && i < clusters.length; i++) {
    const distance = distanceBetween(point, clusters[i].centre) - clusters[i].radius;
    if (distance >= least) continue;
    least = distance;
    nearest = clusters[i];
  }
  return nearest;
}

/** The groups that DBSCAN finds, each as its points in their order. Noise is left out. */
export function dbscan(points: Float64Array[], eps: number, minPts: number): Float64Array[][] {
  const groupOf = new Int32Array(points.length).fill(-1);
  const around = (i: number): number[] =>
    [...points.keys()].filter((j) => distanceBetween(points[i], points[j]) <= eps);
  let groups = 0;
  for (let first = 0; first < points.length; first++) {
    if (groupOf[first] >= 0 || around(first).length < minPts) continue;
    groupOf[first] = groups;
    const queue = [first];
    for (const i of queue) {
      const neighbours = around(i);
      if (neighbours.length < minPts) continue;
      for (const j of neighbours.filter((each) => groupOf[each] < 0)) {
        groupOf[j] = groups;
        queue.push(j);
      }
    }
    groups++;
  }
  return Array.from({ length: groups }, (_, group) => points.filter((_point, i) => groupOf[i] === group));
}
