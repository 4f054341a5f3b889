// The state of the `cells` algorithm for a window of bounded size. src/cells/window.ts lays it out.
import { getF64, getI32, setF64, setI32 } from "../../kernels/assembly/lib/simd";
import { mergeById } from "./parts/by-id";
import { enterCells, Grid, leaveCells, NONE, witnessOf } from "./parts/dense-cells";
import { probe, tally } from "./parts/probe";
import { Arrival, Store, storeSlide } from "./parts/store";

/** A point whose witnesses reach further back than this share of the window would soon need new ones. */
const RESTFUL_SHARE = 0.75;

/** Takes 24 bytes. */
@unmanaged
class Slide {
  end: f64;
  /** Its range of places. */
  first: i32;
  last: i32;
  /** The head of a list of the points that sleep until it leaves the shortest window. */
  sleepers: i32;
}

/** Slides are numbered as they come, and `& store.mask` is their place. */
@unmanaged
class Window {
  store: Store;
  grid: Grid;
  maxK: i32;
  /** How many windows there are, their lengths in ascending order, and the number of the oldest slide in each. */
  windows: i32;
  lengths: usize;
  oldest: usize;
  slides: usize;
  /** Per point. `counts` are those of a watched one, by window and radius, itself included. */
  ids: usize;
  ends: usize;
  counts: usize;
  owned: usize;
  slideOf: usize;
  nextSleeper: usize;
  /** Lists of points. The watched are in the order of their ids. */
  watched: usize;
  woken: usize;
  watchedCount: i32;
  wokenCount: i32;
  /** The number of the next slide to come. */
  upcoming: i32;
}

// @inline
function slideAt(window: Window, number: i32): Slide {
  return changetype<Slide>(window.slides + 24 * <usize>(number & window.store.mask));
}

// @inline
function countsOf(window: Window, point: i32, index: i32): usize {
  return window.counts + ((<usize>(point * window.windows + index) * window.store.layers) << 2);
}

// @inline
function longest(window: Window): f64 {
  return getF64(window.lengths, window.windows - 1);
}

// @inline
function wake(window: Window, point: i32): void {
  setI32(window.woken, window.wokenCount++, point);
}

function tallyWatched(window: Window, slide: i32, index: i32, change: i32): void {
  for (let i = 0; i < window.watchedCount; i++) {
    const point = getI32(window.watched, i);
    tally(window.store, point, slide, 1, change, countsOf(window, point, index));
  }
}

/** Forgets the watched points that have left, and wakes those that have neighbours to spare. */
function thinWatched(window: Window, start: f64): void {
  const plenty = window.maxK + (window.maxK >> 1) + 2;
  let kept = 0;
  for (let i = 0; i < window.watchedCount; i++) {
    const point = getI32(window.watched, i);
    if (getF64(window.ends, point) <= start) continue;
    if (load<i32>(countsOf(window, point, 0)) <= plenty) setI32(window.watched, kept++, point);
    else wake(window, point);
  }
  window.watchedCount = kept;
}

/** Moves every window on, and wakes the points whose proof has expired. */
function expire(window: Window, end: f64): void {
  const start = end - longest(window);
  window.wokenCount = 0;
  thinWatched(window, start);
  for (let index = 0; index < window.windows; index++) {
    let number = getI32(window.oldest, index);
    for (; number !== window.upcoming && slideAt(window, number).end <= end - getF64(window.lengths, index); number++) {
      const slide = slideAt(window, number);
      tallyWatched(window, number, index, -1);
      for (let point = index === 0 ? slide.sleepers : NONE; point !== NONE; point = getI32(window.nextSleeper, point)) {
        if (getF64(window.ends, point) > start) wake(window, point);
      }
      if (index === window.windows - 1) leaveCells(window.grid, slide.first, slide.last);
    }
    setI32(window.oldest, index, number);
  }
}

function roomFor(window: Window, rows: i32): i32 {
  const oldest = getI32(window.oldest, window.windows - 1);
  if (oldest === window.upcoming) return rows <= window.store.mask ? 0 : NONE;
  const tail = slideAt(window, oldest).first;
  const head = slideAt(window, window.upcoming - 1).last;
  if (head > tail && head + rows <= window.store.mask) return head;
  const first = head > tail ? 0 : head;
  return first + rows < tail || rows === 0 ? first : NONE;
}

