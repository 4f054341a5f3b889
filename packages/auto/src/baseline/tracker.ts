// Follows the level of a series whose seasons and trend are taken out, and tells when a row departs from it.
// Nothing is learned from a departure, so it stays one for as long as it lasts, or until it is the new normal.
import type { Noise } from "./noise.js";
import { clip } from "./robust.js";
import { SETTINGS } from "./settings.js";

export interface Dynamics {
  rate: number;
  wander: number;
  /** The rows after which a departure is the new normal. */
  patience: number;
  /** Of a row against the present level, against the long-run level, and of the moving mean of the latter. */
  present: Noise;
  longRun: Noise;
  drift: Noise;
  /** Of the last few rows' mean against the present level. */
  run: Noise;
}

export interface Departure {
  /** On the clock. */
  start: number;
  end: number;
  rows: number;
  sign: number;
  /** Whether it left the long-run level, having crept past the present one. */
  isSlow: boolean;
  /** Its mean size in deviations, and how much its latest rows have fallen short of half of that. */
  size: number;
  shortfall: number;
  /** Its furthest row, its latest, their recent mean and their mean step. */
  peak: number;
  last: number;
  level: number;
  roughness: number;
}

export interface TrackerState {
  level: number;
  longRun: number;
  /** How many rows the levels rest on, and how many steps have passed since the last of them. */
  weight: number;
  idle: number;
  /** The last row that was no departure. */
  last: number;
  /** The two moving means of the errors. */
  drift: number;
  run: number;
  /** The recent variance over the usual one. */
  variance: number;
  departure: Departure | null;
  /** The level before the last change of normal, and its variance. */
  former: number;
  formerVariance: number;
  /** For how many more rows a return to it is no event. */
  formerRows: number;
}

/** How far a departure that has a reason may go at this time and on this side, beyond the band; 0 for most. */
export type Allowance = (sign: number) => number;

export const DRIFT_ROWS = 16;
/** The rows of the short moving mean. */
export const RUN_ROWS = 4;
/** The band widens only once the recent variance is this many times the usual one, which chance hardly makes it. */
const NOISY = 1.6;
const CLIP = 3;
/** A step of this many deviations from the last row is a jump. */
const JUMP = 4.5;
/** The log-likelihood by which a small departure must favour its end. */
const END_EVIDENCE = 6;
/** Within this many deviations of an earlier level, a row has returned to it. */
const RETURNED = 3.5;

export function startTracking(level: number, weight: number, variance = 1): TrackerState {
  return {
    level,
    longRun: level,
    weight,
    idle: 0,
    last: level,
    drift: 0,
    run: 0,
    variance,
    departure: null,
    former: Number.NaN,
    formerVariance: 1,
    formerRows: 0,
  };
}

/** Makes the departure the new normal, and remembers the old one. */
export function settle(state: TrackerState, { present, patience }: Dynamics): void {
  const { departure, level, longRun, variance } = state;
  if (!departure) return;
  // Steps of bell-shaped noise are 2/√π deviations on average.
  const ownVariance = Math.max(1, (departure.roughness / (1.128 * present.deviation)) ** 2);
  // One change may follow another, and the normal to return to is still the first.
  const isFirst = Number.isNaN(state.former);
  const former = {
    former: isFirst ? (departure.isSlow ? longRun : level) : state.former,
    formerVariance: isFirst ? variance : state.formerVariance,
    // An old normal is remembered for as long as it had lasted.
    formerRows: isFirst ? Math.max(2 * patience, state.weight - patience) : state.formerRows,
  };
  Object.assign(state, startTracking(departure.level, Math.min(4, departure.rows), ownVariance), former);
}

function excessOf(variance: number): number {
  return Math.max(1, variance / NOISY);
}

const boundOf = (noise: Noise, error: number): number => (error > 0 ? noise.above : noise.below);

/** `assess` judges a row and changes no state. `accept` then learns that row. */
export class Tracker {
  /** 1 at the edge of the band. */
  score = 0;
  centre = 0;
  lower = 0;
  upper = 0;
  /** The row's errors: against the present level in its deviations, and the two slow ones in units of the noise's size. */
  residual = 0;
  longResidual = 0;
  drift = 0;
  run = 0;
  /** The side on which the row departs, flagged or excused; 0 if it does not. */
  sign = 0;
  /** Set by `accept`: a departure that ended before this row, or with it as the new normal. */
  ended: Departure | null = null;
  /** Set by `accept`: whether the row went back to the old normal. */
  hasReturned = false;
  #value = 0;
  #clock = 0;
  #spread = 1;
  #idle = 0;
  #near = 1;
  #far = 1;
  #isSlow = false;
  #isLearning = false;
  #size = 0;
  #shortfall = 0;
  #returnsTo: "nothing" | "former" | "longRun" = "nothing";

  /** `cutoff` is the score from which a row departs. */
  constructor(
    readonly dynamics: Dynamics,
    readonly state: TrackerState,
    private readonly cutoff: number,
    private readonly allowance: Allowance,
  ) {}

