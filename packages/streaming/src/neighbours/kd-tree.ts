import { grown } from "@tsad/core";
import { type Loose, splitAt, widestFeature } from "./kd-split.js";

export const LEAF = 32;
/** A subtree is rebuilt when one child holds more than this share of it. */
const LOPSIDED = 0.75;

// A node is eight integers, the last two of which hold its cut, and is known by the position of the first.
// Objects would cost a cache miss for every field. No point on the left is above the cut, none on the right below.
export const NODE = 8;
export const FEATURE = 0;
/** 0 for a leaf. The right child follows the left. */
export const LEFT = 1;
export const SIZE = 2;
/** A leaf's first slot. */
export const START = 3;
const PARENT = 4;
/** Whether the node's entry in `covers` is up to date. If so, so are those below it. */
export const COVERED = 5;
export const ROOT = 0;

export const cutOf = (node: number): number => (node >> 1) + 3;

/** A k-d tree that stays balanced under insertion and deletion by rebuilding subtrees. Points lie in their leaves. */
export class KdTree {
  protected nodes = new Int32Array(0);
  protected cuts = new Float64Array(0);
  /** For each node, the box that holds the balls of all points below it, as lows and highs in pairs. */
  protected covers = new Float64Array(0);
  protected values = new Float64Array(0);
  protected siteIn = new Int32Array(0);
  protected radii = new Float64Array(0);
  protected slotOf = new Int32Array(0);
  /** The leaf that owns each block of slots. */
  readonly #leaves: number[] = [];
  readonly #freeBlocks: number[] = [];
  readonly #freePairs: number[] = [];
  #end = 0;

  constructor(readonly width: number) {
    this.#claimBlock(this.#claimPair(-1));
  }

  /** Fills an empty tree at once. It reorders the arrays. */
  load(values: Float64Array, sites: Int32Array): void {
    this.#reserveSites(sites.reduce((most, site) => Math.max(most, site + 1), 0));
    this.#reserveSlots(2 * sites.length);
    this.#dissolve(ROOT);
    this.#build(ROOT, { values, sites, radii: new Float64Array(sites.length).fill(-1) }, 0, sites.length);
  }

  add(site: number, point: Float64Array): void {
    this.#reserveSites(site + 1);
    let node = ROOT;
    while (this.nodes[node + LEFT] || this.nodes[node + SIZE] === LEAF) {
      if (!this.nodes[node + LEFT]) this.#rebuild(node);
      const { nodes } = this;
      const left = nodes[node + LEFT];
      const offset = point[nodes[node + FEATURE]] - this.cuts[cutOf(node)];
      node = offset < 0 || (offset === 0 && nodes[left + SIZE] <= nodes[left + NODE + SIZE]) ? left : left + NODE;
    }
    this.#put(this.nodes[node + START] + this.nodes[node + SIZE], site, point, 0, -1);
    this.#resize(node, 1);
  }

  remove(site: number): void {
    const slot = this.slotOf[site];
    const leaf = this.#leafOf(slot);
    const last = this.nodes[leaf + START] + this.nodes[leaf + SIZE] - 1;
    this.#put(slot, this.siteIn[last], this.values, last * this.width, this.radii[last]);
    this.#uncover(leaf);
    this.#resize(leaf, -1);
  }

  pointAt(site: number): Float64Array {
    const start = this.slotOf[site] * this.width;
    return this.values.subarray(start, start + this.width);
  }

  setRadius(site: number, gap: number): void {
    const slot = this.slotOf[site];
    if (this.radii[slot] !== gap) this.#uncover(this.#leafOf(slot));
    this.radii[slot] = gap;
  }

