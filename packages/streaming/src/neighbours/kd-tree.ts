import { grown } from "@tsad/core";

export const LEAF = 32;
/** A subtree is rebuilt when one child holds more than this share of it. */
const LOPSIDED = 0.75;

export class KdNode {
  size = 0;
  /** The largest radius below this node. */
  reach = -Infinity;
  feature = 0;
  /** No point on the left is above the cut, and none on the right below it. */
  cut = 0.5;
  left: KdNode | undefined = undefined;
  right: KdNode | undefined = undefined;
  /** A leaf's first slot. */
  start = 0;

  constructor(readonly parent: KdNode | undefined) {}
}

/** Points with their sites and radii, outside any tree. */
export interface Loose {
  values: Float64Array;
  sites: Int32Array;
  radii: Float64Array;
}

/** A k-d tree that stays balanced under insertion and deletion by rebuilding subtrees. Points lie in their leaves. */
export class KdTree {
  protected root = new KdNode(undefined);
  protected values = new Float64Array(0);
  protected siteIn = new Int32Array(0);
  protected radii = new Float64Array(0);
  protected slotOf = new Int32Array(0);
  /** The leaf that owns each block of slots. */
  readonly #leaves: KdNode[] = [];
  readonly #freeBlocks: number[] = [];

  constructor(readonly width: number) {
    this.#claimBlock(this.root);
  }

  /** Fills an empty tree at once. It reorders the arrays. */
  load(values: Float64Array, sites: Int32Array): void {
    this.#reserveSites(sites.reduce((most, site) => Math.max(most, site + 1), 0));
    this.#reserveSlots(2 * sites.length);
    this.#dissolve(this.root, () => {});
    this.#build(this.root, { values, sites, radii: new Float64Array(sites.length).fill(-1) }, 0, sites.length);
  }

  add(site: number, point: Float64Array): void {
    this.#reserveSites(site + 1);
    let node = this.root;
    while (node.left || node.size === LEAF) {
      if (!node.left) this.#rebuild(node);
      const [left, right] = [node.left as KdNode, node.right as KdNode];
      const value = point[node.feature];
      node = value < node.cut || (value === node.cut && left.size <= right.size) ? left : right;
    }
    this.#put(node.start + node.size, site, point, 0, -1);
    this.#resize(node, 1);
  }

  remove(site: number): void {
    const slot = this.slotOf[site];
    const leaf = this.#leafOf(slot);
    const last = leaf.start + leaf.size - 1;
    this.#put(slot, this.siteIn[last], this.values, last * this.width, this.radii[last]);
    this.radii[last] = -1;
    this.#refreshReach(leaf);
    this.#resize(leaf, -1);
  }

  pointAt(site: number): Float64Array {
    const start = this.slotOf[site] * this.width;
    return this.values.subarray(start, start + this.width);
  }

  setRadius(site: number, gap: number): void {
    const slot = this.slotOf[site];
    const leaf = this.#leafOf(slot);
    const wasLargest = this.radii[slot] >= leaf.reach;
    this.radii[slot] = gap;
    if (wasLargest || gap > leaf.reach) this.#refreshReach(leaf);
  }

  sites(): Int32Array {
    const sites = new Int32Array(this.root.size);
    let count = 0;
    const walk = ({ left, right, start, size }: KdNode): void => {
      if (left && right) [left, right].forEach(walk);
      else for (let slot = start; slot < start + size; slot++) sites[count++] = this.siteIn[slot];
    };
    walk(this.root);
    return sites;
  }

