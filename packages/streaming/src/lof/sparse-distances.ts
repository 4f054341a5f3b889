import { hashText, mix32, SeededRandom } from "@tsad/core";

/** Features by the hashes of their names, ascending, with no zeros. A hashed method adds its signature. */
export interface SparsePoint {
  keys: Float64Array;
  values: Float64Array;
  norm: number;
  signature: Int32Array;
}

export const SPARSE_METHODS = ["euclidean", "cosine", "lsh", "euclid_lsh", "minhash"] as const;
export type SparseMethod = (typeof SPARSE_METHODS)[number];

export interface SparseMetric {
  sign(point: SparsePoint): Int32Array;
  distance(a: SparsePoint, b: SparsePoint): number;
}

const UNSIGNED = new Int32Array(0);
/** Parallel vectors differ by about this much through rounding. */
const ROUNDING = 1e-28;

/** `features` replace those of `base`, and the rest of `base` stays. */
export function toSparse(features: Iterable<readonly [string, number]>, base?: SparsePoint): SparsePoint {
  const merged = new Map(base && Array.from(base.keys, (key, i) => [key, base.values[i]]));
  for (const [name, value] of features) merged.set(hashText(name), value);
  const keys = Float64Array.from(merged.keys())
    .filter((key) => merged.get(key) !== 0)
    .sort();
  const values = keys.map((key) => merged.get(key) as number);
  return { keys, values, norm: values.reduce((norm, value) => Math.hypot(norm, value), 0), signature: UNSIGNED };
}

function squaredDistance(a: SparsePoint, b: SparsePoint, unitA: number, unitB: number): number {
  let total = 0;
  for (let i = 0, j = 0; i < a.keys.length || j < b.keys.length; ) {
    const keyA = i < a.keys.length ? a.keys[i] : Infinity;
    const keyB = j < b.keys.length ? b.keys[j] : Infinity;
    const gap = (keyA <= keyB ? a.values[i++] / unitA : 0) - (keyB <= keyA ? b.values[j++] / unitB : 0);
    total += gap * gap;
  }
  return total;
}

function cosineDistance(a: SparsePoint, b: SparsePoint): number {
  if (a.norm === 0 || b.norm === 0) return a.norm === b.norm ? 0 : 1;
  const distance = squaredDistance(a, b, a.norm, b.norm) / 2;
  return distance > ROUNDING ? distance : 0;
}

function differingBits({ signature: a }: SparsePoint, { signature: b }: SparsePoint): number {
  let count = 0;
  for (let word = 0; word < a.length; word++) {
    let bits = a[word] ^ b[word];
    bits -= (bits >>> 1) & 0x55555555;
    bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
    count += Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  return count;
}

function packBits(count: number, isSet: (bit: number) => boolean): Int32Array {
  const words = new Int32Array(Math.ceil(count / 32));
  for (let bit = 0; bit < count; bit++) if (isSet(bit)) words[bit >> 5] |= 1 << bit;
  return words;
}

const generatorOf = (key: number, seed: number): SeededRandom =>
  new SeededRandom(key % 2 ** 32, Math.floor(key / 2 ** 32) ^ mix32(seed));

/** The sides of random hyperplanes. Two vectors differ in a bit with the chance angle / π. */
function hyperplaneBits({ keys, values }: SparsePoint, hashes: number, seed: number): Int32Array {
  const sums = new Float64Array(hashes);
  for (const [i, key] of keys.entries()) {
    const random = generatorOf(key, seed);
    for (let hash = 0; hash < hashes; hash++) sums[hash] += values[i] * random.normal();
  }
  return packBits(hashes, (hash) => sums[hash] > 0);
}

/** One bit of each hash's winner, where a feature wins in proportion to its size. */
function minHashBits({ keys, values }: SparsePoint, hashes: number, seed: number): Int32Array {
  const least = new Float64Array(hashes).fill(Infinity);
  const bits = new Uint8Array(hashes);
  for (const [i, key] of keys.entries()) {
    const random = generatorOf(key, seed);
    for (let hash = 0; hash < hashes; hash++) {
      const draw = random.uint32();
      const time = -Math.log((draw + 1) / 2 ** 32) / Math.abs(values[i]);
      if (time < least[hash]) [least[hash], bits[hash]] = [time, draw & 1];
    }
  }
  return packBits(hashes, (hash) => bits[hash] === 1);
}

export function sparseMetric(method: SparseMethod, hashes: number, seed: number): SparseMetric {
  const hamming = (a: SparsePoint, b: SparsePoint): number => differingBits(a, b) / hashes;
  const hyperplanes = (point: SparsePoint): Int32Array => hyperplaneBits(point, hashes, seed);
  switch (method) {
    case "euclidean":
      return { sign: () => UNSIGNED, distance: (a, b) => Math.min(Math.sqrt(squaredDistance(a, b, 1, 1)), 1e150) };
    case "cosine":
      return { sign: () => UNSIGNED, distance: cosineDistance };
    case "lsh":
      return { sign: hyperplanes, distance: hamming };
    case "minhash":
      return { sign: (point) => minHashBits(point, hashes, seed), distance: hamming };
    case "euclid_lsh": {
      // The law of cosines, in a form that cannot round below zero.
      const chords = Float64Array.from(
        { length: hashes + 1 },
        (_, bits) => 2 - 2 * Math.cos((Math.PI * bits) / hashes),
      );
      const distance = (a: SparsePoint, b: SparsePoint): number =>
        Math.min(
          Math.sqrt((a.norm - b.norm) ** 2 + Math.min(a.norm * b.norm, 1e300) * chords[differingBits(a, b)]),
          1e150,
        );
      return { sign: hyperplanes, distance };
    }
  }
}
