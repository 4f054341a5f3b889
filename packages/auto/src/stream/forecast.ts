// The value that the season expects: by the time of day where rows have times, or else by the cycles before.
import { detectPeriods, mainPeriod } from "@tsad/kernels";

export interface ForecastState {
  rows: number;
  /** The latest values, in a ring. */
  recent: Float32Array;
  /** In rows; 0 while the clock is used. */
  period: number;
  /** The mean of each half hour of the day, and how many values it has had. */
  slotMeans: Float64Array;
  slotCounts: Float64Array;
  /** When the period was last looked for. */
  lastLook: { row: number; time: number };
}

const DAY = 86_400_000;
const SLOTS = 48;
const SLOT_MEMORY = 40;
const RECENT = 4096;
const FIRST_LOOK = 128;
const CLEAR_PERIOD = 0.6;

export function freshForecast(share: number): ForecastState {
  const [slotMeans, slotCounts] = [new Float64Array(SLOTS), new Float64Array(SLOTS)];
  const lastLook = { row: 0, time: Number.NaN };
  return {
    rows: 0,
    recent: new Float32Array(Math.max(1024, RECENT * Math.min(1, 2 * share))),
    period: 0,
    slotMeans,
    slotCounts,
    lastLook,
  };
}

function slotAt(time: number): number {
  return Number.isFinite(time) ? Math.floor((time / DAY - Math.floor(time / DAY)) * SLOTS) % SLOTS : 0;
}

/** NaN where there is nothing to go by. */
export function forecastOf({ rows, recent, period, slotMeans, slotCounts }: ForecastState, time: number): number {
  if (period === 0) return slotCounts[slotAt(time)] > 0 ? slotMeans[slotAt(time)] : Number.NaN;
  // The median of three cycles does not echo an anomaly in one of them.
  const mask = recent.length - 1;
  const a = recent[(rows - period) & mask];
  const b = recent[(rows - 2 * period) & mask];
  return Math.max(Math.min(a, b), Math.min(Math.max(a, b), recent[(rows - 3 * period) & mask]));
}

/** The latest values, oldest first. */
export function recentValues({ rows, recent }: ForecastState, most = Infinity): Float64Array {
  const count = Math.min(rows, recent.length, most);
  return new Float64Array(count).map((_, i) => recent[(rows - count + i) & (recent.length - 1)]);
}

function periodNow(state: ForecastState, time: number): number {
  const values = recentValues(state);
  const found = mainPeriod(detectPeriods(values));
  if (!found || found.strength < CLEAR_PERIOD || 3 * found.rows > values.length) return 0;
  const length = (found.rows * (time - state.lastLook.time)) / (state.rows - state.lastLook.row);
  return Math.abs(length / DAY - 1) < 0.1 ? 0 : found.rows;
}

/** Gives whether the forecast now works in another way, so that its errors are of another size. */
export function addValue(state: ForecastState, value: number, time: number): boolean {
  const { recent, slotMeans, slotCounts, period } = state;
  const slot = slotAt(time);
  slotCounts[slot] = Math.min(SLOT_MEMORY, slotCounts[slot] + 1);
  slotMeans[slot] += (value - slotMeans[slot]) / slotCounts[slot];
  if (state.rows === 0) state.lastLook = { row: 1, time };
  recent[state.rows++ & (recent.length - 1)] = value;
  const { rows } = state;
  if (rows < FIRST_LOOK || (rows < RECENT ? (rows & (rows - 1)) !== 0 : rows % RECENT !== 0)) return false;
  state.period = periodNow(state, time);
  state.lastLook = { row: rows, time };
  return Math.abs(state.period - period) > 0.1 * period;
}