  #leafOf(slot: number): KdNode {
    return this.#leaves[(slot / LEAF) | 0];
  }

  #put(slot: number, site: number, values: Float64Array, from: number, radius: number): void {
    for (let j = 0; j < this.width; j++) this.values[slot * this.width + j] = values[from + j];
    this.siteIn[slot] = site;
    this.radii[slot] = radius;
    this.slotOf[site] = slot;
  }

  #resize(leaf: KdNode, change: number): void {
    let worst: KdNode | undefined;
    leaf.size += change;
    for (let node = leaf.parent; node; node = node.parent) {
      node.size += change;
      const larger = Math.max((node.left as KdNode).size, (node.right as KdNode).size);
      if (node.size <= LEAF / 2 || larger > LOPSIDED * node.size + LEAF / 4) worst = node;
    }
    if (worst) this.#rebuild(worst);
  }

  #refreshReach(leaf: KdNode): void {
    let reach = -1;
    for (let slot = leaf.start; slot < leaf.start + leaf.size; slot++) reach = Math.max(reach, this.radii[slot]);
    for (let node = leaf; node.reach !== reach; node = node.parent) {
      node.reach = reach;
      if (!node.parent) return;
      reach = Math.max((node.parent.left as KdNode).reach, (node.parent.right as KdNode).reach);
    }
  }

  #rebuild(node: KdNode): void {
    const { width } = this;
    const { size } = node;
    const loose = {
      values: new Float64Array(size * width),
      sites: new Int32Array(size),
      radii: new Float64Array(size),
    };
    let count = 0;
    this.#dissolve(node, (slot) => {
      for (let j = 0; j < width; j++) loose.values[count * width + j] = this.values[slot * width + j];
      loose.sites[count] = this.siteIn[slot];
      loose.radii[count++] = this.radii[slot];
    });
    this.#build(node, loose, 0, size);
  }

  #dissolve(node: KdNode, take: (slot: number) => void): void {
    if (node.left && node.right) {
      this.#dissolve(node.left, take);
      this.#dissolve(node.right, take);
      node.left = node.right = undefined;
      return;
    }
    for (let slot = node.start; slot < node.start + node.size; slot++) take(slot);
    this.#freeBlocks.push(node.start / LEAF);
  }

  #build(node: KdNode, loose: Loose, from: number, to: number): void {
    node.size = to - from;
    if (node.size < LEAF) {
      this.#claimBlock(node);
      node.reach = -1;
      for (let i = from; i < to; i++) {
        this.#put(node.start + i - from, loose.sites[i], loose.values, i * this.width, loose.radii[i]);
        node.reach = Math.max(node.reach, loose.radii[i]);
      }
      return;
    }
    const middle = (from + to) >>> 1;
    node.feature = widestFeature(loose.values, this.width, from, to);
    node.cut = splitAt(loose, this.width, node.feature, from, middle, to);
    node.left = new KdNode(node);
    node.right = new KdNode(node);
    this.#build(node.left, loose, from, middle);
    this.#build(node.right, loose, middle, to);
    node.reach = Math.max(node.left.reach, node.right.reach);
  }

  #claimBlock(leaf: KdNode): void {
    const block = this.#freeBlocks.pop() ?? this.#leaves.length;
    this.#leaves[block] = leaf;
    leaf.start = block * LEAF;
    this.#reserveSlots(leaf.start + LEAF);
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

const SAMPLE = 64;

/** Judged by the spread of a sample, which one far point does not decide as it would a range. */
function widestFeature(values: Float64Array, width: number, from: number, to: number): number {
  const stride = Math.ceil((to - from) / SAMPLE) * width;
  let widest = 0;
  let largest = -1;
  for (let j = 0; j < width; j++) {
    const first = values[from * width + j];
    let count = 0;
    let sum = 0;
    let spread = 0;
    for (let at = from * width + j; at < to * width; at += stride, count++) sum += values[at] - first;
    for (let at = from * width + j; at < to * width; at += stride) spread += Math.abs(values[at] - first - sum / count);
    if (spread > largest) [widest, largest] = [j, spread];
  }
  return widest;
}

/** Moves the rows so that none before `middle` is above the one there and none after it below. Gives that value. */
function splitAt(loose: Loose, width: number, feature: number, from: number, middle: number, to: number): number {
  const { values } = loose;
  let low = from;
  let high = to - 1;
  // Pivots follow a scrambled sequence, so that no ordinary order of the rows makes this quadratic.
  for (let draw = to; low < high; ) {
    draw = (Math.imul(draw, 0x2c9277b5) + 1) | 0;
    const pivot = values[(low + ((draw >>> 2) % (high - low + 1))) * width + feature];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i * width + feature] < pivot) i++;
      while (values[j * width + feature] > pivot) j--;
      if (i <= j) swapRows(loose, width, i++, j--);
    }
    if (middle <= j) high = j;
    else if (middle >= i) low = i;
    else break;
  }
  return values[middle * width + feature];
}

function swapRows({ values, sites, radii }: Loose, width: number, a: number, b: number): void {
  for (let j = 0; j < width; j++) {
    const value = values[a * width + j];
    values[a * width + j] = values[b * width + j];
    values[b * width + j] = value;
  }
  const site = sites[a];
  sites[a] = sites[b];
  sites[b] = site;
  const radius = radii[a];
  radii[a] = radii[b];
  radii[b] = radius;
}
