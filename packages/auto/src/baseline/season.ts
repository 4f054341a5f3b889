// One season: a value for each slot of a cycle, fitted so that a fault in one turn does not echo in the others.
import { type Cycle, EARLY, slotOf, tableSize } from "./calendar.js";
import { blockLevel } from "./level.js";
import { deviationOf, differences, minus, sampledQuantile } from "./robust.js";

export interface Season extends Cycle {
  values: Float32Array;
  /** How many rows each slot's value rests on. Its error is the noise over the root of that. */
  support: Uint8Array;
  /** Whether it was fitted to a stream's means, and not to its rows. */
  isCoarse?: boolean;
}

export interface SeasonFit {
  season: Season;
  /** The season at each row. */
  fitted: Float64Array;
  /** How many free values it has in effect, and in how many turns of the cycle a row's slot occurs. */
  parameters: number;
  turns: number;
}

/** Residuals beyond this many deviations have no weight. */
const OUTLYING = 4;
/** Neighbouring slots are pooled while their mean stays within this many standard errors of each narrower one. */
const AGREEMENT = 1.3;
/** A value that rests on this many rows is exact enough. */
const ENOUGH = 48;
/** A bell curve's deviation is 1.9 times the 0.4 quantile of its sizes. This leaves room for chance. */
const CORE_TO_DEVIATION = 2.5;

/** The seasons' sum at a clock, and the share of the noise's variance that their own error has. */
export function seasonAt(seasons: readonly Season[], clock: number, into: { value: number; doubt: number }): void {
  into.value = 0;
  into.doubt = 0;
  for (const season of seasons) {
    const slot = slotOf(season, clock);
    into.value += season.values[slot];
    if (season.isCoarse) into.value += tiltAt(season, clock, season.values[slot]);
    if (season.support[slot] > 0) into.doubt += 1 / season.support[slot];
  }
}

/** The value of the slot that is `offset` slots from the clock's. */
function beside(season: Season, clock: number, offset: number): number {
  return season.values[slotOf(season, clock + (offset * season.length) / season.slots)];
}

/** What a slope adds within a coarse slot. The gentler of its two sides is taken, so that an edge stays sharp. */
function tiltAt(season: Season, clock: number, own: number): number {
  const before = own - beside(season, clock, -1);
  const after = beside(season, clock, 1) - own;
  if (!(before * after > 0)) return 0;
  const place = (clock * season.slots) / season.length + EARLY;
  return (place - Math.floor(place) - 0.5) * (Math.abs(before) < Math.abs(after) ? before : after);
}

/** A coarse season cannot place an edge within its slot. Gives how far the edges beside a clock reach towards `sign`. */
export function edgeReach(seasons: readonly Season[], clock: number, sign: number): number {
  let total = 0;
  for (const season of seasons.filter(({ isCoarse }) => isCoarse)) {
    const [before, after] = [-1, 1].map((side) => {
      const [own, near, far] = [0, side, 2 * side].map((offset) => sign * beside(season, clock, offset));
      return near - own - Math.max(0, far - near);
    });
    total += Math.max(0, before, after);
  }
  return total;
}

/** The rows of each slot, one slot after another. */
function groupRows(slots: Int32Array, size: number): { starts: Int32Array; order: Int32Array } {
  const starts = new Int32Array(size + 1);
  for (let i = 0; i < slots.length; i++) starts[slots[i] + 1]++;
  for (let slot = 0; slot < size; slot++) starts[slot + 1] += starts[slot];
  const next = starts.slice();
  const order = new Int32Array(slots.length);
  for (let i = 0; i < slots.length; i++) order[next[slots[i]]++] = i;
  return { starts, order };
}

const MOST_READ = 32;
const sorted = new Float64Array(MOST_READ);

/** Where a slot's rows are split evenly between two values, the one that continues the slot before is the normal one. */
function slotMedians(swings: Float64Array, slots: Int32Array, size: number, noise: number): Float64Array {
  const { starts, order } = groupRows(slots, size);
  const medians = new Float64Array(size);
  let before = 0;
  for (let slot = 0; slot < size; slot++) {
    const rows = starts[slot + 1] - starts[slot];
    const count = Math.min(rows, MOST_READ);
    for (let i = 0; i < count; i++) {
      const value = swings[order[starts[slot] + (count === rows ? i : Math.floor((i * rows) / count))]];
      let at = i;
      for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
      sorted[at] = value;
    }
    if (count > 0) {
      const low = sorted[(count - 1) >> 1];
      const high = sorted[count >> 1];
      const nearer = Math.abs(low - before) < Math.abs(high - before) ? low : high;
      before = high - low < 1.5 * OUTLYING * noise ? (low + high) / 2 : nearer;
    }
    medians[slot] = before;
  }
  return medians;
}