function insert(window: Window, arrival: Arrival, end: f64, first: i32): void {
  const rows = arrival.rows;
  const store = window.store;
  const number = window.upcoming++;
  const slide = slideAt(window, number);
  slide.end = end;
  slide.first = first;
  slide.last = first + rows;
  slide.sleepers = NONE;
  storeSlide(store, number & store.mask, first, arrival);
  enterCells(window.grid, arrival.values, rows, arrival.places);
  for (let i = 0; i < rows; i++) {
    const point = getI32(arrival.places, i);
    setF64(window.ids, point, getF64(arrival.ids, i));
    setF64(window.ends, point, end);
    setI32(window.slideOf, point, number & store.mask);
    i32.store8(window.owned + point, load<u8>(arrival.owned + i));
  }
  for (let index = 0; index < window.windows; index++) tallyWatched(window, number, index, 1);
}

/** The oldest slide that a point needs for its neighbours. If there is none, its exact counts are kept from now on. */
function search(window: Window, point: i32): i32 {
  const store = window.store;
  const newest = window.upcoming - 1;
  const restful = <i32>ceil(RESTFUL_SHARE * <f64>(window.upcoming - getI32(window.oldest, 0)));
  const taken = probe(store, point, newest, restful, store.scales.nearReach, window.maxK + 1);
  if (taken > 0) return (newest + 1 - taken) & store.mask;
  // With one radius, the search has counted the newest slides already.
  const counted = store.layers === 1 ? restful : 0;
  for (let index = 0; index < window.windows; index++) {
    const counts = countsOf(window, point, index);
    for (let layer = 0; layer < store.layers; layer++) setI32(counts, layer, store.layers === 1 ? -taken : 0);
    tally(store, point, newest - counted, window.upcoming - getI32(window.oldest, index) - counted, 1, counts);
  }
  setI32(window.watched, window.watchedCount++, point);
  return NONE;
}

/** Proves a point an inlier of the hardest query and lets it sleep while the proof holds, or else watches it. */
// @inline
function settle(window: Window, point: i32, end: f64): void {
  const shortest = getF64(window.lengths, 0);
  const witness = witnessOf(window.grid, point);
  const isWitnessed = witness !== NONE && getF64(window.ends, witness) > end - shortest;
  const number = isWitnessed ? getI32(window.slideOf, witness) : search(window, point);
  if (number === NONE) return;
  const proof = slideAt(window, number);
  if (proof.end + shortest >= getF64(window.ends, point) + longest(window)) return;
  setI32(window.nextSleeper, point, proof.sleepers);
  proof.sleepers = point;
}

/** Takes the next slide. False if it does not fit, which spoils the window. */
export function advance(window: Window, arrival: Arrival, end: f64): bool {
  const rows = arrival.rows;
  expire(window, end);
  const first = roomFor(window, rows);
  if (first === NONE) return false;
  if (rows > 0) insert(window, arrival, end, first);
  const sorted = window.watchedCount;
  for (let i = 0; i < window.wokenCount; i++) settle(window, getI32(window.woken, i), end);
  // By place and not by arrival, so that one search finds in the cache what the last has read.
  for (let point = first; point < first + rows; point++) if (load<u8>(window.owned + point)) settle(window, point, end);
  mergeById(window.watched, sorted, window.watchedCount, window.ids, window.woken);
  return true;
}

/** Writes the ids and the neighbour counts of the points with fewer than `maxK`, and gives their number. */
export function listSuspects(window: Window, end: f64, index: i32, layer: i32, ids: usize, counts: usize): i32 {
  const start = end - getF64(window.lengths, index);
  let listed = 0;
  for (let i = 0; i < window.watchedCount; i++) {
    const point = getI32(window.watched, i);
    const others = getI32(countsOf(window, point, index), layer) - 1;
    setF64(ids, listed, getF64(window.ids, point));
    setI32(counts, listed, others);
    listed += <i32>(others < window.maxK) & <i32>(getF64(window.ends, point) > start);
  }
  return listed;
}
