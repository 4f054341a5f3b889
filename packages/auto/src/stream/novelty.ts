// How new the latest pattern of one signal is, against its own fading record.
import { type Lookout, SETTINGS } from "./settings.js";

/** Plain data. An entry is a block's value, taken every `strideOf` rows. */
export interface NoveltyState {
  entries: number;
  /** The latest entries, in a ring. */
  history: Float32Array;
  /** For a range: the lowest and highest entry of each chunk, in a ring. */
  extremes: Float32Array;
  /** The latest distances, in a ring, until they may enter the record. */
  waiting: Float64Array;
  distance: number;
  record: number;
  mean: number;
}

const CHUNKS = 16;
/** Matches within this many entries of each other are one occurrence. */
const OCCURRENCE = 64;
/** A search ends at matches this far below the bar, which keeps ordinary rows cheap. */
const NEAR_ENOUGH = 0.3;
const MEAN_LIFE = 1000;

export const strideOf = ({ block, blocks }: Lookout): number => (blocks > 2 ? block : Math.max(1, block >> 2));
/** How many entries are remembered. */
const memoryOf = (lookout: Lookout): number => Math.max(512, (lookout.blocks > 1 ? 2048 : 4096) / strideOf(lookout));

/** `share` is a power of two by which the memory is cut. */
export function freshNovelty(lookout: Lookout, share: number): NoveltyState {
  const { block, blocks } = lookout;
  return {
    entries: 0,
    history: new Float32Array(blocks > 0 ? Math.max(128, memoryOf(lookout) * share) : 4),
    extremes: new Float32Array(blocks > 0 ? 0 : 2 * CHUNKS),
    waiting: new Float64Array(1 + Math.floor((SETTINGS.delay * block * Math.max(1, blocks)) / strideOf(lookout))),
    distance: 0,
    record: 0,
    mean: 0,
  };
}

const chunkOf = (lookout: Lookout): number => memoryOf(lookout) / CHUNKS / (lookout.rank > 1 ? 4 : 1);

function beyondRange({ entries, extremes }: NoveltyState, lookout: Lookout, entry: number): number {
  const known = entries - lookout.block / strideOf(lookout) + 1;
  let low = Infinity;
  let high = -Infinity;
  for (let chunk = Math.min(CHUNKS, Math.ceil(known / chunkOf(lookout))) - 1; chunk >= 0; chunk--) {
    if (extremes[2 * chunk] < low) low = extremes[2 * chunk];
    if (extremes[2 * chunk + 1] > high) high = extremes[2 * chunk + 1];
    if (entry >= low && entry <= high) return 0;
  }
  return known > 0 ? Math.max(entry - high, low - entry) : 0;
}

/** The blocks that are being matched, newest first. */
const pattern = new Float64Array(8);

/** The least squared distance below `best` of the patterns that end from `newest` back to `oldest`, or one within `enough`. */
type Search = (
  history: Float32Array,
  newest: number,
  oldest: number,
  step: number,
  blocks: number,
  best: number,
  enough: number,
) => number;

// Both searches add up several terms before they compare, since a branch that is hard to predict costs more than those.
const closestShort: Search = (history, newest, oldest, step, blocks, toBeat, enough) => {
  const mask = history.length - 1;
  const back = step | 0;
  const latest = pattern[0];
  const earlier = pattern[1];
  let best = toBeat;
  for (let at = newest & mask, left = (newest - oldest) | 0; left >= 0; at--, left--) {
    const gap = latest - history[at & mask];
    const earlierGap = blocks > 1 ? earlier - history[(at - back) & mask] : 0;
    const sum = gap * gap + earlierGap * earlierGap;
    if (sum >= best) continue;
    best = sum;
    if (best <= enough) break;
  }
  return best;
};

/** For four blocks or more, which are always one entry apart. */
const closestLong: Search = (history, newest, oldest, _step, blocks, toBeat, enough) => {
  const mask = history.length - 1;
  const a = pattern[0];
  const b = pattern[1];
  const c = pattern[2];
  const d = pattern[3];
  let best = toBeat;
  for (let at = newest & mask, left = (newest - oldest) | 0; left >= 0; at--, left--) {
    const gapA = a - history[at & mask];
    const gapB = b - history[(at - 1) & mask];
    const gapC = c - history[(at - 2) & mask];
    const gapD = d - history[(at - 3) & mask];
    let sum = gapA * gapA + gapB * gapB + gapC * gapC + gapD * gapD;
    if (sum >= best) continue;
    for (let back = 4; back < blocks; back++) {
      const gap = pattern[back] - history[(at - back) & mask];
      sum += gap * gap;
    }
    if (sum >= best) continue;
    best = sum;
    if (best <= enough) break;
  }
  return best;
};

function nearestMatch({ entries, history }: NoveltyState, lookout: Lookout, entry: number, bar: number): number {
  const { blocks, rank } = lookout;
  const step = lookout.block / strideOf(lookout);
  pattern[0] = entry;
  for (let back = 1; back < blocks; back++) pattern[back] = history[(entries - back * step) & (history.length - 1)];
  const closest = blocks > 2 ? closestLong : closestShort;
  const oldest = Math.max(blocks * step - 1, entries - history.length + blocks * step);
  const enough = blocks * (NEAR_ENOUGH * bar) ** 2;
  let first = Infinity;
  let second = Infinity;
  let third = Infinity;
  for (let newest = entries - blocks * step; newest >= oldest; newest -= OCCURRENCE) {
    const toBeat = rank > 1 ? third : first;
    const best = closest(history, newest, Math.max(oldest, newest - OCCURRENCE + 1), step, blocks, toBeat, enough);
    if (best < toBeat) {
      third = Math.max(second, best);
      second = Math.max(first, Math.min(second, best));
      first = Math.min(first, best);
    }
    if ((rank > 1 ? third : first) <= enough) break;
  }
  const found = rank === 1 || second === Infinity ? first : third === Infinity ? second : third;
  // A search that ended early would have found something nearer still.
  return found === Infinity ? 0 : Math.sqrt(found / blocks) * (found <= enough ? 0.5 : 1);
}

/** `bar` is the distance that would count as new. Changes nothing. */
export function distanceOf(state: NoveltyState, lookout: Lookout, entry: number, bar: number): number {
  return lookout.blocks > 0 ? nearestMatch(state, lookout, entry, bar) : beyondRange(state, lookout, entry);
}

export function addEntry(state: NoveltyState, lookout: Lookout, entry: number, distance: number): void {
  const { history, extremes, waiting, entries } = state;
  const stride = strideOf(lookout);
  history[entries & (history.length - 1)] = entry;
  // An entry joins the range once it shares no row with the next one.
  const joining = entries + 1 - lookout.block / stride;
  if (extremes.length > 0 && joining >= 0) {
    const value = history[joining & (history.length - 1)];
    const at = 2 * (Math.floor(joining / chunkOf(lookout)) % CHUNKS);
    const isFirst = joining % chunkOf(lookout) === 0;
    if (isFirst || value < extremes[at]) extremes[at] = value;
    if (isFirst || value > extremes[at + 1]) extremes[at + 1] = value;
  }
  waiting[entries % waiting.length] = distance;
  const aged = waiting[(entries + 1) % waiting.length];
  state.record = Math.max(state.record * (1 - stride / SETTINGS.recordLife), aged);
  state.mean += (aged - state.mean) * Math.max(stride / MEAN_LIFE, 1 / (entries + 1));
  state.distance = distance;
  state.entries++;
}
