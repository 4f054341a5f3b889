import { argMax, median, selectInPlace } from "@tsad/core";
import { addValue, type ForecastState, forecastOf, freshForecast, recentValues } from "./forecast.js";
import { freshJumps, isScheduled, type JumpState, noteJump, reviseBound } from "./jumps.js";
import { addEntry, distanceOf, freshNovelty, type NoveltyState, strideOf } from "./novelty.js";
import { LOOKOUTS, type Lookout, SETTINGS } from "./settings.js";

export interface ColumnState {
  /** Values are kept as differences from the first, so that single precision holds them. */
  origin: number;
  /** The share of the usual memory that it has. */
  share: number;
  forecast: ForecastState;
  /** The latest values, steps and rests, in three rings. */
  signals: Float64Array;
  jumps: JumpState;
  lookouts: NoveltyState[];
  mean: number;
  spread: number;
  low: number;
  high: number;
}

const RING = 64;
const RING_OF = { value: 0, step: RING, rest: 2 * RING };
const LARGEST = 1e37;
const SPREAD_LIFE = 1000;
/** The range shrinks by this share per row, so that one wild value does not dull the watch for good. */
const RANGE_FADE = 1e-4;
/** One row that holds this share of a block's excess error makes it a lone spike. */
const LONE = 0.3;
/** Early records are easily broken, so a lookout that is this many blocks old counts half, and more with age. */
const YOUTH = 4;
const REVISED_EVERY = 1024;

const scratch = new Float64Array(RING);

export function freshColumn(share: number): ColumnState {
  const forecast = freshForecast(share);
  const lookouts = LOOKOUTS.map((lookout) => freshNovelty(lookout, share));
  return {
    origin: Number.NaN,
    share,
    forecast,
    signals: new Float64Array(3 * RING),
    jumps: freshJumps(forecast.recent.length / 2),
    lookouts,
    mean: 0,
    spread: 0,
    low: 0,
    high: 0,
  };
}

/** Watches one column. `assess` looks at the next value, and `accept` then learns that value. */
export class ColumnWatch {
  /** Of the value last assessed: the blend of all lookouts, and the evidence of a jump and of a slower change. */
  blend = 0;
  jump = 0;
  slow = 0;
  /** Each lookout's weighted squared ratio to its record, for the value last assessed. */
  readonly #terms = new Float64Array(LOOKOUTS.length);
  readonly #entries = new Float64Array(LOOKOUTS.length);
  readonly #distances = new Float64Array(LOOKOUTS.length);
  readonly #latest = new Float64Array(3);
  readonly #totalWeight = LOOKOUTS.reduce((sum, { weight }) => sum + weight, 0);
  #given = Number.NaN;

  constructor(readonly state: ColumnState) {}

