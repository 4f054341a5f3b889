import { mix32 } from "../data/hash.js";

export type RandomState = readonly [number, number, number, number];

const rotate = (bits: number, by: number): number => (bits << by) | (bits >>> (32 - by));

/**
 * A seeded generator whose whole state is four integers.
 * @see Blackman and Vigna, "Scrambled Linear Pseudorandom Number Generators" (xoshiro128**)
 */
export class SeededRandom {
  readonly #state: Int32Array;

  /** Takes a seed, or what `save` returned. Each `stream` of a seed is independent, for use by one tree or thread. */
  constructor(seed: number | RandomState = 0, stream = 0) {
    this.#state = Int32Array.from(
      typeof seed === "number"
        ? [1, 2, 3, 4].map((word) => mix32(mix32(seed + Math.imul(word, 0x9e3779b9)) + Math.imul(stream, 0x7feb352d)))
        : seed,
    );
  }

  uint32(): number {
    const state = this.#state;
    const result = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return result >>> 0;
  }

  /** Uniform in [0, 1), with 53 random bits. */
  uniform(): number {
    return ((this.uint32() >>> 5) * 2 ** 26 + (this.uint32() >>> 6)) / 2 ** 53;
  }

  /** An integer from 0 to `bound` − 1. */
  integer(bound: number): number {
    return Math.floor(this.uniform() * bound);
  }

  /** Standard normal, by Box and Muller. The second value is dropped, so that there is no more state to save. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  shuffle<Items extends { length: number; [index: number]: unknown }>(items: Items): Items {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.integer(i + 1);
      const item = items[i];
      items[i] = items[j];
      items[j] = item;
    }
    return items;
  }

  /** `count` different integers below `bound`, in random order and O(count) time. */
  sample(bound: number, count: number): Int32Array {
    const swapped = new Map<number, number>();
    const chosen = new Int32Array(Math.min(count, bound));
    for (let i = 0; i < chosen.length; i++) {
      const j = i + this.integer(bound - i);
      chosen[i] = swapped.get(j) ?? j;
      swapped.set(j, swapped.get(i) ?? i);
    }
    return chosen;
  }

  save(): RandomState {
    const [a, b, c, d] = this.#state;
    return [a, b, c, d];
  }
}
