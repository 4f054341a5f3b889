// Chooses the few slices that together explain the leaves best.
import { argMax, sum } from "@tsad/core";
import { weighEvidence } from "./evidence.js";
import { commonFactor, type Forecast, sampleOf } from "./forecast.js";
import { ANY, type Lattice, type Slice, sumOver, wholeOf } from "./lattice.js";
import { OUTLYING } from "./noise.js";
import { type Candidate, SliceSearch } from "./search.js";

export interface Fault extends Candidate {
  /** Its leaves that no earlier fault holds. */
  own: Int32Array;
}

export interface Located {
  faults: Fault[];
  /** Other slices that the evidence would bear, best first. */
  rivals: Candidate[];
  /** The factor that all leaves share. */
  background: number;
  score: number;
  /** Slices that the leaves point to, but that were not confirmed. */
  doubts: Fault[];
}

/** Whether a slice as a whole departs from `background` times its normal, beyond what it is known to do. */
export type Confirm = (fault: Fault, background: number) => boolean;

/** Odds of 20 to 1, so that at most one quiet cube in twenty has a slice named. */
export const CONVINCING: number = Math.log(20);
/** A slice gives way to its parts only if they leave out this much of its volume. */
const LEAST_CLEARED = 0.3;
/** What Youden's J counts for beside a slice's score, which is taken as a share of the best one, or of at least 10. */
const PARTING_WEIGHT = 2;
const LEAST_DECISIVE = 10;
const MOST_ROUNDS = 8;
const MOST_PARTS = 3;
const OPENINGS = 8;
/** The factor of a whole that has vanished, since 0 has no logarithm. */
const LEAST_BACKGROUND = 1e-6;
/** A shift of everything pays about what a slice of one condition does: for the choice, the size and the alarm. */
const COMMON_SHIFT_COST = 3 * CONVINCING;
/** Past this, a common factor is checked even if the history has such swings, as they may have been faults too. */
const MOST_LEEWAY = 0.2;

const worthOf = (faults: readonly Candidate[]): number => sum(faults.map(({ score }) => score - CONVINCING));

function isInside(inner: Slice, outer: Slice): boolean {
  return outer.conditions.every((code, d) => code === ANY || code === inner.conditions[d]);
}

/** A greedy cover of the struck leaves, given the factor that all leaves share. */
class Cover {
  readonly #search: SliceSearch;
  readonly #ordinary: number;

  constructor(
    private readonly lattice: Lattice,
    private readonly forecast: Forecast,
    private readonly background: number,
  ) {
    const evidence = weighEvidence(forecast, background);
    this.#search = new SliceSearch(lattice, evidence);
    this.#ordinary = evidence.ordinary;
  }

