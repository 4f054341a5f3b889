import { grown, type SeededRandom } from "@tsad/core";

export interface CutTreeState {
  root: number;
  /** The first node of the list of unused ones, which is linked through `PARENT`. */
  free: number;
  used: number;
  links: Int32Array;
  cuts: Float64Array;
  boxes: Float64Array;
}

// The fields of a node in `links`. A leaf's FEATURE is NONE.
const FEATURE = 0;
const LEFT = 1;
const RIGHT = 2;
const MASS = 3;
const PARENT = 4;
const FIELDS = 5;
const NONE = -1;

/** The nodes of the last descent, and at each the largest ratio so far of a sibling's mass to the joined node's. */
let path = new Int32Array(64);
let ratios = new Float64Array(64);

/** A random cut tree with insertion and deletion. Equal points share a leaf. A box is its lows and highs, in pairs. */
export class CutTree {
  readonly #state: CutTreeState;

  constructor(
    private readonly width: number,
    private readonly maxLeaves: number,
    state?: CutTreeState,
  ) {
    const [links, cuts, boxes] = [new Int32Array(0), new Float64Array(0), new Float64Array(0)];
    this.#state = state ?? { root: NONE, free: NONE, used: 0, links, cuts, boxes };
  }

  /**
   * The point's collusive displacement if it were inserted, averaged exactly over all the cuts that insertion could
   * draw. `blame`, if given, gains each feature's part in it.
   */
  displacement(point: Float64Array, blame?: Float64Array): number {
    const { links, boxes } = this.#state;
    const { width } = this;
    let level = this.#descend(point);
    let expected = ratios[level];
    // From the leaf up, because once a box holds the point, so do all above it.
    for (; level >= 0; level--) {
      const node = path[level];
      let range = 0;
      let outside = 0;
      for (let j = 0, at = 2 * node * width; j < width; j++, at += 2) {
        const below = boxes[at] - point[j];
        const above = point[j] - boxes[at + 1];
        range += boxes[at + 1] - boxes[at];
        outside += below + Math.abs(below) + (above + Math.abs(above));
      }
      if (outside === 0) break;
      const chance = outside / (outside + 2 * range);
      const mass = links[FIELDS * node + MASS];
      const separated = mass > ratios[level] ? mass : ratios[level];
      expected += chance * (separated - expected);
      if (blame) this.#share(point, node, (2 * chance * separated) / outside, blame);
    }
    return expected;
  }

  /** Gives the point's leaf, by which it is removed. */
  insert(point: Float64Array, random: SeededRandom): number {
    const state = this.#state;
    if (state.root === NONE) {
      state.root = this.#newLeaf(point);
      return state.root;
    }
    const depth = this.#descend(point);
    for (let level = 0; level <= depth; level++) {
      const node = path[level];
      const leaf = this.#trySeparating(point, node, random);
      if (leaf !== NONE) return leaf;
      state.links[FIELDS * node + MASS]++;
    }
    return path[depth];
  }

  remove(leaf: number): void {
    const { links } = this.#state;
    for (let node = leaf; node !== NONE; node = links[FIELDS * node + PARENT]) links[FIELDS * node + MASS]--;
    if (links[FIELDS * leaf + MASS] > 0) return;
    const parent = links[FIELDS * leaf + PARENT];
    this.#release(leaf);
    if (parent === NONE) {
      this.#state.root = NONE;
      return;
    }
    const sibling = links[FIELDS * parent + LEFT] + links[FIELDS * parent + RIGHT] - leaf;
    this.#replace(parent, sibling);
    this.#release(parent);
    let node = links[FIELDS * sibling + PARENT];
    while (node !== NONE && this.#fitBox(node)) node = links[FIELDS * node + PARENT];
  }

  save(): CutTreeState {
    return this.#state;
  }

  #descend(point: Float64Array): number {
    const { links, cuts, used } = this.#state;
    if (path.length < used) [path, ratios] = [new Int32Array(2 * used), new Float64Array(2 * used)];
    const nodes = path;
    const largest = ratios;
    let node = this.#state.root;
    let mass = links[FIELDS * node + MASS];
    let ratio = 0;
    for (let level = 0; ; level++) {
      nodes[level] = node;
      largest[level] = ratio;
      const feature = links[FIELDS * node + FEATURE];
      if (feature === NONE) return level;
      node = links[FIELDS * node + LEFT + +(point[feature] > cuts[node])];
      const joined = links[FIELDS * node + MASS];
      ratio = Math.max(ratio, (mass - joined) / (joined + 1));
      mass = joined;
    }
  }

