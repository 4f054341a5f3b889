import type { DistanceFunction } from "@tsad/kernels";

/** Bounds by the triangle inequality are widened by this factor, so that rounding cannot lose a point at exactly R. */
export const SLACK: number = 1 + 1e-9;

export const euclidean: DistanceFunction = (a, b) => {
  let squares = 0;
  for (let j = 0; j < a.length; j++) squares += (a[j] - b[j]) * (a[j] - b[j]);
  return Math.sqrt(squares);
};

/** On the coordinates taken as sets. */
export const jaccard: DistanceFunction = (a, b) => {
  const [first, second] = [new Set(a), new Set(b)];
  let shared = 0;
  for (const value of first) if (second.has(value)) shared++;
  return 1 - shared / (first.size + second.size - shared);
};

export const DISTANCES = { euclidean, jaccard };

/** The largest sum of squares whose root is at most R, so that comparing sums decides as comparing roots would. */
export function squaredLimit(R: number): number {
  const value = Float64Array.of(Math.min(R * R, Number.MAX_VALUE));
  const bits = new BigInt64Array(value.buffer);
  while (Math.sqrt(value[0]) <= R) bits[0]++;
  while (Math.sqrt(value[0]) > R) bits[0]--;
  return value[0];
}
