import { selectInPlace } from "./summary.js";

const BUCKETS = 1024;
const SAMPLE = 256;

function bucketOf(value: number, low: number, scale: number): number {
  const place = (value - low) * scale;
  return place >= BUCKETS ? BUCKETS - 1 : place > 0 ? place | 0 : 0;
}

/** Where the buckets start, and how many go to a unit, so that they span most of the values. */
function bucketScale(values: Float64Array): [low: number, scale: number] {
  const sample = new Float64Array(SAMPLE).map((_, i) => values[Math.floor((i * values.length) / SAMPLE)]).sort();
  const scale = BUCKETS / (sample[SAMPLE - 4] - sample[0]);
  return [sample[0], scale < Infinity ? scale : 0];
}

function countBuckets(values: Float64Array, low: number, scale: number): Int32Array {
  const counts = new Int32Array(BUCKETS);
  for (let i = 0; i < values.length; i++) counts[bucketOf(values[i], low, scale)]++;
  return counts;
}

function gather(values: Float64Array, low: number, scale: number, isKept: Uint8Array, kept: Float64Array): void {
  for (let i = 0, at = 0; i < values.length; i++)
    if (isKept[bucketOf(values[i], low, scale)] === 1) kept[at++] = values[i];
}

/** Several quantiles, as `quantile` gives them. It counts the values by bucket, and copies only the buckets in question. */
export function quantiles(values: Float64Array, levels: readonly number[]): number[] {
  if (values.length === 0) return levels.map(() => Number.NaN);
  const [low, scale] = bucketScale(values);
  const counts = countBuckets(values, low, scale);
  const positions = levels.map((q) => q * (values.length - 1));
  const ranks = positions.flatMap((position) => [Math.floor(position), Math.ceil(position)]);
  const keptRanks = new Map<number, number>();
  const isKept = new Uint8Array(BUCKETS);
  let keptCount = 0;
  for (let bucket = 0, before = 0; bucket < BUCKETS; before += counts[bucket++]) {
    for (const rank of ranks) {
      if (rank < before || rank >= before + counts[bucket]) continue;
      keptRanks.set(rank, keptCount + rank - before);
      isKept[bucket] = 1;
    }
    if (isKept[bucket]) keptCount += counts[bucket];
  }

  const kept = new Float64Array(keptCount);
  gather(values, low, scale, isKept, kept);
  return positions.map((position) => {
    const [below, above] = [Math.floor(position), Math.ceil(position)].map((rank) =>
      selectInPlace(kept, keptRanks.get(rank) as number),
    );
    return below === above ? below : below + (above - below) * (position - Math.floor(position));
  });
}
