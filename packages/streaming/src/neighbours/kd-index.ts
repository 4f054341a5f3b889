import type { DynamicIndex, Nearest } from "./dynamic-index.js";
import { COVERED, cutOf, FEATURE, KdTree, LEAF, LEFT, NODE, ROOT, SIZE, START } from "./kd-tree.js";

export const KD_NORMS = ["euclidean", "manhattan", "chebyshev"] as const;
export type KdNorm = (typeof KD_NORMS)[number];

const EUCLIDEAN = 0;
const MANHATTAN = 1;
/** A cell's bound is summed in another order than a point's gap, so it is lowered by more than rounding. */
const SAFETY = 1 - 1e-12;
/** A difference below this has a square that is not exact. */
const UNDERFLOW = 1e-150;
/** Keeps sums and ratios of distances finite. */
const MAX_DISTANCE = 1e150;

/** Searches of a dynamic k-d tree. For the Euclidean norm a gap is the squared distance. */
export class KdIndex extends KdTree implements DynamicIndex<Float64Array> {
  readonly #norm: number;
  /** Each feature's part in the gap from the query to the cell being visited. */
  readonly #parts: Float64Array;
  readonly #reaches = new Float64Array(LEAF);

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
    this.#nearestIn(ROOT, 0, point, skip, found);
  }

  covering(point: Float64Array, report: (site: number, gap: number) => void): void {
    this.#coveringIn(ROOT, point, report);
  }

  #nearestIn(node: number, bound: number, point: Float64Array, skip: number, found: Nearest): void {
    const { nodes } = this;
    const left = nodes[node + LEFT];
    if (!left) {
      if (this.#norm === EUCLIDEAN && this.width <= 4)
        this.#scanNarrow(nodes[node + START], nodes[node + SIZE], point, skip, found);
      else this.#scan(nodes[node + START], nodes[node + SIZE], point, skip, found);
      return;
    }
    const feature = nodes[node + FEATURE];
    const offset = point[feature] - this.cuts[cutOf(node)];
    const side = NODE * +(offset >= 0);
    this.#nearestIn(left + side, bound, point, skip, found);
    const before = this.#parts[feature];
    const beyond = this.#cross(bound, feature, offset);
    if (!(beyond * SAFETY > found.limit)) this.#nearestIn(left + NODE - side, beyond, point, skip, found);
    this.#parts[feature] = before;
  }

  #scan(start: number, size: number, point: Float64Array, skip: number, found: Nearest): void {
    for (let slot = start; slot < start + size; slot++) {
      const gap = this.#gap(point, 0, slot, found.limit);
      if (gap <= found.limit && this.siteIn[slot] !== skip) found.offer(this.siteIn[slot], gap);
    }
  }

  /** The same with the query in registers, for up to four features. It sums in the order of `#gap`. */
  #scanNarrow(start: number, size: number, point: Float64Array, skip: number, found: Nearest): void {
    const { values, width } = this;
    const first = point[0];
    const second = width > 1 ? point[1] : 0;
    const third = width > 2 ? point[2] : 0;
    const fourth = width > 3 ? point[3] : 0;
    let { limit } = found;
    for (let slot = start, at = start * width; slot < start + size; slot++, at += width) {
      const a = first - values[at];
      const b = width > 1 ? second - values[at + 1] : 0;
      const c = width > 2 ? third - values[at + 2] : 0;
      const d = width > 3 ? fourth - values[at + 3] : 0;
      const gap = a * a + b * b + (c * c + d * d);
      if (gap > limit || this.siteIn[slot] === skip) continue;
      found.offer(this.siteIn[slot], gap);
      limit = found.limit;
    }
  }

  #coveringIn(node: number, point: Float64Array, report: (site: number, gap: number) => void): void {
    const { nodes, covers } = this;
    for (let j = 0, at = this.#coverOf(node); j < point.length; j++, at += 2) {
      if (point[j] < covers[at] || point[j] > covers[at + 1]) return;
    }
    const left = nodes[node + LEFT];
    if (left) {
      this.#coveringIn(left, point, report);
      this.#coveringIn(left + NODE, point, report);
      return;
    }
    for (let slot = nodes[node + START], end = slot + nodes[node + SIZE]; slot < end; slot++) {
      const gap = this.#gap(point, 0, slot, this.radii[slot]);
      if (gap <= this.radii[slot]) report(this.siteIn[slot], gap);
    }
  }

  /** Where the node's cover begins, once it is up to date. */
  #coverOf(node: number): number {
    const own = (node >> 2) * this.width;
    if (this.nodes[node + COVERED]) return own;
    const { nodes, covers } = this;
    const left = nodes[node + LEFT];
    nodes[node + COVERED] = 1;
    if (!left) return this.#coverLeaf(nodes[node + START], nodes[node + SIZE], own);
    const a = this.#coverOf(left);
    const b = this.#coverOf(left + NODE);
    for (let at = 0; at < 2 * this.width; at += 2) {
      covers[own + at] = Math.min(covers[a + at], covers[b + at]);
      covers[own + at + 1] = Math.max(covers[a + at + 1], covers[b + at + 1]);
    }
    return own;
  }

  #coverLeaf(start: number, size: number, own: number): number {
    const { width, values, radii, covers } = this;
    const reaches = this.#reaches;
    // A site with no radius yet gets NaN or less than 0, and at most widens the box.
    for (let i = 0; i < size; i++) {
      reaches[i] = (this.#norm === EUCLIDEAN ? Math.sqrt(radii[start + i]) : radii[start + i]) / SAFETY + UNDERFLOW;
    }
    for (let j = 0; j < width; j++) {
      let low = Infinity;
      let high = -Infinity;
      for (let i = 0, at = start * width + j; i < size; i++, at += width) {
        if (values[at] - reaches[i] < low) low = values[at] - reaches[i];
        if (values[at] + reaches[i] > high) high = values[at] + reaches[i];
      }
      covers[own + 2 * j] = low;
      covers[own + 2 * j + 1] = high;
    }
    return own;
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
