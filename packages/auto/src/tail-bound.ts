import { lowerBound, mean, quantileInPlace } from "@tsad/core";
import { localLevel } from "@tsad/kernels";

/** The power law passes through the value that this share exceeds, and the one that ten times as many do. */
const ANCHOR = 0.003;
/** The shares of the values that may be outliers. */
const TRIMS = [0.2, 0.1, 0.05, 0.025, 0.012, 0.006, 0.003];
/** Outliers stand apart if few values lie within this factor below them. */
const GAP = 1.5;
const FEWEST_APART = 6;
const FEWEST_ABOVE = 8;
const MOST_READ = 50_000;
/** A tail that grows more slowly than this power is closer to a bell curve's, which slows further. */
const HEAVY = 0.3;

/** Up to `count` evenly spaced values, as a copy. */
export function evenSample(values: ArrayLike<number>, count: number): Float64Array {
  const sample = new Float64Array(Math.min(count, values.length));
  const step = values.length / sample.length;
  for (let i = 0; i < sample.length; i++) sample[i] = values[Math.floor(i * step)];
  return sample;
}

/** The mean, with the largest held back so that one wild value cannot raise it. */
export function usualSize(sizes: ArrayLike<number>): number {
  const sample = evenSample(sizes, MOST_READ);
  const cap = 10 * quantileInPlace(sample, 0.98) || Infinity;
  return mean(sample.map((size) => Math.min(cap, size)));
}

/** Sizes over the usual one, or over those nearby where they are larger, so that a noisy stretch is no heavy tail. */
export function relativeSizes(sizes: Float64Array, usual: number): Float64Array {
  const nearby = localLevel(sizes, 64);
  return sizes.map((size, row) => size / Math.max(usual, nearby[row]));
}

function powerLawBound(sorted: Float64Array, risk: number): number {
  const exceededBy = (share: number): number => sorted[Math.floor((1 - share) * (sorted.length - 1))];
  const share = Math.min(0.15, Math.max(ANCHOR, FEWEST_ABOVE / sorted.length));
  const wider = Math.min(0.5, 10 * share);
  const [high, low] = [exceededBy(share), exceededBy(wider)];
  if (!(low > 1e-6 * high)) return 2 * high;
  const power = Math.log(high / low) / Math.log(wider / share);
  return high * (share / risk) ** (power * Math.min(1, power / HEAVY));
}

/**
 * The size that noise like `sizes` exceeds with chance `risk`, by a power law through two of its quantiles.
 * Outliers are left out of that where a gap sets them apart; a heavy tail has no gap.
 */
export function tailBound(sizes: ArrayLike<number>, risk: number): number {
  const sorted = evenSample(sizes, MOST_READ).sort();
  const above = (size: number): number => sorted.length - lowerBound(sorted, size);
  let lowest = powerLawBound(sorted, risk);
  for (const trim of TRIMS) {
    const rest = sorted.subarray(0, Math.ceil((1 - trim) * sorted.length));
    for (
      let bound = powerLawBound(rest, risk);
      bound > 0 && bound < lowest && above(bound) > FEWEST_APART;
      bound *= GAP
    ) {
      if (above(bound) > FEWEST_APART + 3 * (above(bound / GAP) - above(bound))) lowest = bound;
    }
  }
  return lowest;
}
