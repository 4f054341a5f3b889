/** A longer copy of a typed array, for buffers that grow with the data and not with their limit. @internal */
export function grown<T extends Float64Array | Float32Array | Int32Array | Uint8Array>(array: T, length: number): T {
  const longer = new (array.constructor as new (length: number) => T)(length);
  longer.set(array);
  return longer;
}

/** The most recent rows of a stream. Position 0 is the oldest. */
export class RingBuffer {
  #values: Float64Array;
  #oldest = 0;
  #size: number;

  /** `saved` is what `toArray` returned. */
  constructor(
    readonly capacity: number,
    readonly width = 1,
    saved?: Float64Array,
  ) {
    this.#values = saved?.slice() ?? new Float64Array(0);
    this.#size = this.#values.length / width;
  }

  get size(): number {
    return this.#size;
  }

  get full(): boolean {
    return this.#size === this.capacity;
  }

  at(position: number, column = 0): number {
    const slot = this.#oldest + position;
    return this.#values[(slot >= this.capacity ? slot - this.capacity : slot) * this.width + column];
  }

  push(value: number): void {
    const offset = this.#claim();
    this.#values[offset] = value;
  }

  pushRow(row: ArrayLike<number>): void {
    const offset = this.#claim();
    for (let j = 0; j < this.width; j++) this.#values[offset + j] = row[j];
  }

  /** The contents, oldest first. Pass `into` to avoid allocating. */
  toArray(into: Float64Array = new Float64Array(this.#size * this.width)): Float64Array {
    const values = this.#values;
    const split = this.#oldest * this.width;
    const end = this.#size * this.width;
    for (let i = split; i < end; i++) into[i - split] = values[i];
    for (let i = 0; i < split; i++) into[end - split + i] = values[i];
    return into;
  }

  #claim(): number {
    if (this.full) {
      const slot = this.#oldest;
      this.#oldest = slot + 1 === this.capacity ? 0 : slot + 1;
      return slot * this.width;
    }
    if (this.#size * this.width === this.#values.length) {
      this.#values = grown(this.#values, Math.min(this.capacity, 2 * this.#size + 8) * this.width);
    }
    return this.#size++ * this.width;
  }
}
