// A beam search down the lattice for the slices with the highest posterior odds.
import { mix32 } from "@tsad/core";
import type { Evidence } from "./evidence.js";
import { ANY, type Lattice, narrow, type Slice } from "./lattice.js";
import { addRows, tally } from "./tally.js";

export interface Candidate extends Slice {
  /** The log posterior odds that a fault struck exactly this slice, against none. */
  score: number;
  /** The logarithm of the likeliest factor. */
  effect: number;
}

interface Child {
  parent: Slice;
  dimension: number;
  code: number;
  size: number;
  score: number;
  effect: number;
  /** How far its share of struck-looking leaves stands out. A small cause shows here long before it does in `score`. */
  promise: number;
  /** No slice inside it can score more. */
  bound: number;
}

/** How many slices of each depth are opened, for their score and again for their promise. */
const BEAM = 40;
/** Each ranking opens slices that hold a quarter of the cube's leaves, or this many if that is more. */
const LEAST_BUDGET = 10_000;
const KEPT = 30;

/** Minus the log prior of a slice: each depth is as likely as another, and so is each slice of one depth and cuboid. */
export function costOf({ dimensions }: Lattice, conditions: readonly number[]): number {
  let cost = Math.log(dimensions.length);
  let depth = 0;
  for (const [d, code] of conditions.entries()) {
    if (code === ANY) continue;
    depth++;
    // The binomial coefficient stops at its peak, so that a further condition never comes cheaper.
    cost += Math.log(dimensions[d].values.length * Math.max(1, (dimensions.length - depth + 1) / depth));
  }
  return cost;
}

function logMeanExp(values: Float64Array, start: number, count: number): number {
  let top = -Infinity;
  for (let i = start; i < start + count; i++) top = Math.max(top, values[i]);
  let total = 0;
  for (let i = start; i < start + count; i++) if (values[i] > top - 10) total += Math.exp(values[i] - top);
  return top + Math.log(total / count);
}

/** A hash of 46 bits. A slice's key is the sum over its conditions, whatever their order. */
function keyOf(dimension: number, code: number): number {
  const mixed = mix32(mix32(dimension + 1) + code);
  return (mixed >>> 0) * 2 ** 14 + (mix32(mixed) >>> 18);
}

/** Scores slices by the leaves that no cause has claimed yet. */
export class SliceSearch {
  readonly #claimed: Uint8Array;
  readonly #rows: Float64Array;
  readonly #effects: readonly number[];

  constructor(
    private readonly lattice: Lattice,
    { effects, rows }: Evidence,
  ) {
    this.#claimed = new Uint8Array(lattice.leaves);
    this.#rows = rows;
    this.#effects = effects;
  }

  claim(members: Int32Array, claimed = true): void {
    for (const leaf of members) this.#claimed[leaf] = Number(claimed);
  }

  unclaimed(members: Int32Array): Int32Array {
    const kept = new Int32Array(members.length);
    let count = 0;
    for (let i = 0; i < members.length; i++) if (!this.#claimed[members[i]]) kept[count++] = members[i];
    return kept.subarray(0, count);
  }

  /** The best slices strictly inside one, best first. Of those with the same leaves only the plainest is kept. */
  within(root: Slice): Candidate[] {
    const width = this.#effects.length;
    let heat = 0;
    for (const leaf of root.members) if (!this.#claimed[leaf]) heat += this.#rows[leaf * (width + 2) + width];
    let best: Child[] = [];
    for (let open = [root]; open.length > 0; ) {
      const seen = new Set<number>();
      const children = open.flatMap((parent) => this.#childrenOf(parent, heat / root.members.length, seen));
      children.sort((a, b) => b.score - a.score);
      best = [...best, ...children.slice(0, KEPT)].sort((a, b) => b.score - a.score).slice(0, KEPT);
      const hopeful = children.filter(({ size, bound }) => size > 1 && bound > Math.max(0, best[KEPT - 1]?.score ?? 0));
      const byScore = this.#affordable(hopeful);
      const byPromise = this.#affordable(hopeful.sort((a, b) => b.promise - a.promise));
      open = [...new Set([...byScore, ...byPromise])].map((child) => this.#sliceOf(child));
    }
    const candidates = best.map((child) => ({ ...this.#sliceOf(child), score: child.score, effect: child.effect }));
    const isSame = (a: Slice, b: Slice): boolean =>
      a.members.length === b.members.length && a.members.every((leaf, i) => leaf === b.members[i]);
    return candidates.filter((one, i) => !candidates.slice(0, i).some((other) => isSame(one, other)));
  }

  /** A slice's score by its unclaimed leaves. */
  rescore({ conditions, members }: Slice): number {
    return logMeanExp(this.#sum(members), 0, this.#effects.length) - costOf(this.lattice, conditions);
  }

  #sum(members: Int32Array): Float64Array {
    const live = this.unclaimed(members);
    return addRows(this.#rows, this.#effects.length + 2, live, new Int32Array(live.length), 1);
  }

  #sliceOf({ parent, dimension, code }: Child): Slice {
    return narrow(this.lattice, parent, dimension, code);
  }

  #affordable(ranked: readonly Child[]): Child[] {
    let budget = Math.max(LEAST_BUDGET, this.lattice.leaves / 4);
    return ranked.slice(0, BEAM).filter(({ size }) => {
      budget -= size;
      return budget + size > 0;
    });
  }

  /** `seen` has the keys of the slices that were reached through another parent. */
  #childrenOf(parent: Slice, meanHeat: number, seen: Set<number>): Child[] {
    const { dimensions } = this.lattice;
    const width = this.#effects.length;
    const live = this.unclaimed(parent.members);
    const free = [...dimensions.keys()].filter((d) => parent.conditions[d] === ANY);
    const tallies = tally(
      this.#rows,
      width + 2,
      live,
      free.map((d) => dimensions[d]),
    );
    const parentKey = parent.conditions.reduce((key, code, d) => key + (code === ANY ? 0 : keyOf(d, code)), 0);
    const children: Child[] = [];
    for (const [i, { codes, sums }] of tallies.entries()) {
      const dimension = free[i];
      const cost = costOf(this.lattice, parent.conditions.with(dimension, 0));
      for (let place = 0; place < codes.length; place++) {
        const start = place * (width + 2);
        const heat = sums[start + width];
        const size = sums[start + width + 1];
        const key = parentKey + keyOf(dimension, codes[place]);
        if (size === live.length || heat <= cost || seen.has(key)) continue;
        seen.add(key);
        let likeliest = 0;
        for (let k = 1; k < width; k++) if (sums[start + k] > sums[start + likeliest]) likeliest = k;
        children.push({
          parent,
          dimension,
          code: codes[place],
          size,
          score: logMeanExp(sums, start, width) - cost,
          effect: this.#effects[likeliest],
          promise: (heat - size * meanHeat) / Math.sqrt(size),
          bound: heat - cost,
        });
      }
    }
    return children;
  }
}
