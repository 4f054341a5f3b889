import type { SeededRandom } from "@tsad/core";
import type { Arena } from "../arena.js";

export interface CutTreeState {
  root: number;
  /** The first node of the list of unused ones, which is linked through `PARENT`. */
  free: number;
  used: number;
  links: Int32Array;
  boxes: Float64Array;
}

// The fields of a node in `links`, as the kernel reads them. Its cut is the last two. A leaf's FEATURE is NONE.
const FEATURE = 0;
const LEFT = 1;
const RIGHT = 2;
const MASS = 3;
const PARENT = 4;
const FIELDS = 8;
const NONE = -1;

const cutOf = (node: number): number => 4 * node + 3;

/** A random cut tree with insertion and deletion. Equal points share a leaf. A box is its lows and highs, in pairs. */
export class CutTree {
  /** The kernel's record of this tree. */
  readonly address: number;
  readonly #state: Omit<CutTreeState, "root">;
  readonly #cuts: Float64Array;
  readonly #record: Uint32Array;

  constructor(
    arena: Arena,
    private readonly width: number,
    maxLeaves: number,
    state?: CutTreeState,
  ) {
    const links = arena.reserve(Int32Array, 2 * maxLeaves * FIELDS);
    const boxes = arena.reserve(Float64Array, 4 * maxLeaves * width);
    links.set(state?.links ?? []);
    boxes.set(state?.boxes ?? []);
    this.#state = { free: state?.free ?? NONE, used: state?.used ?? 0, links, boxes };
    this.#cuts = new Float64Array(links.buffer, links.byteOffset, links.length / 2);
    this.#record = arena.record(state?.root ?? NONE, links, boxes, arena.reserve(Int32Array, maxLeaves + 1), 0);
    this.address = this.#record.byteOffset;
  }

  get #root(): number {
    return this.#record[0] | 0;
  }

  set #root(node: number) {
    this.#record[0] = node;
  }

  /** Gives the point's leaf, by which it is removed. */
  insert(point: Float64Array, random: SeededRandom): number {
    const { links } = this.#state;
    let node = this.#root;
    if (node === NONE) {
      this.#root = this.#newLeaf(point);
      return this.#root;
    }
    for (;;) {
      const leaf = this.#trySeparating(point, node, random);
      if (leaf !== NONE) return leaf;
      links[FIELDS * node + MASS]++;
      const feature = links[FIELDS * node + FEATURE];
      if (feature === NONE) return node;
      node = links[FIELDS * node + LEFT + +(point[feature] > this.#cuts[cutOf(node)])];
    }
  }

  remove(leaf: number): void {
    const { links } = this.#state;
    for (let node = leaf; node !== NONE; node = links[FIELDS * node + PARENT]) links[FIELDS * node + MASS]--;
    if (links[FIELDS * leaf + MASS] > 0) return;
    const parent = links[FIELDS * leaf + PARENT];
    this.#release(leaf);
    if (parent === NONE) {
      this.#root = NONE;
      return;
    }
    const sibling = links[FIELDS * parent + LEFT] + links[FIELDS * parent + RIGHT] - leaf;
    this.#replace(parent, sibling);
    this.#release(parent);
    let node = links[FIELDS * sibling + PARENT];
    while (node !== NONE && this.#fitBox(node)) node = links[FIELDS * node + PARENT];
  }

  save(): CutTreeState {
    const { free, used, links, boxes } = this.#state;
    return {
      root: this.#root,
      free,
      used,
      links: links.subarray(0, FIELDS * used),
      boxes: boxes.subarray(0, 2 * this.width * used),
    };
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
      high = Math.max(point[j], boxes[at]);
      draw -= high - low;
    }
    const cut = high + draw;
    return this.#branch(point, node, feature, cut >= low && cut < high ? cut : low);
  }

  #branch(point: Float64Array, node: number, feature: number, cut: number): number {
    const leaf = this.#newLeaf(point);
    const branch = this.#claim();
    const { links } = this.#state;
    this.#replace(node, branch);
    const side = +(point[feature] > cut);
    this.#cuts[cutOf(branch)] = cut;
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
    if (parent === NONE) this.#root = successor;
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
    return state.used++;
  }

  #release(node: number): void {
    this.#state.links[FIELDS * node + PARENT] = this.#state.free;
    this.#state.free = node;
  }
}
