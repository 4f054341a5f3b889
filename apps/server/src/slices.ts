// Long work is a generator that yields wherever it may pause, so that the service goes on answering.
import { setImmediate as nextTurn } from "node:timers/promises";

export type Sliced<Result = void> = Generator<void, Result>;

const SLICE_MS = 5;
const TURN_MS = 10;
const FIRST_SLICE = 16;
const MOST_GROWTH = 4;
const SORTED_AT_ONCE = 2048;

/** Calls `work` on consecutive ranges of `total` items, each sized to take a few milliseconds. */
export function* inSlices(total: number, work: (start: number, end: number) => void): Sliced {
  let size = FIRST_SLICE;
  for (let start = 0; start < total; ) {
    const end = Math.min(total, start + size);
    const began = performance.now();
    work(start, end);
    size = Math.max(1, Math.floor(size * Math.min(MOST_GROWTH, SLICE_MS / (performance.now() - began))));
    start = end;
    yield;
  }
}

/** A stable merge sort of places by their times. The built-in sort finds the two runs of each merge by itself. */
export function* inTimeOrder(places: number[], times: Float64Array): Sliced<number[]> {
  const byTime = (a: number, b: number): number => times[a] - times[b];
  if (places.length <= SORTED_AT_ONCE) return places.sort(byTime);
  const middle = places.length >> 1;
  const earlier = yield* inTimeOrder(places.slice(0, middle), times);
  const later = yield* inTimeOrder(places.slice(middle), times);
  yield;
  return earlier.concat(later).sort(byTime);
}

/** Runs work to its end, and lets the event loop turn whenever it has had its share. Short work runs at once. */
export async function paced<Result>(work: Sliced<Result>): Promise<Result> {
  let pauseAt = performance.now() + TURN_MS;
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (performance.now() < pauseAt) continue;
    await nextTurn();
    pauseAt = performance.now() + TURN_MS;
  }
}

export function atOnce<Result>(work: Sliced<Result>): Result {
  for (let step = work.next(); ; step = work.next()) if (step.done) return step.value;
}
