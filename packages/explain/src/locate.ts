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
/** A share of a change that is too small to be part of the answer. */
export const IMMATERIAL = 0.1;
/** A slice gives way to its parts only if they leave out this much of its volume. */
const LEAST_CLEARED = 0.3;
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
      const scored = this.#search.within(whole);
      const ranked = scored.filter(({ score }) => score > 0);
      if (ranked.length === 0) break;
      const best = this.#asFault(round === 0 ? this.#opening(ranked.slice(0, OPENINGS)) : ranked[0]);
      const inner = this.#strikesWithin(best);
      const parts = this.#split(best, inner[0]);
      const faults = parts.filter((part) => confirm(part, this.background));
      if (round === 0 || (located.faults.length === 0 && faults.length > 0))
        located.rivals = scored.filter(({ score, effect }) => score > -CONVINCING && effect * best.effect > 0);
      located.faults.push(...faults.map((fault) => (fault === best ? this.#core(best, inner) : fault)));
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
  #split(whole: Fault, first: Candidate | undefined): Fault[] {
    const parts: Fault[] = [];
    for (let part = first; part && parts.length <= MOST_PARTS; [part] = this.#strikesWithin(whole)) {
      parts.push(this.#asFault(part));
      this.#search.claim(part.members);
    }
    const rest = this.#search.unclaimed(whole.own);
    this.#search.claim(whole.own, false);
    const { expected, variances } = this.forecast;
    const variance = Math.max(this.background, this.background ** 2) * sumOver(rest, variances);
    const isCalm = this.#changeIn(rest) ** 2 < OUTLYING * variance;
    const isLarge = sumOver(rest, expected) >= LEAST_CLEARED * sumOver(whole.own, expected);
    const isFew = parts.length > 0 && parts.length <= MOST_PARTS;
    return isFew && isCalm && isLarge && worthOf(parts) > worthOf([whole]) ? parts : [whole];
  }

  /** A fault spills over into its neighbours. The answer is a much smaller slice, if one holds nearly all the change. */
  #core(whole: Fault, inner: readonly Candidate[]): Fault {
    const { volumes } = this.forecast;
    const change = this.#changeIn(whole.own);
    const mostVolume = (1 - LEAST_CLEARED) * sumOver(whole.own, volumes);
    const suffices = ({ own }: Fault): boolean =>
      this.#changeIn(own) / change >= 1 - IMMATERIAL && sumOver(own, volumes) <= mostVolume;
    return inner.map((part) => this.#asFault(part)).find(suffices) ?? whole;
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
