/** The k nearest sites found so far, nearest first. Of two equally near, the older comes first. */
export class Nearest {
  readonly sites: Int32Array;
  readonly gaps: Float64Array;
  size = 0;
  /** No site beyond this gap can enter. */
  limit = Infinity;

  constructor(
    k: number,
    private readonly isOlder: (site: number, other: number) => boolean = (site, other) => site < other,
  ) {
    this.sites = new Int32Array(k);
    this.gaps = new Float64Array(k);
  }

  reset(limit = Infinity): this {
    this.size = 0;
    this.limit = limit;
    return this;
  }

  /** Takes a site whose gap is within `limit`. */
  offer(site: number, gap: number): void {
    const { sites, gaps } = this;
    const last = sites.length - 1;
    let at = this.size;
    for (; at > 0 && (gap < gaps[at - 1] || (gap === gaps[at - 1] && this.isOlder(site, sites[at - 1]))); at--) {
      if (at > last) continue;
      sites[at] = sites[at - 1];
      gaps[at] = gaps[at - 1];
    }
    if (at > last) return;
    sites[at] = site;
    gaps[at] = gap;
    if (this.size <= last) this.size++;
    if (this.size > last) this.limit = gaps[last];
  }
}

/**
 * Points that come and go, each under a small number, its site. Searches are exact. They deal in gaps, which rise
 * with the distance and are cheaper to find.
 */
export interface DynamicIndex<Point> {
  add(site: number, point: Point): void;
  remove(site: number): void;
  /** May be a view, which the next change spoils. */
  pointAt(site: number): Point;
  gapBetween(site: number, other: number): number;
  distanceOf(gap: number): number;
  /** Offers `found` every site but `skip` that could enter it. */
  nearest(point: Point, skip: number, found: Nearest): void;
  /** Sets the gap within which `covering` reports the site. */
  setRadius(site: number, gap: number): void;
  /** Reports each site whose radius reaches the point. */
  covering(point: Point, report: (site: number, gap: number) => void): void;
  /** All sites, in an order in which near ones tend to follow each other. */
  sites(): Int32Array;
}

/** Compares with every point, so any distance will do. */
export class ScanIndex<Point> implements DynamicIndex<Point> {
  readonly #points: (Point | undefined)[] = [];
  readonly #radii: number[] = [];

  constructor(
    private readonly distance: (a: Point, b: Point) => number,
    private readonly copy: (point: Point) => Point = (point) => point,
  ) {}

  add(site: number, point: Point): void {
    this.#points[site] = this.copy(point);
    this.#radii[site] = -1;
  }

  remove(site: number): void {
    this.#points[site] = undefined;
  }

  pointAt(site: number): Point {
    return this.#points[site] as Point;
  }

  gapBetween(site: number, other: number): number {
    return this.distance(this.pointAt(site), this.pointAt(other));
  }

  distanceOf(gap: number): number {
    return gap;
  }

  nearest(point: Point, skip: number, found: Nearest): void {
    for (let site = 0; site < this.#points.length; site++) {
      const other = this.#points[site];
      if (other === undefined || site === skip) continue;
      const gap = this.distance(point, other);
      if (gap <= found.limit) found.offer(site, gap);
    }
  }

  setRadius(site: number, gap: number): void {
    this.#radii[site] = gap;
  }

  covering(point: Point, report: (site: number, gap: number) => void): void {
    for (let site = 0; site < this.#points.length; site++) {
      const other = this.#points[site];
      if (other === undefined) continue;
      const gap = this.distance(other, point);
      if (gap <= this.#radii[site]) report(site, gap);
    }
  }

  sites(): Int32Array {
    return Int32Array.from(this.#points.keys()).filter((site) => this.#points[site] !== undefined);
  }
}