/**
 * Pools each slot with as many neighbours as agree with it, so that a smooth season is exact and a sharp one stays sharp.
 * @see Katkovnik (1999), "A New Method for Varying Adaptive Bandwidth Selection"
 */
function pool(sums: Float64Array, counts: Float64Array, noise: number, season: Season, first: number): void {
  const { slots, values, support } = season;
  const widest = season.kind === "month end" ? 0 : (slots - 1) >> 1;
  for (let slot = 0; slot < slots; slot++) {
    let sum = sums[first + slot];
    let count = counts[first + slot];
    let low = -Infinity;
    let high = Infinity;
    for (let radius = 0; ; ) {
      // One row alone may be a fault.
      if (count >= 2) {
        const mean = sum / count;
        if (mean < low || mean > high) break;
        const error = (2 * AGREEMENT * noise) / Math.sqrt(count);
        low = Math.max(low, mean - error);
        high = Math.min(high, mean + error);
        values[first + slot] = mean;
        support[first + slot] = Math.min(255, count);
      }
      if (count >= ENOUGH || radius >= widest) break;
      for (const wider = Math.min(widest, 2 * radius || 1); radius < wider; ) {
        radius++;
        const before = first + (slot >= radius ? slot - radius : slot - radius + slots);
        const after = first + (slot + radius < slots ? slot + radius : slot + radius - slots);
        sum += sums[before] + sums[after];
        count += counts[before] + counts[after];
      }
    }
  }
}

function lookUp(table: ArrayLike<number>, slots: Int32Array): Float64Array {
  const values = new Float64Array(slots.length);
  for (let i = 0; i < slots.length; i++) values[i] = table[slots[i]];
  return values;
}

/** `window` is the stretch of the clock over which the level is taken, and `floor` the least noise. */
export function fitSeason(
  values: Float64Array,
  clocks: Float64Array,
  cycle: Cycle,
  window: number,
  floor: number,
): SeasonFit {
  const size = tableSize(cycle);
  const slots = new Int32Array(values.length);
  const turns = new Float64Array(size);
  for (let i = 0; i < slots.length; i++) {
    slots[i] = slotOf(cycle, clocks[i]);
    if (i === 0 || slots[i] !== slots[i - 1] || clocks[i] - clocks[i - 1] > cycle.length / 2) turns[slots[i]]++;
  }
  const limits = [sampledQuantile(values, 0.1), sampledQuantile(values, 0.9)] as const;
  const roughNoise = deviationOf(differences(values), floor) / Math.SQRT2;
  const medians = slotMedians(minus(values, blockLevel(values, clocks, window, limits)), slots, size, roughNoise);
  const rough = lookUp(medians, slots);
  const swings = minus(values, blockLevel(minus(values, rough), clocks, window));
  const residuals = minus(swings, rough);
  const perSlot = Math.max(2, values.length / size);
  const inflation = Math.sqrt(perSlot / (perSlot - 1));
  // A long outage spoils its own turns and the level of those beside it, which may be nearly half of them.
  const core = Math.max(floor, sampledQuantile(residuals, 0.4, 0, residuals.length, true) * CORE_TO_DEVIATION);
  const limit = OUTLYING * inflation * Math.min(deviationOf(residuals, floor), core);
  const sums = new Float64Array(size);
  const counts = new Float64Array(size);
  for (let i = 0; i < slots.length; i++) {
    const isOutlying = Math.abs(residuals[i]) > limit;
    // A slot that varies more than the others keeps its median, which its faults cannot pull. Of two turns, that is one row.
    if (isOutlying && turns[slots[i]] <= 2) continue;
    sums[slots[i]] += isOutlying ? rough[i] : swings[i];
    counts[slots[i]]++;
  }
  const season = { ...cycle, values: new Float32Array(size), support: new Uint8Array(size) };
  const noise = (inflation * deviationOf(differences(residuals), floor)) / Math.SQRT2;
  for (let first = 0; first < size; first += cycle.slots) pool(sums, counts, noise, season, first);
  let parameters = 0;
  let leverage = 0;
  for (let slot = 0; slot < size; slot++) {
    if (season.support[slot] > 0) parameters += Math.min(1, counts[slot] / season.support[slot]);
    if (turns[slot] > 0) leverage += counts[slot] / turns[slot];
  }
  return { season, fitted: lookUp(season.values, slots), parameters, turns: values.length / leverage };
}
