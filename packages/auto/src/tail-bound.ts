import { quantileInPlace } from "@tsad/core";

/** The shares of the values that may be outliers. Each gives a bound, and the lowest holds. */
const ANCHORS = [0.003, 0.01, 0.03, 0.1];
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

/** The size that noise like `sizes` exceeds with chance `risk`, by a power law through two of its quantiles. */
export function tailBound(sizes: ArrayLike<number>, risk: number): number {
  const sample = evenSample(sizes, MOST_READ);
  const bounds = ANCHORS.map((anchor, index) => {
    const share = Math.min(0.15, Math.max(anchor, FEWEST_ABOVE / sample.length));
    const wider = Math.min(0.5, 10 * share);
    const [high, low] = [quantileInPlace(sample, 1 - share), quantileInPlace(sample, 1 - wider)];
    if (!(low > 1e-6 * high)) return index === 0 ? 2 * high : Infinity;
    const power = Math.log(high / low) / Math.log(wider / share);
    return high * (share / risk) ** (index === 0 ? power * Math.min(1, power / HEAVY) : power);
  });
  return Math.min(...bounds);
}