  /** Whether the row alone is no departure from the present level, so that what it belongs to began before it. */
  get isGradual(): boolean {
    return Math.abs(this.residual) < this.cutoff * boundOf(this.dynamics.present, this.residual);
  }

  /** How many rows the departure has with this one. */
  get rows(): number {
    return this.sign === 0 ? 0 : (this.state.departure?.rows ?? 0) + 1;
  }

  /** `spread` is the size of the noise at this row over the usual one, and `skipped` the steps that had no row.
   * `isLearning` says that the series' course is not known yet, so that only a jump is a departure. */
  assess(value: number, clock: number, spread: number, skipped: number, isLearning = false): void {
    const { state, cutoff } = this;
    const { present, longRun, drift, run, wander } = this.dynamics;
    this.#value = value;
    this.#clock = clock;
    this.#spread = spread;
    this.#isLearning = isLearning;
    this.#idle = state.idle + skipped;
    const size = spread * Math.sqrt(excessOf(state.variance));
    const grown = this.#idle > 0 ? present.deviation * Math.sqrt(1 + wander * this.#idle) : present.deviation;
    const near = size * Math.min(grown, Math.max(present.deviation, Math.SQRT2 * longRun.deviation));
    const far = size * longRun.deviation;
    this.#near = near;
    this.#far = far;
    const error = value - state.level;
    const longError = value - state.longRun;
    this.residual = error / near;
    this.longResidual = longError / size;
    const clipped = clip(longError, CLIP * far) / size;
    this.drift = state.drift + (clipped - state.drift) / DRIFT_ROWS;
    this.run = state.run + (clip(this.residual, SETTINGS.bound) - state.run) / RUN_ROWS;
    const kept =
      !isLearning && !state.departure && this.run * error > 0
        ? (Math.abs(this.run) * present.deviation) / (run.deviation * boundOf(run, error))
        : 0;
    const sudden = Math.max(Math.abs(this.residual) / boundOf(present, error), kept);
    const slow = isLearning ? 0 : Math.abs(longError) / (far * boundOf(longRun, longError));
    const crept =
      !isLearning && this.drift * longError > 0
        ? Math.abs(this.drift) / (drift.deviation * boundOf(drift, this.drift))
        : 0;
    this.#centreOn(state.level, near, present);
    if (!isLearning) {
      this.lower = Math.max(this.lower, state.longRun - cutoff * far * longRun.below);
      this.upper = Math.min(this.upper, state.longRun + cutoff * far * longRun.above);
    }
    this.score = Math.max(sudden, slow, state.departure ? 0 : crept);
    this.sign = 0;
    this.#returnsTo = "nothing";
    if (!(this.score >= cutoff || state.departure) || Number.isNaN(value)) return;
    if (this.#returns(near, far, spread)) return;
    // While the course is unknown, only a jump departs. A level that has fallen behind is no event.
    if (isLearning && !state.departure && Math.abs(value - state.last) < JUMP * Math.min(1, cutoff) * near) {
      this.#centreOn(state.last, near, present);
      this.score = Math.abs(value - state.last) / (near * boundOf(present, value - state.last));
      return;
    }
    this.#isSlow = state.departure?.isSlow ?? sudden < cutoff;
    const noise = this.#isSlow ? longRun : present;
    const deviation = this.#isSlow ? far : near;
    const own = (this.#isSlow ? longError : error) / deviation;
    this.#size = Math.min(Math.abs(own), 1.7 * cutoff * boundOf(noise, own));
    this.#shortfall = 0;
    if (this.score >= cutoff) this.sign = Math.sign(own);
    else if (state.departure) this.#hold(state.departure, own);
    if (this.sign === 0) return;
    if (this.#isSlow) this.#centreOn(state.longRun, far, longRun);
    this.#excuse();
  }

  accept(): void {
    const { state } = this;
    const value = this.#value;
    this.ended = null;
    this.hasReturned = this.#returnsTo === "former";
    state.idle = this.#idle + 1;
    if (Number.isNaN(value)) return;
    if (this.sign !== 0) {
      this.#depart();
      return;
    }
    if (state.departure) {
      this.ended = state.departure;
      state.departure = null;
      state.drift = 0;
      state.run = 0;
    } else if (this.#returnsTo === "nothing") {
      state.drift = this.drift;
      state.run = this.run;
    }
    if (this.#returnsTo === "former")
      Object.assign(state, startTracking(state.former, DRIFT_ROWS, state.formerVariance));
    const isBack = Math.abs(state.level - state.former) < this.#near;
    if (--state.formerRows <= 0 || isBack) state.former = Number.NaN;
    const { rate, wander, patience } = this.dynamics;
    // A fast level resumes from the row itself. A slow one would keep that row's noise for long.
    if (this.#returnsTo === "longRun") state.level = rate >= 1 / RUN_ROWS ? value : state.longRun;
    const young = 1 / ++state.weight;
    const gain = 1 - (1 - Math.max(rate, young)) / (1 + wander * this.#idle);
    const longGain = Math.max(young, Math.min(rate, 1 / (SETTINGS.longMemory * patience)));
    // A heavy tail leaves large errors inside the band. They move a slow level no further than ordinary ones.
    state.level += gain * clip(value - state.level, (CLIP * this.#near) / (1 - gain));
    state.longRun += longGain * clip(value - state.longRun, (CLIP * this.#far) / (1 - longGain));
    state.idle = 0;
    state.last = value;
    this.#learnVariance();
  }

  #learnVariance(): void {
    const { state } = this;
    const square = Math.min(CLIP * CLIP, this.residual * this.residual) * excessOf(state.variance);
    state.variance += (square - state.variance) / (this.#isLearning ? SETTINGS.youngMemory : SETTINGS.noiseMemory);
  }

  #centreOn(centre: number, deviation: number, { below, above }: Noise): void {
    this.centre = centre;
    this.lower = centre - this.cutoff * deviation * below;
    this.upper = centre + this.cutoff * deviation * above;
  }

  /** A return to the old normal is no event, and nor is a fall back from a level that had crept far from the long run. */
  #returns(near: number, far: number, spread: number): boolean {
    const { level, longRun, former, formerVariance, departure } = this.state;
    const { present } = this.dynamics;
    const value = this.#value;
    const formerDeviation = spread * present.deviation * Math.sqrt(excessOf(formerVariance));
    const isFormer = Math.abs(value - former) < RETURNED * formerDeviation;
    const hasCrept = Math.abs(level - longRun) > 2 * (this.#isLearning ? Math.min(near, far) : far);
    const isBetween =
      (value - level) * (longRun - level) > 0 && Math.abs(value - level) < Math.abs(longRun - level) + far;
    const isNear = Math.abs(value - longRun) < CLIP * Math.min(near, far);
    const isBack = departure || this.#isLearning ? !departure?.isSlow && isNear : isBetween;
    if (!isFormer && !(hasCrept && isBack)) return false;
    this.#returnsTo = isFormer ? "former" : "longRun";
    const deviation = isFormer ? formerDeviation : Math.max(near, far);
    this.#centreOn(isFormer ? former : longRun, deviation, isFormer ? present : this.dynamics.longRun);
    this.residual = (value - this.centre) / deviation;
    this.score = Math.abs(this.residual) / boundOf(isFormer ? present : this.dynamics.longRun, this.residual);
    if (this.score >= this.cutoff) this.#returnsTo = "nothing";
    return this.score < this.cutoff;
  }

  /** A row inside the band still belongs to the departure until the rows favour its end, by Page's cumulative test. */
  #hold({ sign, size, shortfall, rows }: Departure, own: number): void {
    this.#size = sign * own;
    this.#shortfall = Math.max(0, shortfall + (rows > 2 ? SETTINGS.hold : 0.5) * size - sign * own);
    if (this.#shortfall > Math.max(0, END_EVIDENCE * (1 / size - 1 / SETTINGS.bound))) return;
    this.sign = sign;
    this.score = this.cutoff;
  }

  /** Widens the band on the row's side by what is allowed there. */
  #excuse(): void {
    const allowed = this.allowance(this.sign);
    if (allowed === 0) return;
    const reach = this.sign > 0 ? this.upper - this.centre : this.centre - this.lower;
    if (this.sign > 0) this.upper += allowed;
    else this.lower -= allowed;
    this.score = (this.cutoff * Math.abs(this.#value - this.centre)) / (Math.max(0, reach) + allowed);
  }

  #depart(): void {
    const { state, sign } = this;
    const value = this.#value;
    const offset = value - this.centre;
    if (!state.departure) {
      const start = this.#clock;
      state.departure = {
        start,
        end: start,
        rows: 0,
        sign,
        isSlow: this.#isSlow,
        size: this.#size,
        shortfall: 0,
        peak: 0,
        last: value,
        level: value,
        roughness: 0,
      };
    }
    const { departure } = state;
    const rate = 1 / Math.min(++departure.rows, DRIFT_ROWS);
    departure.end = this.#clock;
    departure.sign = sign;
    departure.shortfall = this.#shortfall;
    if (departure.rows > 1) departure.size += (this.#size - departure.size) / Math.min(departure.rows + 3, DRIFT_ROWS);
    departure.size = Math.max(1, departure.size);
    if (Math.abs(offset) > Math.abs(departure.peak)) departure.peak = offset;
    departure.roughness += (Math.abs(value - departure.last) / this.#spread - departure.roughness) * rate;
    departure.level += (value - departure.level) * Math.max(this.dynamics.rate, rate, 1 / 8);
    departure.last = value;
    if (departure.rows < this.dynamics.patience) return;
    this.ended = departure;
    settle(state, this.dynamics);
  }
}
