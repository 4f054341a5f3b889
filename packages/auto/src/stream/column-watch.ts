import { argMax, median, selectInPlace } from "@tsad/core";
import { tailBound } from "../tail-bound.js";
import { addValue, type ForecastState, forecastOf, freshForecast, recentValues } from "./forecast.js";
import { addEntry, distanceOf, freshNovelty, type NoveltyState, strideOf } from "./novelty.js";
import { LOOKOUTS, type Lookout, SETTINGS } from "./settings.js";

export interface ColumnState {
  /** Values are kept as differences from the first, so that single precision holds them. */
  origin: number;
  forecast: ForecastState;
  /** The latest values, steps and rests, in three rings. */
  signals: Float64Array;
  /** The sizes of the latest rests, in a ring. */
  errors: Float32Array;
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
const SPIKE_RISK = 4e-5;

const scratch = new Float64Array(RING);

export function freshColumn(share: number): ColumnState {
  const forecast = freshForecast(share);
  const lookouts = LOOKOUTS.map((lookout) => freshNovelty(lookout, share));
  const errors = new Float32Array(forecast.recent.length / 2);
  return {
    origin: Number.NaN,
    forecast,
    signals: new Float64Array(3 * RING),
    errors,
    lookouts,
    mean: 0,
    spread: 0,
    low: 0,
    high: 0,
  };
}

/** Watches one column. `assess` looks at the next value, and `accept` then learns that value. */
export class ColumnWatch {
  /** Each lookout's weighted squared ratio to its record, for the value last assessed. */
  readonly #terms = new Float64Array(LOOKOUTS.length);
  readonly entries = new Float64Array(LOOKOUTS.length);
  readonly distances = new Float64Array(LOOKOUTS.length);
  readonly #latest = new Float64Array(3);
  readonly #totalWeight = LOOKOUTS.reduce((sum, { weight }) => sum + weight, 0);
  #given = Number.NaN;

  constructor(readonly state: ColumnState) {}

  /** The blend of all lookouts. Changes no state. */
  assess(given: number, time: number): number {
    const { origin, forecast, signals, lookouts, spread, low, high } = this.state;
    const { rows } = forecast;
    const value = rows === 0 ? 0 : Math.max(-LARGEST, Math.min(LARGEST, given - origin));
    this.#given = given;
    this.#latest[0] = value;
    this.#latest[1] = Math.abs(value - signals[(rows - 1) & (RING - 1)]);
    this.#latest[2] = value - forecastOf(forecast, time) || 0;
    const rounding = 1e-6 * Math.max(high, -low) + 2 * Number.EPSILON * Math.abs(origin) + 1e-30;
    const floor = SETTINGS.rangeShare * (high - low) + SETTINGS.spreadShare * spread + rounding;
    let total = 0;
    for (let i = 0; i < LOOKOUTS.length; i++) {
      const lookout = LOOKOUTS[i];
      const own = lookouts[i];
      this.distances[i] = own.distance;
      if ((rows + 1) % strideOf(lookout) === 0) {
        this.entries[i] = Math.fround(this.#blockOf(lookout));
        this.distances[i] = distanceOf(own, lookout, this.entries[i]);
      }
      const isReady = own.entries * strideOf(lookout) >= 16 + lookout.block * (2 + lookout.blocks);
      const ratio = isReady ? this.distances[i] / (own.record + SETTINGS.meanShare * own.mean + floor) : 0;
      this.#terms[i] = lookout.weight * Math.min(SETTINGS.cap, ratio) ** 2;
      total += this.#terms[i];
    }
    return Math.sqrt(total / this.#totalWeight);
  }

  accept(time: number): void {
    const { state } = this;
    const { forecast, signals, lookouts, errors } = state;
    const { rows } = forecast;
    const value = this.#latest[0];
    if (rows === 0) state.origin = this.#given;
    for (let i = 0; i < LOOKOUTS.length; i++) {
      if ((rows + 1) % strideOf(LOOKOUTS[i]) === 0)
        addEntry(lookouts[i], LOOKOUTS[i], this.entries[i], this.distances[i]);
    }
    for (let signal = 0; signal < 3; signal++) signals[signal * RING + (rows & (RING - 1))] = this.#latest[signal];
    errors[rows & (errors.length - 1)] = Math.abs(this.#latest[2]);
    const rate = 1 / Math.min(rows + 1, SPREAD_LIFE);
    state.mean += (value - state.mean) * rate;
    state.spread += (Math.abs(value - state.mean) - state.spread) * rate;
    state.low = Math.min(value, state.low + RANGE_FADE * (state.mean - state.low));
    state.high = Math.max(value, state.high + RANGE_FADE * (state.mean - state.high));
    if (!addValue(forecast, value, time)) return;
    for (const [i, lookout] of LOOKOUTS.entries()) {
      if (lookout.signal === "rest") lookouts[i] = freshNovelty(lookout, forecast.recent.length / 4096);
    }
    errors.fill(Number.NaN);
  }

  /** Whether the value last assessed owes its blend to a lone spike of a size that the column's noise makes. */
  isTailNoise(cutoff: number): boolean {
    const { forecast, errors } = this.state;
    const sizes = errors.subarray(0, forecast.rows).filter((size) => size >= 0);
    const { block, blocks } = LOOKOUTS[argMax(this.#terms)];
    const latest = this.#lastOf("rest", Math.min(RING, Math.max(4, block * Math.max(1, blocks)))).map(Math.abs);
    const largest = Math.max(...latest);
    const usual = median(sizes);
    const energy = latest.reduce((sum, size) => sum + size * size - 2.2 * usual * usual, 0);
    return (
      sizes.length >= 50 &&
      largest ** 2 > 0.4 * energy &&
      largest > 5 * usual &&
      largest < cutoff * tailBound(sizes, SPIKE_RISK)
    );
  }

  /** The kind of change in the value last assessed, and the value that was expected. */
  describe(): { reason: string; expected: number } {
    const top = argMax(this.#terms);
    const { signal, block, blocks } = LOOKOUTS[top];
    const [value, , rest] = this.#latest;
    const { origin, forecast } = this.state;
    const before = this.#lastOf("rest", block === 1 ? 9 : RING).subarray(0, block === 1 ? 8 : RING / 4);
    const usual = value - rest + median(before);
    const expected = (forecast.rows === 0 ? this.#given : origin) + usual;
    if (block === 1 && blocks <= 1) return { reason: value > usual ? "sudden rise" : "sudden drop", expected };
    if (signal === "step") {
      const steps = recentValues(forecast).map((earlier, i, all) => Math.abs(earlier - (all[i - 1] ?? earlier)));
      const rises = this.entries[top] * steps.length > steps.reduce((sum, step) => sum + step, 0);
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
