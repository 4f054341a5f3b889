// Changes in how much a column varies, which leave each single value inside its band.
import type { Reason } from "@tsad/core";
import type { Monitor } from "../baseline/monitor.js";
import { SETTINGS } from "../baseline/settings.js";

export interface VarianceState {
  rows: number;
  /** The last value and residual. */
  value: number;
  residual: number;
  /** The mean size of the residuals' steps, over the last few rows and over a few dozen. */
  latest: number;
  recent: number;
  /** The usual logarithm of `recent`, and its usual distance from that. */
  usual: number;
  swing: number;
  /** For how many rows the value has stayed the same, the longest that it has before, and how often it repeats. */
  run: number;
  longestRun: number;
  repeats: number;
  /** For how many rows the variance has been flagged. */
  flagged: number;
}

const LATEST = 4;
const RECENT = 12;
const MEMORY = 2000;
const WARM_UP = 150;
const LARGEST_STEP = 6;
/** A run of one value is stuck when chance would give it less than once in e to this power rows. */
const STUCK_EVIDENCE = 16;
/** A value that repeats in more rows than this share rests by habit. */
const ALIVE = 0.25;
const SHORTEST_STUCK = 8;

export function startVariance(): VarianceState {
  return {
    rows: 0,
    value: Number.NaN,
    residual: 0,
    latest: 1,
    recent: 1,
    usual: 0,
    swing: 0.2,
    run: 0,
    longestRun: 0,
    repeats: 0.5,
    flagged: 0,
  };
}

/** `assess` judges a row and changes no state. `accept` then learns that row. */
export class VarianceWatch {
  /** 1 at the most that chance would give. */
  score = 0;
  reason: Reason = "variance rise";
  #value = 0;
  #residual = 0;
  #latest = 0;
  #recent = 0;
  #run = 0;

  constructor(readonly state: VarianceState) {}

  /** Whether the latest rows have been noisier than usual, flagged or not yet. */
  get isRising(): boolean {
    const { rows, recent, usual, flagged } = this.state;
    return flagged > 0 || (rows >= WARM_UP && Math.log(recent + 0.01) - usual > SETTINGS.varianceRatio / 2);
  }

  /** `residual` is in deviations of the usual noise. */
  assess(value: number, residual: number): void {
    const { state } = this;
    const step = Math.min(LARGEST_STEP, Math.abs(residual - state.residual));
    this.#value = value;
    this.#residual = residual;
    this.#latest = state.latest + (step - state.latest) / LATEST;
    this.#recent = state.recent + (step - state.recent) / RECENT;
    this.#run = value === state.value ? state.run + 1 : 0;
    this.score = 0;
    if (state.rows < WARM_UP || Number.isNaN(value)) return;
    const longest = Math.max(SHORTEST_STUCK, 2 * state.longestRun, STUCK_EVIDENCE / -Math.log(state.repeats));
    const stuck = state.repeats < ALIVE ? this.#run / longest : 0;
    const reach = Math.max(SETTINGS.varianceRatio, SETTINGS.varianceBound * state.swing);
    const change = Math.log(this.#recent + 0.01) - state.usual;
    // The latest rows end the event sooner than the mean of a few dozen could.
    const isLasting = Math.log(this.#latest + 0.01) - state.usual > change / 3;
    const rise = isLasting && step > 0 ? change / (state.flagged > 0 ? reach / 1.4 : reach) : 0;
    this.score = Math.max(Math.min(stuck, 1 + Math.log(Math.max(1, stuck))), rise);
    this.reason = stuck > rise ? "stuck value" : "variance rise";
  }

  /** `monitor` has assessed the row too. A change that outlasts its patience is the new normal. */
  accept({ tracker }: Monitor, cutoff: number): void {
    const { state } = this;
    const { patience } = tracker.dynamics;
    const isFlagged = this.score >= cutoff;
    // A lasting departure of the values says nothing of their noise.
    const isCalm = tracker.rows <= LATEST;
    if (Number.isNaN(this.#value)) return;
    state.flagged = isFlagged ? state.flagged + 1 : 0;
    const settles = state.flagged >= patience;
    const rate = 1 / Math.min(++state.rows, MEMORY);
    if (settles && this.reason === "stuck value") state.longestRun = Infinity;
    if (this.#run === 0)
      state.longestRun = Math.max(state.longestRun === Infinity ? 0 : state.longestRun * (1 - rate / 4), state.run);
    if (!isFlagged) state.repeats += (Number(this.#run > 0) - state.repeats) * rate;
    state.value = this.#value;
    state.run = this.#run;
    if (!isCalm && !isFlagged) return;
    state.residual = this.#residual;
    state.latest = this.#latest;
    state.recent = this.#recent;
    const change = Math.log(this.#recent + 0.01) - state.usual;
    if (settles) state.usual += change;
    if (isFlagged) return;
    state.usual += change * rate;
    state.swing += (Math.abs(change) - state.swing) * rate;
  }
}
