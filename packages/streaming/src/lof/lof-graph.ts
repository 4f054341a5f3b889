import { grown, JUMP_SCORE } from "@tsad/core";
import { type DynamicIndex, Nearest } from "../neighbours/dynamic-index.js";

export interface LofGraphState {
  /** How many equal points stand at each site; 0 for a site that is not in use. */
  copies: Int32Array;
  /** When each site was first taken. */
  births: Float64Array;
  neighbours: Int32Array;
  free: number[];
  clock: number;
}

export const NO_SITE = -1;

/**
 * The k-nearest-neighbour graph of a changing set of points, from which local outlier factors are read.
 * Equal points share a site, so a flood of duplicates costs nothing. A change touches only the sites that have the
 * point among their neighbours. Densities are not stored: a score sums them from k² stored distances.
 * A site with k or more other copies takes the distance to the nearest other site as its k-distance.
 */
export class LofGraph<Point> {
  /** Points, counting each copy. */
  size = 0;
  #used: number;
  #clock: number;
  #copies: Int32Array;
  #births: Float64Array;
  /** Each site's k nearest other sites, padded with NO_SITE. Copies make these cover at least its k nearest points. */
  #neighbours: Int32Array;
  #gaps: Float64Array;
  #kDistances: Float64Array;
  readonly #free: number[];
  readonly #found: Nearest;

  /** With `state`, the index must hold the points already. */
  constructor(
    readonly k: number,
    readonly index: DynamicIndex<Point>,
    state?: LofGraphState,
  ) {
    this.#copies = state?.copies ?? new Int32Array(0);
    this.#births = state?.births ?? new Float64Array(0);
    this.#neighbours = state?.neighbours ?? new Int32Array(0);
    this.#free = state?.free ?? [];
    this.#clock = state?.clock ?? 0;
    this.#used = this.#copies.length;
    this.#gaps = new Float64Array(this.#used * k);
    this.#kDistances = new Float64Array(this.#used);
    this.#found = new Nearest(k, (site, other) => this.#births[site] < this.#births[other]);
    for (const site of index.sites()) {
      this.size += this.#copies[site];
      for (let at = site * k; at < (site + 1) * k; at++) {
        this.#gaps[at] = this.#neighbours[at] === NO_SITE ? Infinity : index.gapBetween(site, this.#neighbours[at]);
      }
      this.#settle(site);
    }
  }

  /** Whether k − 1 stored points, and at least one, are at distance 0. */
  isCrowded(point: Point): boolean {
    const site = this.#siteOf(point);
    return site !== NO_SITE && this.#copies[site] >= this.k - 1;
  }

  /** The outlier factor of a point that is not stored. NaN until there are more than k points. */
  score(point: Point): number {
    this.#search(point, NO_SITE);
    return this.#factor(NO_SITE, 0);
  }

  /** The outlier factor of a stored point, which is not its own neighbour. */
  scoreAt(site: number): number {
    const found = this.#found.reset();
    const twins = this.#copies[site] - 1;
    for (let at = site * this.k; at < (site + 1) * this.k && this.#neighbours[at] !== NO_SITE; at++) {
      found.sites[found.size] = this.#neighbours[at];
      found.gaps[found.size++] = this.#gaps[at];
    }
    return this.#factor(site, twins);
  }

