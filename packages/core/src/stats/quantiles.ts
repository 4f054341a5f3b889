import { quantileInPlace, selectInPlace } from "./summary.js";

/** With fewer values, the buckets cost more than they save. */
const FEWEST_BUCKETED = 500;
const SAMPLE = 64;
/** A single float without these bits keeps its exponent and six more, so an octave has 64 buckets. */
const DROPPED_BITS = 17;
const BUCKETS = 2 ** (31 - DROPPED_BITS);

const single = new Float32Array(1);
const bitsOfSingle = new Int32Array(single.buffer);

/** A low value, and a factor that brings distances from it into the range of single floats. */
function bucketScale(values: Float64Array): [low: number, scale: number] {
  const sample = new Float64Array(SAMPLE).map((_, i) => values[Math.floor((i * values.length) / SAMPLE)]).sort();
  return [sample[0], Math.min(Math.max(1 / (sample[SAMPLE / 2] - sample[0] || 1), 1e-300), 1e300)];
}

/** Buckets widen with the distance above `low`, so that a long tail does not crowd the rest into a few. */
function sortIntoBuckets(values: Float64Array, low: number, scale: number, counts: Int32Array): Uint16Array {
  const buckets = new Uint16Array(values.length);
  for (let i = 0; i < values.length; i++) {
    single[0] = (values[i] - low) * scale;
    const bits = bitsOfSingle[0];
    // A negative distance counts as 0.
    const bucket = (bits & ~(bits >> 31)) >> DROPPED_BITS;
    buckets[i] = bucket;
    counts[bucket]++;
  }
  return buckets;
}

/** `next` holds, for each bucket that is kept, one more than the place of its next value. */
function gather(values: Float64Array, buckets: Uint16Array, next: Int32Array, kept: Float64Array): void {
  for (let i = 0; i < values.length; i++) if (next[buckets[i]] > 0) kept[next[buckets[i]]++ - 1] = values[i];
}

/** The values of some ranks, given in ascending order. It counts the values by bucket, and copies only those in question. */
function valuesAt(values: Float64Array, ranks: readonly number[]): number[] {
  const counts = new Int32Array(BUCKETS);
  const buckets = sortIntoBuckets(values, ...bucketScale(values), counts);
  const next = new Int32Array(BUCKETS);
  let [bucket, before, keptCount] = [0, 0, 0];
  const places = ranks.map((rank) => {
    while (before + counts[bucket] <= rank) before += counts[bucket++];
    if (next[bucket] === 0) {
      next[bucket] = keptCount + 1;
      keptCount += counts[bucket];
    }
    return { start: next[bucket] - 1, end: keptCount, rank: rank - before };
  });
  const kept = new Float64Array(keptCount);
  gather(values, buckets, next, kept);
  return places.map(({ start, end, rank }) => selectInPlace(kept.subarray(start, end), rank));
}

/** Several quantiles, as `quantile` gives them. */
export function quantiles(values: Float64Array, levels: readonly number[]): number[] {
  if (values.length < FEWEST_BUCKETED) {
    const copy = values.slice();
    return levels.map((q) => quantileInPlace(copy, q));
  }
  const positions = levels.map((q) => q * (values.length - 1));
  const ranks = positions.flatMap((position) => [Math.floor(position), Math.ceil(position)]).sort((a, b) => a - b);
  const found = valuesAt(values, ranks);
  return positions.map((position) => {
    const [below, above] = [Math.floor(position), Math.ceil(position)].map((rank) => found[ranks.indexOf(rank)]);
    return below === above ? below : below + (above - below) * (position - Math.floor(position));
  });
}