  sites(): Int32Array {
    const sites = new Int32Array(this.nodes[ROOT + SIZE]);
    let count = 0;
    this.#eachSlot(ROOT, (slot) => {
      sites[count++] = this.siteIn[slot];
    });
    return sites;
  }

  #eachSlot(node: number, take: (slot: number) => void): void {
    const { nodes } = this;
    const left = nodes[node + LEFT];
    if (left) {
      this.#eachSlot(left, take);
      this.#eachSlot(left + NODE, take);
    } else for (let i = 0; i < nodes[node + SIZE]; i++) take(nodes[node + START] + i);
  }

  #leafOf(slot: number): number {
    return this.#leaves[(slot / LEAF) | 0];
  }

  #uncover(start: number): void {
    const { nodes } = this;
    for (let node = start; node >= 0 && nodes[node + COVERED]; node = nodes[node + PARENT]) nodes[node + COVERED] = 0;
  }

  #put(slot: number, site: number, values: Float64Array, from: number, radius: number): void {
    for (let j = 0; j < this.width; j++) this.values[slot * this.width + j] = values[from + j];
    this.siteIn[slot] = site;
    this.radii[slot] = radius;
    this.slotOf[site] = slot;
  }

  #resize(leaf: number, change: number): void {
    const { nodes } = this;
    let worst = -1;
    nodes[leaf + SIZE] += change;
    for (let node = nodes[leaf + PARENT]; node >= 0; node = nodes[node + PARENT]) {
      const size = nodes[node + SIZE] + change;
      const left = nodes[nodes[node + LEFT] + SIZE];
      nodes[node + SIZE] = size;
      if (size <= LEAF / 2 || Math.max(left, size - left) > LOPSIDED * size + LEAF / 4) worst = node;
    }
    if (worst >= 0) this.#rebuild(worst);
  }

  #rebuild(node: number): void {
    const { width } = this;
    const size = this.nodes[node + SIZE];
    const loose = {
      values: new Float64Array(size * width),
      sites: new Int32Array(size),
      radii: new Float64Array(size),
    };
    let count = 0;
    this.#eachSlot(node, (slot) => {
      for (let j = 0; j < width; j++) loose.values[count * width + j] = this.values[slot * width + j];
      loose.sites[count] = this.siteIn[slot];
      loose.radii[count++] = this.radii[slot];
    });
    this.#uncover(node);
    this.#dissolve(node);
    this.#build(node, loose, 0, size);
  }

  #dissolve(node: number): void {
    const left = this.nodes[node + LEFT];
    if (left) {
      this.#dissolve(left);
      this.#dissolve(left + NODE);
      this.#freePairs.push(left);
      this.nodes[node + LEFT] = 0;
    } else this.#freeBlocks.push(this.nodes[node + START] / LEAF);
  }

  #build(node: number, loose: Loose, from: number, to: number): void {
    const { width } = this;
    this.nodes[node + SIZE] = to - from;
    if (to - from < LEAF) {
      const start = this.#claimBlock(node);
      for (let i = from; i < to; i++)
        this.#put(start + i - from, loose.sites[i], loose.values, i * width, loose.radii[i]);
      return;
    }
    const middle = (from + to) >>> 1;
    const feature = widestFeature(loose.values, width, from, to);
    const left = this.#claimPair(node);
    this.cuts[cutOf(node)] = splitAt(loose, width, feature, from, middle, to);
    this.nodes[node + FEATURE] = feature;
    this.nodes[node + LEFT] = left;
    this.#build(left, loose, from, middle);
    this.#build(left + NODE, loose, middle, to);
  }

  #claimPair(parent: number): number {
    const left = this.#freePairs.pop() ?? this.#end;
    this.#end = Math.max(this.#end, left + 2 * NODE);
    if (this.#end > this.nodes.length) {
      this.nodes = grown(this.nodes, 2 * this.#end);
      this.cuts = new Float64Array(this.nodes.buffer);
      this.covers = grown(this.covers, (this.nodes.length / NODE) * 2 * this.width);
    }
    for (let node = left; node <= left + NODE; node += NODE) {
      this.nodes[node + COVERED] = 0;
      this.nodes[node + PARENT] = parent;
    }
    return left;
  }

  #claimBlock(leaf: number): number {
    const block = this.#freeBlocks.pop() ?? this.#leaves.length;
    this.#leaves[block] = leaf;
    this.nodes[leaf + START] = block * LEAF;
    this.#reserveSlots((block + 1) * LEAF);
    return block * LEAF;
  }

  #reserveSlots(count: number): void {
    if (count <= this.siteIn.length) return;
    const capacity = Math.max(count, 2 * this.siteIn.length);
    this.values = grown(this.values, capacity * this.width);
    this.siteIn = grown(this.siteIn, capacity);
    this.radii = grown(this.radii, capacity);
  }

  #reserveSites(count: number): void {
    if (count > this.slotOf.length) this.slotOf = grown(this.slotOf, Math.max(count, 2 * this.slotOf.length));
  }
}