  locate(confirm: Confirm): Located {
    const whole = wholeOf(this.lattice);
    const located: Located = {
      faults: [],
      rivals: [],
      background: this.background,
      score: this.#ordinary,
      doubts: [],
    };
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const scored = this.#search.within(whole).filter(({ score }) => score > -CONVINCING);
      // Where the whole has moved, something has happened, and the only question is where.
      const ranked = round === 0 && !this.#isCalm(whole.members) ? scored : scored.filter(({ score }) => score > 0);
      if (ranked.length === 0) break;
      const best = this.#asFault(round === 0 ? this.#opening(ranked.slice(0, OPENINGS)) : ranked[0]);
      const rivals = this.#byMerit(scored, best, whole);
      const parts = this.#split(best);
      if (parts.length === 1) {
        const [sole] = parts;
        const isKin = (rival: Fault): boolean => isInside(rival, sole) || isInside(sole, rival);
        parts[0] = rivals.find((rival) => isKin(rival) && confirm(rival, this.background)) ?? sole;
      }
      const faults = parts.filter((part) => confirm(part, this.background));
      if (round === 0 || (located.faults.length === 0 && faults.length > 0)) located.rivals = rivals;
      located.faults.push(...faults);
      located.doubts.push(...parts.filter((part) => !faults.includes(part)));
      located.score += worthOf(faults);
      for (const { members } of parts) this.#search.claim(members);
    }
    return located;
  }

  #asFault(candidate: Candidate): Fault {
    return { ...candidate, own: this.#search.unclaimed(candidate.members) };
  }

  #strikesWithin(whole: Fault): Candidate[] {
    return this.#search.within(whole).filter(({ effect, score }) => effect * whole.effect > 0 && score > CONVINCING);
  }

  #changeIn(leaves: Int32Array): number {
    return sumOver(leaves, this.forecast.observed) - this.background * sumOver(leaves, this.forecast.expected);
  }

  #isCalm(leaves: Int32Array): boolean {
    const variance = Math.max(this.background, this.background ** 2) * sumOver(leaves, this.forecast.variances);
    return this.#changeIn(leaves) ** 2 < OUTLYING * variance;
  }

  /** One slice that cuts across two faults can score more than either. So the first is chosen for how a second follows. */
  #opening(ranked: readonly Candidate[]): Candidate {
    const unrelated = ranked.filter((one, i) =>
      ranked.slice(0, i).every((other) => !isInside(one, other) && !isInside(other, one)),
    );
    const pairScores = unrelated.map((first) => {
      this.#search.claim(first.members);
      const following = unrelated.map((second) => (second === first ? 0 : this.#search.rescore(second) - CONVINCING));
      this.#search.claim(first.members, false);
      return first.score + Math.max(...following);
    });
    return unrelated[argMax(pairScores)];
  }

  /** A slice also scores more than each of two faults inside it. They take its place if the rest of it is calm. */
  #split(whole: Fault): Fault[] {
    const parts: Fault[] = [];
    for (
      let [part] = this.#strikesWithin(whole);
      part && parts.length <= MOST_PARTS;
      [part] = this.#strikesWithin(whole)
    ) {
      parts.push(this.#asFault(part));
      this.#search.claim(part.members);
    }
    const rest = this.#search.unclaimed(whole.own);
    this.#search.claim(whole.own, false);
    const { expected } = this.forecast;
    const isLarge = sumOver(rest, expected) >= LEAST_CLEARED * sumOver(whole.own, expected);
    const isFew = parts.length > 0 && parts.length <= MOST_PARTS;
    return isFew && this.#isCalm(rest) && isLarge && worthOf(parts) > worthOf([whole]) ? parts : [whole];
  }

  /**
   * Real faults are uneven and spill over, so the likelihood alone draws their edge poorly. Slices are ranked by that and
   * by how well they part the change from the volume: their share of the one less their share of the other (Youden's J).
   */
  #byMerit(candidates: readonly Candidate[], best: Candidate, whole: Slice): Fault[] {
    const { observed, expected, volumes } = this.forecast;
    const live = this.#search.unclaimed(whole.members);
    const sign = Math.sign(best.effect);
    let change = 0;
    for (const leaf of live) change += Math.max(0, sign * (observed[leaf] - this.background * expected[leaf]));
    const volume = sumOver(live, volumes);
    return candidates
      .filter(({ effect }) => effect * sign > 0)
      .map((candidate) => {
        const fault = this.#asFault(candidate);
        const parting = (sign * this.#changeIn(fault.own)) / change - sumOver(fault.own, volumes) / volume;
        return { fault, merit: fault.score / Math.max(best.score, LEAST_DECISIVE) + PARTING_WEIGHT * parting };
      })
      .sort((a, b) => b.merit - a.merit)
      .map(({ fault }) => fault);
  }
}

/**
 * `leeway` is how far the logarithm of the common factor usually strays. Where most leaves moved further than that,
 * either everything did or one large slice did, so both accounts are fitted and the likelier is kept.
 */
export function locate(lattice: Lattice, forecast: Forecast, leeway: number, confirm: Confirm): Located {
  const common = Math.max(LEAST_BACKGROUND, commonFactor(forecast, sampleOf([forecast.expected])));
  const moved = new Cover(lattice, forecast, common).locate(confirm);
  const shift = Math.abs(Math.log(common));
  // A large slice that passed for the whole leaves the rest looking struck, which is then not confirmed.
  if (shift <= MOST_LEEWAY && (shift <= leeway || moved.doubts.length === 0)) return moved;
  const still = new Cover(lattice, forecast, 1).locate(confirm);
  if (still.score > moved.score - COMMON_SHIFT_COST) return still;
  return moved.faults.length > 0 ? { ...moved, rivals: [...still.faults.slice(0, 1), ...moved.rivals] } : moved;
}