  /** Changes no state. Evidence is 1 at the most that chance would give. */
  assess(given: number, time: number): void {
    const { origin, forecast, signals, lookouts, jumps, spread, low, high } = this.state;
    const { rows } = forecast;
    const value = rows === 0 ? 0 : Math.max(-LARGEST, Math.min(LARGEST, given - origin));
    this.#given = given;
    this.#latest[0] = value;
    this.#latest[1] = Math.abs(value - signals[(rows - 1) & (RING - 1)]);
    this.#latest[2] = value - forecastOf(forecast, time) || 0;
    const floor = SETTINGS.rangeShare * (high - low) + SETTINGS.spreadShare * spread + this.#rounding();
    let total = 0;
    let slow = 0;
    for (let i = 0; i < LOOKOUTS.length; i++) {
      const lookout = LOOKOUTS[i];
      const own = lookouts[i];
      const bar = own.record + SETTINGS.meanShare * own.mean + floor;
      this.#distances[i] = own.distance;
      if ((rows + 1) % strideOf(lookout) === 0) {
        this.#entries[i] = Math.fround(this.#blockOf(lookout));
        this.#distances[i] = distanceOf(own, lookout, this.#entries[i], bar);
      }
      const age = own.entries * strideOf(lookout) - 16 - lookout.block * (2 + lookout.blocks);
      const ratio = age >= 0 ? this.#distances[i] / bar : 0;
      const capped = Math.min(SETTINGS.cap, ratio);
      this.#terms[i] = lookout.weight * (capped * capped);
      total += this.#terms[i];
      const maturity = age / (age + YOUTH * (lookout.block + 12));
      if (lookout.block > 1 && age > 0) slow += this.#terms[i] * (maturity * maturity);
    }
    this.blend = Math.sqrt(total / this.#totalWeight);
    // Where the noise is wild, a jump must also be new.
    const novelty = jumps.isTame ? Infinity : this.blend / SETTINGS.novelJump;
    this.jump = isScheduled(jumps, rows) ? 0 : Math.min(novelty, this.#jumpSize());
    this.slow = Math.sqrt(slow / this.#totalWeight) / SETTINGS.slowUnit;
    if (this.slow > 0.5 && this.#isTailNoise()) this.slow /= 4;
  }

  accept(time: number): void {
    const { state } = this;
    const { forecast, signals, lookouts, jumps } = state;
    const { rows } = forecast;
    const value = this.#latest[0];
    if (rows === 0) state.origin = this.#given;
    for (let i = 0; i < LOOKOUTS.length; i++) {
      if ((rows + 1) % strideOf(LOOKOUTS[i]) === 0)
        addEntry(lookouts[i], LOOKOUTS[i], this.#entries[i], this.#distances[i]);
    }
    for (let signal = 0; signal < 3; signal++) signals[signal * RING + (rows & (RING - 1))] = this.#latest[signal];
    jumps.rests[rows & (jumps.rests.length - 1)] = this.#latest[2];
    if (this.#jumpSize() >= 1) noteJump(jumps, rows);
    const rate = 1 / Math.min(rows + 1, SPREAD_LIFE);
    state.mean += (value - state.mean) * rate;
    state.spread += (Math.abs(value - state.mean) - state.spread) * rate;
    state.low = Math.min(value, state.low + RANGE_FADE * (state.mean - state.low));
    state.high = Math.max(value, state.high + RANGE_FADE * (state.mean - state.high));
    if (addValue(forecast, value, time)) this.#forgetRests();
    const seen = rows + 1;
    if (seen >= 32 && (seen % REVISED_EVERY === 0 || (seen < REVISED_EVERY && seen % (seen < 256 ? 32 : 128) === 0))) {
      this.#reviseJumps();
    }
  }

  #reviseJumps(): void {
    const { forecast, jumps, spread } = this.state;
    reviseBound(jumps, recentValues(forecast, jumps.rests.length), 0.02 * spread + this.#rounding());
  }

  #jumpSize(): number {
    const { usesSteps, bound } = this.state.jumps;
    return Math.abs(this.#latest[usesSteps ? 1 : 2]) / bound;
  }

  #rounding(): number {
    const { high, low, origin } = this.state;
    return 1e-6 * Math.max(high, -low) + 2 * Number.EPSILON * Math.abs(origin) + 1e-30;
  }

  #forgetRests(): void {
    const { lookouts, jumps } = this.state;
    for (const [i, lookout] of LOOKOUTS.entries()) {
      if (lookout.signal === "rest") lookouts[i] = freshNovelty(lookout, this.state.share);
    }
    jumps.rests.fill(Number.NaN);
    this.#reviseJumps();
  }

  /** Whether one value of a size that the noise explains is all that moved the latest blocks, as in heavy tails. */
  #isTailNoise(): boolean {
    const { usesSteps, usual, bound } = this.state.jumps;
    const { block, blocks } = LOOKOUTS[this.#slowTop()];
    const latest = this.#lastOf(usesSteps ? "step" : "rest", Math.min(RING, block * Math.max(1, blocks))).map(Math.abs);
    const largest = Math.max(...latest);
    const energy = latest.reduce((sum, size) => sum + size * size - usual * usual, 0);
    return largest ** 2 > LONE * energy && largest > 3 * usual && largest < bound;
  }

  #slowTop(): number {
    return argMax(this.#terms.map((term, i) => (LOOKOUTS[i].block > 1 ? term : 0)));
  }

  /** The kind of change in the value last assessed, and the value that was expected. */
  describe(): { reason: string; expected: number } {
    const top = this.#slowTop();
    const { signal, block, blocks } = LOOKOUTS[top];
    const isJump = this.jump >= Math.min(1, this.slow);
    const [value, , rest] = this.#latest;
    const { origin, forecast } = this.state;
    const before = this.#lastOf("rest", isJump ? 6 : RING).subarray(0, isJump ? 5 : RING / 4);
    const usual = value - rest + median(before);
    const expected = (forecast.rows === 0 ? this.#given : origin) + usual;
    if (isJump) return { reason: value > usual ? "sudden rise" : "sudden drop", expected };
    if (signal === "step") {
      const steps = recentValues(forecast).map((earlier, i, all) => Math.abs(earlier - (all[i - 1] ?? earlier)));
      const rises = this.#entries[top] * steps.length > steps.reduce((sum, step) => sum + step, 0);
      return { reason: rises ? "variance rise" : "variance drop", expected };
    }
    const shift = median(this.#lastOf("rest", Math.max(4, block >> 2))) - median(before);
    return { reason: blocks > 2 ? "unusual shape" : `level shift ${shift > 0 ? "up" : "down"}`, expected };
  }

  /** The last values of a signal, oldest first, up to the one last assessed. */
  #lastOf(signal: Lookout["signal"], count: number, into: Float64Array = new Float64Array(count)): Float64Array {
    const { signals, forecast } = this.state;
    const ring = RING_OF[signal];
    for (let back = 1; back < count; back++)
      into[count - 1 - back] = signals[ring + ((forecast.rows - back) & (RING - 1))];
    into[count - 1] = this.#latest[ring / RING];
    return into;
  }

  #blockOf({ signal, block, median: takesMedian }: Lookout): number {
    const count = Math.min(block, this.state.forecast.rows + 1);
    const values = this.#lastOf(signal, count, scratch);
    if (takesMedian) {
      const part = values.subarray(0, count);
      return (selectInPlace(part, count >> 1) + selectInPlace(part, (count - 1) >> 1)) / 2;
    }
    let sum = 0;
    for (let i = 0; i < count; i++) sum += values[i];
    return sum / count;
  }
}