  /** A site's k-distance, and the other sites in its list. */
  surroundingsAt(site: number): {
    kDistance: number;
    nearest: Record<"site" | "distance" | "reachDistance", number>[];
  } {
    const listed = this.#neighbours.subarray(site * this.k, (site + 1) * this.k).filter((other) => other !== NO_SITE);
    const nearest = Array.from(listed, (other, i) => {
      const distance = this.index.distanceOf(this.#gaps[site * this.k + i]);
      return { site: other, distance, reachDistance: Math.max(distance, this.#kDistances[other]) };
    });
    return { kDistance: this.#kDistances[site], nearest };
  }

  /** Gives the point's site. `searched` says that `score` was just called with this point. */
  insert(point: Point, searched = false): number {
    const found = searched ? this.#found : this.#search(point, NO_SITE);
    if (found.size > 0 && found.gaps[0] === 0) return this.#addCopies(found.sites[0], 1);
    const site = this.#open(point);
    this.#adoptFound(site);
    this.index.covering(point, (other, gap) => {
      if (other !== site) this.#admit(other, site, gap);
    });
    return site;
  }

  /** As many insertions, but finds all neighbours afresh, once. Faster when the points are many beside those stored. */
  insertAll(count: number, pointAt: (i: number) => Point): Int32Array {
    this.#reserve(this.#used + count);
    const sites = new Int32Array(count).map((_, i) => {
      const point = pointAt(i);
      const site = this.#siteOf(point);
      if (site === NO_SITE) return this.#open(point);
      this.#copies[site]++;
      this.size++;
      return site;
    });
    for (const site of this.index.sites()) this.#renew(site);
    return sites;
  }

  /** Removes one copy. */
  remove(site: number): void {
    if (this.#copies[site] > 1) {
      this.#addCopies(site, -1);
      return;
    }
    const affected = this.#around(site);
    this.index.remove(site);
    this.#copies[site] = 0;
    this.#free.push(site);
    this.size--;
    for (const other of affected) if (other !== site) this.#renew(other);
  }

  save(): LofGraphState {
    return {
      copies: this.#copies.subarray(0, this.#used),
      births: this.#births.subarray(0, this.#used),
      neighbours: this.#neighbours.subarray(0, this.#used * this.k),
      free: this.#free,
      clock: this.#clock,
    };
  }

  #search(point: Point, skip: number, limit = Infinity): Nearest {
    this.index.nearest(point, skip, this.#found.reset(limit));
    return this.#found;
  }

  #siteOf(point: Point): number {
    const found = this.#search(point, NO_SITE, 0);
    return found.size > 0 ? found.sites[0] : NO_SITE;
  }

  /** The sites that may list this one, and itself. */
  #around(site: number): number[] {
    const sites: number[] = [];
    this.index.covering(this.index.pointAt(site), (other) => sites.push(other));
    return sites;
  }

  #open(point: Point): number {
    const site = this.#free.pop() ?? this.#used++;
    if (site === this.#copies.length) this.#reserve(2 * site + 8);
    this.#copies[site] = 1;
    this.#births[site] = this.#clock++;
    this.size++;
    this.index.add(site, point);
    return site;
  }

  #reserve(capacity: number): void {
    if (capacity <= this.#copies.length) return;
    this.#copies = grown(this.#copies, capacity);
    this.#births = grown(this.#births, capacity);
    this.#kDistances = grown(this.#kDistances, capacity);
    this.#neighbours = grown(this.#neighbours, capacity * this.k);
    this.#gaps = grown(this.#gaps, capacity * this.k);
  }

  #addCopies(site: number, change: number): number {
    this.#copies[site] += change;
    this.size += change;
    if (this.#copies[site] <= this.k + 1) for (const other of this.#around(site)) this.#settle(other);
    return site;
  }

  #renew(site: number): void {
    this.#search(this.index.pointAt(site), site);
    this.#adoptFound(site);
  }

  #adoptFound(site: number): void {
    const { sites, gaps, size } = this.#found;
    for (let i = 0; i < this.k; i++) {
      this.#neighbours[site * this.k + i] = i < size ? sites[i] : NO_SITE;
      this.#gaps[site * this.k + i] = i < size ? gaps[i] : Infinity;
    }
    this.#settle(site);
  }

  /** Puts the youngest site into another's list, if it is near enough. */
  #admit(site: number, newcomer: number, gap: number): void {
    const neighbours = this.#neighbours;
    const gaps = this.#gaps;
    const first = site * this.k;
    let at = first + this.k - 1;
    if (gap >= gaps[at] && neighbours[at] !== NO_SITE) return;
    for (; at > first && (gap < gaps[at - 1] || neighbours[at - 1] === NO_SITE); at--) {
      neighbours[at] = neighbours[at - 1];
      gaps[at] = gaps[at - 1];
    }
    neighbours[at] = newcomer;
    gaps[at] = gap;
    this.#settle(site);
  }

  /** Works out a site's k-distance and radius from its list. */
  #settle(site: number): void {
    const first = site * this.k;
    let gap = 0;
    let wanted = Math.max(1, this.k - this.#copies[site] + 1);
    for (let at = first; wanted > 0 && this.#neighbours[at] !== NO_SITE; at++) {
      wanted -= this.#copies[this.#neighbours[at]];
      gap = this.#gaps[at];
    }
    this.#kDistances[site] = this.index.distanceOf(gap);
    this.index.setRadius(site, this.#gaps[first + this.k - 1]);
  }

  /** The sum of a stored point's reachability distances. */
  #reachOf(site: number): number {
    const twins = Math.min(this.k, this.#copies[site] - 1);
    let reach = twins * this.#kDistances[site];
    for (let at = site * this.k, wanted = this.k - twins; wanted > 0; at++) {
      const neighbour = this.#neighbours[at];
      const taken = Math.min(wanted, this.#copies[neighbour]);
      reach += taken * Math.max(this.index.distanceOf(this.#gaps[at]), this.#kDistances[neighbour]);
      wanted -= taken;
    }
    return reach;
  }

  /** The factor of a point with `twins` other copies at `site`, and whose further neighbours are those found. */
  #factor(site: number, twins: number): number {
    const { k } = this;
    const { sites, gaps, size } = this.#found;
    if (this.size <= k) return Number.NaN;
    if (twins >= k) return 1;
    if (this.#used - this.#free.length === 1) return gaps[0] === 0 ? 1 : JUMP_SCORE;
    let reach = twins > 0 ? twins * this.#kDistances[site] : 0;
    let density = twins > 0 ? twins / this.#reachOf(site) : 0;
    for (let i = 0, wanted = k - twins; wanted > 0 && i < size; i++) {
      const taken = Math.min(wanted, this.#copies[sites[i]]);
      reach += taken * Math.max(this.index.distanceOf(gaps[i]), this.#kDistances[sites[i]]);
      density += taken / this.#reachOf(sites[i]);
      wanted -= taken;
    }
    return Math.min((reach * density) / k, Number.MAX_VALUE);
  }
}