  #share(point: Float64Array, node: number, weight: number, blame: Float64Array): void {
    const { boxes } = this.#state;
    for (let j = 0, at = 2 * node * this.width; j < this.width; j++, at += 2) {
      blame[j] += weight * Math.max(0, boxes[at] - point[j], point[j] - boxes[at + 1]);
    }
  }

  /** Draws a cut through the node's box stretched to the point. Gives the new leaf, or else stretches the box. */
  #trySeparating(point: Float64Array, node: number, random: SeededRandom): number {
    const { boxes, links } = this.#state;
    const start = 2 * node * this.width;
    let range = 0;
    let outside = 0;
    for (let j = 0, at = start; j < this.width; j++, at += 2) {
      range += boxes[at + 1] - boxes[at];
      outside += Math.max(0, boxes[at] - point[j], point[j] - boxes[at + 1]);
    }
    if (outside === 0) return NONE;
    // The gaps come first on the line that is drawn from. A leaf's line is all gaps.
    let draw = random.uniform() * (outside + range);
    if (draw >= outside && links[FIELDS * node + FEATURE] !== NONE) {
      for (let j = 0, at = start; j < this.width; j++, at += 2) {
        boxes[at] = Math.min(boxes[at], point[j]);
        boxes[at + 1] = Math.max(boxes[at + 1], point[j]);
      }
      return NONE;
    }
    let [feature, low, high] = [0, 0, 0];
    for (let j = 0, at = start; j < this.width && draw >= 0; j++, at += 2) {
      if (point[j] >= boxes[at] && point[j] <= boxes[at + 1]) continue;
      feature = j;
      low = point[j] < boxes[at] ? point[j] : boxes[at + 1];
      high = point[j] < boxes[at] ? boxes[at] : point[j];
      draw -= high - low;
    }
    const cut = high + draw;
    return this.#branch(point, node, feature, cut >= low && cut < high ? cut : low);
  }

  #branch(point: Float64Array, node: number, feature: number, cut: number): number {
    const leaf = this.#newLeaf(point);
    const branch = this.#claim();
    const { links, cuts } = this.#state;
    this.#replace(node, branch);
    const side = +(point[feature] > cut);
    cuts[branch] = cut;
    links[FIELDS * branch + FEATURE] = feature;
    links[FIELDS * branch + LEFT + side] = leaf;
    links[FIELDS * branch + RIGHT - side] = node;
    links[FIELDS * branch + MASS] = links[FIELDS * node + MASS] + 1;
    links[FIELDS * leaf + PARENT] = branch;
    links[FIELDS * node + PARENT] = branch;
    this.#fitBox(branch);
    return leaf;
  }

  #newLeaf(point: Float64Array): number {
    const leaf = this.#claim();
    const { links, boxes } = this.#state;
    links[FIELDS * leaf + FEATURE] = NONE;
    links[FIELDS * leaf + MASS] = 1;
    links[FIELDS * leaf + PARENT] = NONE;
    for (let j = 0, at = 2 * leaf * this.width; j < this.width; j++, at += 2) boxes[at] = boxes[at + 1] = point[j];
    return leaf;
  }

  /** Puts `successor` where `node` hangs. */
  #replace(node: number, successor: number): void {
    const { links } = this.#state;
    const parent = links[FIELDS * node + PARENT];
    links[FIELDS * successor + PARENT] = parent;
    if (parent === NONE) this.#state.root = successor;
    else links[FIELDS * parent + (links[FIELDS * parent + LEFT] === node ? LEFT : RIGHT)] = successor;
  }

  /** Sets a box to the least that holds the children's, and says whether it changed. */
  #fitBox(node: number): boolean {
    const { links, boxes } = this.#state;
    const size = 2 * this.width;
    const own = node * size;
    const left = links[FIELDS * node + LEFT] * size;
    const right = links[FIELDS * node + RIGHT] * size;
    let changed = false;
    for (let at = 0; at < size; at += 2) {
      const low = Math.min(boxes[left + at], boxes[right + at]);
      const high = Math.max(boxes[left + at + 1], boxes[right + at + 1]);
      changed ||= low !== boxes[own + at] || high !== boxes[own + at + 1];
      boxes[own + at] = low;
      boxes[own + at + 1] = high;
    }
    return changed;
  }

  #claim(): number {
    const state = this.#state;
    const node = state.free;
    if (node !== NONE) {
      state.free = state.links[FIELDS * node + PARENT];
      return node;
    }
    if (state.used === state.cuts.length) {
      const capacity = Math.min(2 * this.maxLeaves, 2 * state.used + 8);
      state.links = grown(state.links, FIELDS * capacity);
      state.cuts = grown(state.cuts, capacity);
      state.boxes = grown(state.boxes, 2 * this.width * capacity);
    }
    return state.used++;
  }

  #release(node: number): void {
    this.#state.links[FIELDS * node + PARENT] = this.#state.free;
    this.#state.free = node;
  }
}
