// A beam search down the lattice for the slices with the highest posterior odds.
import { argMax } from "@tsad/core";
import type { Evidence } from "./evidence.js";
import { ANY, type Lattice, narrow, type Slice } from "./lattice.js";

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
/** Each ranking opens slices that hold about as many leaves as the cube, or this many if that is more. */
const LEAST_BUDGET = 30_000;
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

function logMeanExp(values: Float64Array): number {
  const top = values[argMax(values)];
  return top + Math.log(values.reduce((total, value) => total + Math.exp(value - top), 0) / values.length);
}

/** Scores slices by the leaves that no cause has claimed yet. */
export class SliceSearch {
  readonly #claimed: Uint8Array;
  /** Each leaf's best evidence, or 0. */
  readonly #heat: Float32Array;
  readonly #oneCode: Int32Array;

  constructor(
    private readonly lattice: Lattice,
    private readonly evidence: Evidence,
  ) {
    const width = evidence.effects.length;
    this.#claimed = new Uint8Array(lattice.leaves);
    this.#oneCode = new Int32Array(lattice.leaves);
    this.#heat = new Float32Array(lattice.leaves);
    for (let leaf = 0; leaf < lattice.leaves; leaf++) {
      let best = 0;
      for (let k = 0; k < width; k++) best = Math.max(best, evidence.ratios[leaf * width + k]);
      this.#heat[leaf] = best;
    }
  }

  claim(members: Int32Array, claimed = true): void {
    for (const leaf of members) this.#claimed[leaf] = Number(claimed);
  }

  unclaimed(members: Int32Array): Int32Array {
    return members.filter((leaf) => !this.#claimed[leaf]);
  }

  /** The best slices strictly inside one, best first. Of those with the same leaves only the plainest is kept. */
  within(root: Slice): Candidate[] {
    const meanHeat = root.members.reduce((total, leaf) => total + this.#heat[leaf], 0) / root.members.length;
    let best: Child[] = [];
    for (let open = [root]; open.length > 0; ) {
      const seen = new Set<string>();
      const children = open.flatMap((parent) => this.#childrenOf(parent, meanHeat, seen));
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
    const [totals] = this.#totalsBy(this.unclaimed(members), this.#oneCode).values();
    const ratios = totals?.subarray(0, this.evidence.effects.length);
    return ratios ? logMeanExp(ratios) - costOf(this.lattice, conditions) : -Infinity;
  }

  #sliceOf({ parent, dimension, code }: Child): Slice {
    return narrow(this.lattice, parent, dimension, code);
  }

  #affordable(ranked: readonly Child[]): Child[] {
    let budget = Math.max(LEAST_BUDGET, this.lattice.leaves / 2);
    return ranked.slice(0, BEAM).filter(({ size }) => {
      budget -= size;
      return budget + size > 0;
    });
  }

  #childrenOf(parent: Slice, meanHeat: number, seen: Set<string>): Child[] {
    const { effects } = this.evidence;
    const live = this.unclaimed(parent.members);
    const children: Child[] = [];
    for (const [dimension, { codes }] of this.lattice.dimensions.entries()) {
      if (parent.conditions[dimension] !== ANY) continue;
      const conditions = parent.conditions.slice();
      conditions[dimension] = 0;
      const cost = costOf(this.lattice, conditions);
      for (const [code, totals] of this.#totalsBy(live, codes)) {
        const [heat, size] = totals.subarray(effects.length);
        conditions[dimension] = code;
        const key = conditions.join();
        if (size === live.length || heat <= cost || seen.has(key)) continue;
        seen.add(key);
        const ratios = totals.subarray(0, effects.length);
        children.push({
          parent,
          dimension,
          code,
          size,
          score: logMeanExp(ratios) - cost,
          effect: effects[argMax(ratios)],
          promise: (heat - size * meanHeat) / Math.sqrt(size),
          bound: heat - cost,
        });
      }
    }
    return children;
  }

  /** For each code that occurs: the summed evidence for each effect, then the heat, then the number of leaves. */
  #totalsBy(members: Int32Array, codes: Int32Array): Map<number, Float64Array> {
    const { effects, ratios } = this.evidence;
    const width = effects.length;
    const byCode = new Map<number, Float64Array>();
    for (let i = 0; i < members.length; i++) {
      const leaf = members[i];
      let totals = byCode.get(codes[leaf]);
      if (!totals) {
        totals = new Float64Array(width + 2);
        byCode.set(codes[leaf], totals);
      }
      const start = leaf * width;
      for (let k = 0; k < width; k++) totals[k] += ratios[start + k];
      totals[width] += this.#heat[leaf];
      totals[width + 1]++;
    }
    return byCode;
  }
}
