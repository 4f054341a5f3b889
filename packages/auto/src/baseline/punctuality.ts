// Rows that are absent from a series whose rows otherwise come on time.
import { DAY, type Gap, usualStep, WEEK } from "@tsad/core";

export interface PunctualityState {
  /** The latest times, until they have given the step. */
  times: number[];
  step: number;
  last: number;
  /** The recent rows, fading: all of them, those that came on time, and those that came after a gap. */
  rows: number;
  onTime: number;
  late: number;
  /** The latest gaps, each as its end and its length. */
  gaps: [end: number, length: number][];
}

const FEWEST_ROWS = 12;
const MEMORY = 500;
const MOST_GAPS = 16;
/** A series is punctual if this share of its rows come on time, and strictly so if no more than the next follow a gap. */
const PUNCTUAL = 0.7;
const STRICT = 0.02;
/** In a series that often skips rows, a gap must be this many times the longest habitual one. */
const LONG = 3;

export function startPunctuality(): PunctualityState {
  return { times: [], step: 0, last: Number.NaN, rows: 0, onTime: 0, late: 0, gaps: [] };
}

const isLate = (elapsed: number, step: number): boolean => elapsed > 1.75 * step;

/** A closed night or weekend ends at the same time as one before it, and was as long. */
function isScheduled({ gaps, step }: PunctualityState, end: number, length: number): boolean {
  return gaps.some(([earlier, itsLength]) => {
    const isTurnLater = [DAY, WEEK].some(
      (turn) => turn > step && Math.abs(end - earlier - turn) <= Math.max(step, DAY / 24),
    );
    return isTurnLater && length < 1.25 * itsLength;
  });
}

/** The rows that are absent before a row at this time, if that is news. Changes nothing. */
export function gapBefore(state: PunctualityState, time: number): Gap | undefined {
  const { step, last, rows, onTime, late, gaps } = state;
  const elapsed = time - last;
  if (step === 0 || !isLate(elapsed, step) || onTime < PUNCTUAL * rows || isScheduled(state, time, elapsed)) return;
  const lengths = gaps.map(([, length]) => length).sort((a, b) => b - a);
  if (late > STRICT * rows && elapsed < LONG * (lengths[1] ?? lengths[0])) return;
  return { start: last + step, end: Math.max(last + step, time - step) };
}

function count(state: PunctualityState, time: number): void {
  const elapsed = time - state.last;
  const { step } = state;
  const fade = 1 - 1 / MEMORY;
  state.last = time;
  state.rows = fade * state.rows + 1;
  state.onTime = fade * state.onTime + Number(Math.abs(elapsed - step) < step / 4);
  state.late = fade * state.late + Number(isLate(elapsed, step));
  if (isLate(elapsed, step)) state.gaps = [...state.gaps.slice(1 - MOST_GAPS), [time, elapsed]];
}

export function noteTime(state: PunctualityState, time: number): void {
  if (Number.isNaN(time) || time <= state.last) return;
  if (state.step > 0) {
    count(state, time);
    // The step has changed, or never was one.
    if (state.rows > FEWEST_ROWS && state.onTime < state.rows / 2) Object.assign(state, startPunctuality());
    return;
  }
  state.times.push(time);
  state.last = time;
  if (state.times.length < FEWEST_ROWS) return;
  const [first, ...rest] = state.times;
  Object.assign(state, { step: usualStep(Float64Array.from(state.times)), times: [], last: first });
  for (const each of rest) count(state, each);
}

/** The gaps of a whole series, each with the row after it. A gap that recurs later is as scheduled as one that did before. */
export function findGaps(times: Float64Array | undefined): (Gap & { row: number })[] {
  if (!times) return [];
  const news = (timeAt: (index: number) => number): Map<number, Gap> => {
    const state = startPunctuality();
    const found = new Map<number, Gap>();
    for (let i = 0; i < times.length; i++) {
      const time = timeAt(i);
      const isWarmingUp = state.step === 0 && i > 0;
      const gap = isWarmingUp ? { start: Number.NaN, end: Number.NaN } : gapBefore(state, time);
      if (gap) found.set(i, gap);
      noteTime(state, time);
    }
    return found;
  };
  const forward = news((i) => times[i]);
  const backward = news((i) => -times[times.length - 1 - i]);
  return [...forward].flatMap(([row, gap]) => {
    const mirrored = backward.get(times.length - row);
    if (!mirrored) return [];
    const known = Number.isNaN(gap.start) ? { start: -mirrored.end, end: -mirrored.start } : gap;
    return Number.isNaN(known.start) ? [] : [{ ...known, row }];
  });
}
