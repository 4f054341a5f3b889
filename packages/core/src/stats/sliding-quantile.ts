const NO_KEYS = new Float64Array(0);
const NO_LINKS = new Int32Array(0);

/** Room in a heap beyond its share: for a value on its way to the other, and for the children of the last node. */
const SPARE = 6;

/** A new buffer costs as much as 20 rows do, so there are few steps. */
function nextCapacity(size: number, most: number): number {
  return Math.min(most, size < 256 ? Math.max(64, 4 * size) : 2 * size);
}

function parentOf(node: number, root: number): number {
  return root + ((node - root - 1) >> 2);
}

/** From 0 to 3. It cannot be predicted, so there is no branch, and no comparison waits for another. */
function leastOfFour(keys: Float64Array, first: number): number {
  const a = keys[first];
  const b = keys[first + 1];
  const c = keys[first + 2];
  const d = keys[first + 3];
  const left = +(b < a);
  const right = 2 | +(d < c);
  const rightWins = (+(c < a) & +(c < b)) | (+(d < a) & +(d < b));
  return left ^ ((left ^ right) & -rightWins);
}

/**
 * One exact quantile of a sliding window in O(log w), from two min-heaps that meet at it. Interpolates as numpy does.
 * The lower heap holds negated values. A node has four children, and the keys past a heap's end are infinite, so all
 * four can always be read. The window is a ring of slots, and each slot knows its node, to be replaced in place.
 */
export class SlidingQuantile {
  /** By node. The root of the lower heap is node 0, and that of the upper one is node `#upper`. */
  #keys: Float64Array = NO_KEYS;
  /** The slot of each node, and from `#ring` on the node of each slot. A slot is known by its index here. */
  #links: Int32Array = NO_LINKS;
  #ring = 0;
  #upper = 0;
  #lowerEnd = 0;
  #upperEnd = 0;
  #count = 0;
  #oldest = 0;
  #quantile = Number.NaN;
  /** How far the quantile lies from the lower root towards the upper one. */
  #fraction = Number.NaN;

  constructor(
    readonly window: number,
    readonly q: number,
    state?: Float64Array,
  ) {
    if (state) for (const value of state) this.push(value);
  }

  get(): number {
    return this.#quantile;
  }

  /** A missing value is ignored. */
  push(value: number): void {
    if (!Number.isFinite(value)) return;
    if (this.#count < this.window) this.#append(value);
    else this.#replaceOldest(value);
    const below = -this.#keys[0];
    this.#quantile = this.#fraction > 0 ? below + (this.#keys[this.#upper] - below) * this.#fraction : below;
  }

  /** The window, oldest first. */
  save(): Float64Array {
    const saved = new Float64Array(this.#count);
    for (let age = 0; age < saved.length; age++) {
      const node = this.#links[this.#ring + ((this.#oldest + age) % this.window)];
      saved[age] = node < this.#upper ? -this.#keys[node] : this.#keys[node];
    }
    return saved;
  }

  #replaceOldest(value: number): void {
    const keys = this.#keys;
    const links = this.#links;
    const slot = this.#ring + this.#oldest;
    this.#oldest = this.#oldest + 1 === this.window ? 0 : this.#oldest + 1;
    // The side cannot be predicted, so it is taken with no branch.
    const node = links[slot];
    const side = +(node >= this.#upper);
    const root = side * this.#upper;
    const otherRoot = this.#upper - root;
    const key = value * (2 * side - 1);
    keys[node] = key;
    if (-key > keys[otherRoot]) {
      this.#cross(node, otherRoot);
      this.#raise(root, node);
    } else if (node > root && keys[parentOf(node, root)] > key) this.#raise(root, node);
    else this.#sink(root, node);
  }

  #append(value: number): void {
    const earlier = this.#count++;
    if (this.#ring + earlier === this.#links.length) this.#grow(nextCapacity(earlier, this.window));
    const keys = this.#keys;
    const links = this.#links;
    const position = this.q * earlier;
    this.#fraction = position - Math.floor(position);
    const lowerGrows = this.#lowerEnd <= position;
    const root = lowerGrows ? 0 : this.#upper;
    const otherRoot = this.#upper - root;
    const node = lowerGrows ? this.#lowerEnd++ : this.#upperEnd++;
    const key = lowerGrows ? -value : value;
    keys[node] = key;
    links[node] = this.#ring + earlier;
    if (-key > keys[otherRoot]) this.#cross(node, otherRoot);
    this.#raise(root, node);
  }

  /** A node's value belongs in the other heap. It changes places with the root there. */
  #cross(node: number, otherRoot: number): void {
    const keys = this.#keys;
    const links = this.#links;
    const key = keys[node];
    const slot = links[node];
    keys[node] = -keys[otherRoot];
    links[node] = links[otherRoot];
    keys[otherRoot] = -key;
    links[otherRoot] = slot;
    this.#sink(otherRoot, otherRoot);
  }

  /** This and `#sink` restore the order around a node that was overwritten, and record where its slot ends up. */
  #raise(root: number, start: number): void {
    const keys = this.#keys;
    const links = this.#links;
    const key = keys[start];
    const slot = links[start];
    let at = start;
    while (at > root) {
      const parent = parentOf(at, root);
      if (keys[parent] <= key) break;
      const moved = links[parent];
      keys[at] = keys[parent];
      links[at] = moved;
      links[moved] = at;
      at = parent;
    }
    keys[at] = key;
    links[at] = slot;
    links[slot] = at;
  }

  #sink(root: number, start: number): void {
    const keys = this.#keys;
    const links = this.#links;
    const end = this.#lowerEnd + (this.#upperEnd - this.#lowerEnd) * +(root > 0);
    const key = keys[start];
    const slot = links[start];
    let at = start;
    for (let first = 4 * at - 3 * root + 1; first < end; first = 4 * at - 3 * root + 1) {
      const least = first + leastOfFour(keys, first);
      if (keys[least] >= key) break;
      const moved = links[least];
      keys[at] = keys[least];
      links[at] = moved;
      links[moved] = at;
      at = least;
    }
    keys[at] = key;
    links[at] = slot;
    links[slot] = at;
  }

  /** Both arrays share one buffer, which counts where there is a detector for each of many keys. */
  #grow(capacity: number): void {
    const upper = Math.ceil(this.q * capacity) + SPARE;
    const ring = capacity + 2 * SPARE + 1;
    const buffer = new ArrayBuffer(12 * ring + 4 * capacity);
    const keys = new Float64Array(buffer, 0, ring).fill(Infinity);
    const links = new Int32Array(buffer, 8 * ring, ring + capacity);
    for (let age = 0; age < this.#links.length - this.#ring; age++) {
      const old = this.#links[this.#ring + age];
      const node = old < this.#upper ? old : old - this.#upper + upper;
      keys[node] = this.#keys[old];
      links[node] = ring + age;
      links[ring + age] = node;
    }
    this.#upperEnd += upper - this.#upper;
    this.#keys = keys;
    this.#links = links;
    this.#upper = upper;
    this.#ring = ring;
  }
}
