const NO_KEYS = new Float64Array(0);
const NO_SLOTS = new Int32Array(0);

/** Room in a heap beyond its share: for a value on its way to the other, and for the children of the last node. */
const SPARE = 6;

/** A new buffer costs as much as 20 rows do, so there are few steps. */
function nextCapacity(size: number, most: number): number {
  return Math.min(most, size < 128 ? Math.max(16, 8 * size) : 2 * size);
}

/**
 * A min-heap of keys that records where each ring slot sits, so that the oldest value can be replaced in place.
 * A node has four children, and the keys past the end are infinite, so all four can always be read.
 */
class SlotHeap {
  keys: Float64Array = NO_KEYS;
  slots: Int32Array = NO_SLOTS;
  size = 0;

  /** `side` is 0 or 1: the low bit of a recorded place. */
  constructor(private readonly side: number) {}

  /** Moves to `12 * capacity` bytes of a buffer. */
  moveTo(buffer: ArrayBuffer, offset: number, capacity: number): void {
    const { keys, slots } = this;
    this.keys = new Float64Array(buffer, offset, capacity).fill(Infinity);
    this.slots = new Int32Array(buffer, offset + 8 * capacity, capacity);
    this.keys.set(keys);
    this.slots.set(slots);
  }

  add(key: number, slot: number, places: Int32Array): void {
    this.put(this.size++, key, slot, places);
  }

  removeTop(places: Int32Array): void {
    const last = this.keys[--this.size];
    this.keys[this.size] = Infinity;
    if (this.size > 0) this.put(0, last, this.slots[this.size], places);
  }

  /** Overwrites position `start` and restores the order. */
  put(start: number, key: number, slot: number, places: Int32Array): void {
    const { keys, slots, size, side } = this;
    let at = start;
    for (let parent = (at - 1) >> 2; at > 0 && keys[parent] > key; at = parent, parent = (at - 1) >> 2) {
      const moved = slots[parent];
      keys[at] = keys[parent];
      slots[at] = moved;
      places[moved] = 2 * at + side;
    }
    for (let first = at === start ? 4 * at + 1 : size; first < size; first = 4 * at + 1) {
      // Which child is least cannot be predicted, so it is found with no branch.
      const left = first + Number(keys[first + 1] < keys[first]);
      const right = first + 2 + Number(keys[first + 3] < keys[first + 2]);
      const least = left + (right - left) * Number(keys[right] < keys[left]);
      if (keys[least] >= key) break;
      const moved = slots[least];
      keys[at] = keys[least];
      slots[at] = moved;
      places[moved] = 2 * at + side;
      at = least;
    }
    keys[at] = key;
    slots[at] = slot;
    places[slot] = 2 * at + side;
  }
}

/** One exact quantile of a sliding window in O(log w), from two heaps that meet at it. Interpolates as numpy does. */
export class SlidingQuantile {
  /** Holds negated values, which makes it a max-heap. */
  readonly #lower = new SlotHeap(0);
  readonly #upper = new SlotHeap(1);
  #places: Int32Array = NO_SLOTS;
  #count = 0;
  #oldest = 0;

  constructor(
    readonly window: number,
    readonly q: number,
    state?: Float64Array,
  ) {
    for (const value of state ?? []) this.push(value);
  }

  get(): number {
    if (this.#count === 0) return Number.NaN;
    const below = -this.#lower.keys[0];
    const fraction = this.q * (this.#count - 1) - (this.#lower.size - 1);
    return fraction > 0 ? below + (this.#upper.keys[0] - below) * fraction : below;
  }

  /** A missing value is ignored. */
  push(value: number): void {
    if (!Number.isFinite(value)) return;
    if (this.#count < this.window) this.#append(value);
    else this.#replaceOldest(value);
  }

  /** The window, oldest first. */
  save(): Float64Array {
    return Float64Array.from({ length: this.#count }, (_, age) => {
      const place = this.#places[(this.#oldest + age) % this.window];
      return place & 1 ? this.#upper.keys[place >> 1] : -this.#lower.keys[place >> 1];
    });
  }

  /** All arrays share one buffer, which counts where there is a detector for each of many keys. */
  #grow(capacity: number): void {
    // Even sizes keep the keys aligned.
    const [lower, upper] = [this.q, 1 - this.q].map((share) => 2 * Math.ceil((share * capacity) / 2) + SPARE);
    const buffer = new ArrayBuffer(12 * (lower + upper) + 4 * capacity);
    const places = new Int32Array(buffer, 12 * (lower + upper), capacity);
    this.#lower.moveTo(buffer, 0, lower);
    this.#upper.moveTo(buffer, 12 * lower, upper);
    places.set(this.#places);
    this.#places = places;
  }

  #append(value: number): void {
    const slot = this.#count++;
    if (slot === this.#places.length) this.#grow(nextCapacity(slot, this.window));
    const lower = this.#lower;
    if (lower.size > 0 && value < -lower.keys[0]) lower.add(-value, slot, this.#places);
    else this.#upper.add(value, slot, this.#places);
    const surplus = lower.size - (Math.floor(this.q * slot) + 1);
    if (surplus === 0) return;
    const [from, to] = surplus > 0 ? [lower, this.#upper] : [this.#upper, lower];
    to.add(-from.keys[0], from.slots[0], this.#places);
    from.removeTop(this.#places);
  }

  #replaceOldest(value: number): void {
    const slot = this.#oldest;
    this.#oldest = slot + 1 === this.window ? 0 : slot + 1;
    const places = this.#places;
    const place = places[slot];
    const own = place & 1 ? this.#upper : this.#lower;
    const other = place & 1 ? this.#lower : this.#upper;
    const key = place & 1 ? value : -value;
    if (other.size > 0 && -key > other.keys[0]) {
      // The value belongs on the other side, whose top crosses over to take the freed place.
      own.put(place >> 1, -other.keys[0], other.slots[0], places);
      other.put(0, -key, slot, places);
    } else {
      own.put(place >> 1, key, slot, places);
    }
  }
}
