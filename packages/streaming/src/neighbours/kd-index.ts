import type { DynamicIndex, Nearest } from "./dynamic-index.js";
import { type KdNode, KdTree } from "./kd-tree.js";

export const KD_NORMS = ["euclidean", "manhattan", "chebyshev"] as const;
export type KdNorm = (typeof KD_NORMS)[number];

const EUCLIDEAN = 0;
const MANHATTAN = 1;
/** A cell's bound is summed in another order than a point's gap, so it is lowered by more than rounding. */
const SAFETY = 1 - 1e-12;
/** Keeps sums and ratios of distances finite. */
const MAX_DISTANCE = 1e150;

/** Searches of a dynamic k-d tree. For the Euclidean norm a gap is the squared distance. */
export class KdIndex extends KdTree implements DynamicIndex<Float64Array> {
  readonly #norm: number;
  /** Each feature's part in the gap from the query to the cell being visited. */
  readonly #parts: Float64Array;

  constructor(
    width: number,
    norm: KdNorm = "euclidean",
    private readonly finish?: (distance: number) => number,
  ) {
    super(width);
    this.#norm = KD_NORMS.indexOf(norm);
    this.#parts = new Float64Array(width);
  }

  gapBetween(site: number, other: number): number {
    return this.#gap(this.values, this.slotOf[site] * this.width, this.slotOf[other], Infinity);
  }

  distanceOf(gap: number): number {
    const distance = Math.min(this.#norm === EUCLIDEAN ? Math.sqrt(gap) : gap, MAX_DISTANCE);
    return this.finish ? this.finish(distance) : distance;
  }

  nearest(point: Float64Array, skip: number, found: Nearest): void {
    this.#nearestIn(this.root, 0, point, skip, found);
  }

  covering(point: Float64Array, report: (site: number, gap: number) => void): void {
    this.#coveringIn(this.root, 0, point, report);
  }

  #nearestIn(node: KdNode, bound: number, point: Float64Array, skip: number, found: Nearest): void {
    const { left, right, feature } = node;
    if (!left || !right) {
      for (let slot = node.start, end = slot + node.size; slot < end; slot++) {
        const gap = this.#gap(point, 0, slot, found.limit);
        if (gap <= found.limit && this.siteIn[slot] !== skip) found.offer(this.siteIn[slot], gap);
      }
      return;
    }
    const offset = point[feature] - node.cut;
    this.#nearestIn(offset < 0 ? left : right, bound, point, skip, found);
    const before = this.#parts[feature];
    const beyond = this.#cross(bound, feature, offset);
    if (!(beyond * SAFETY > found.limit)) this.#nearestIn(offset < 0 ? right : left, beyond, point, skip, found);
    this.#parts[feature] = before;
  }

  #coveringIn(node: KdNode, bound: number, point: Float64Array, report: (site: number, gap: number) => void): void {
    if (bound * SAFETY > node.reach) return;
    const { left, right, feature } = node;
    if (!left || !right) {
      for (let slot = node.start, end = slot + node.size; slot < end; slot++) {
        const gap = this.#gap(point, 0, slot, this.radii[slot]);
        if (gap <= this.radii[slot]) report(this.siteIn[slot], gap);
      }
      return;
    }
    const offset = point[feature] - node.cut;
    this.#coveringIn(offset < 0 ? left : right, bound, point, report);
    const before = this.#parts[feature];
    this.#coveringIn(offset < 0 ? right : left, this.#cross(bound, feature, offset), point, report);
    this.#parts[feature] = before;
  }

  /** The bound of the cell on the far side of a cut. The caller puts the feature's part back afterwards. */
  #cross(bound: number, feature: number, offset: number): number {
    const part = this.#norm === EUCLIDEAN ? offset * offset : Math.abs(offset);
    const growth = part - this.#parts[feature];
    this.#parts[feature] = part;
    return this.#norm > MANHATTAN ? Math.max(bound, part) : bound + growth;
  }

  /** The gap to the point in a slot. Once it is past `limit`, any value past it may be given. */
  #gap(source: Float64Array, from: number, slot: number, limit: number): number {
    const { values, width } = this;
    const start = slot * width;
    let gap = 0;
    if (this.#norm !== EUCLIDEAN) {
      for (let j = 0; j < width && gap <= limit; j++) {
        const part = Math.abs(source[from + j] - values[start + j]);
        gap = this.#norm === MANHATTAN ? gap + part : Math.max(gap, part);
      }
      return gap;
    }
    let j = 0;
    for (; j + 4 <= width; j += 4) {
      const a = source[from + j] - values[start + j];
      const b = source[from + j + 1] - values[start + j + 1];
      const c = source[from + j + 2] - values[start + j + 2];
      const d = source[from + j + 3] - values[start + j + 3];
      gap += a * a + b * b + (c * c + d * d);
      if ((j & 12) === 12 && gap > limit) return gap;
    }
    for (; j < width; j++) gap += (source[from + j] - values[start + j]) * (source[from + j] - values[start + j]);
    return gap;
  }
}
