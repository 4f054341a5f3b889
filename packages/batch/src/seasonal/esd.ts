import { finiteValues } from "@tsad/core";
import { studentQuantile } from "@tsad/kernels";

export type Direction = "pos" | "neg" | "both";

export interface EsdSettings {
  /** How many of the most extreme values are tested. */
  most: number;
  alpha: number;
  direction: Direction;
  /** A spread below this is rounding. */
  noise: number;
}

export interface EsdResult {
  /** The positions of the outliers. */
  outliers: number[];
  /** The median of the rest. */
  centre: number;
  /** The deviation from it at which the verdict turns. */
  cutoff: number;
}

/** These make the median and the mean absolute deviation estimate a normal distribution's sigma. */
const MAD_TO_SIGMA = 1.4826;
const MEAN_DEVIATION_TO_SIGMA = 1.2533;

export function deviation(value: number, centre: number, direction: Direction): number {
  return direction === "both" ? Math.abs(value - centre) : direction === "pos" ? value - centre : centre - value;
}

/** Rosner's critical value for the most extreme of so many values. */
function critical(count: number, { alpha, direction }: EsdSettings): number {
  const t = studentQuantile(alpha / (direction === "both" ? 2 * count : count), count - 2);
  return (t * (count - 1)) / Math.sqrt((count - 2 + t * t) * count);
}

/** The distance from `centre` within which `count` of the values in a sorted range lie, by bisection. */
function reachOf(sorted: Float64Array, low: number, high: number, centre: number, count: number): number {
  let [first, last] = [low, high - count + 1];
  while (first < last) {
    const middle = (first + last) >>> 1;
    if (centre - sorted[middle] > sorted[middle + count] - centre) first = middle + 1;
    else last = middle;
  }
  return Math.max(centre - sorted[first], sorted[first + count - 1] - centre);
}

/** The values that remain as the extremes are taken off the ends of a sorted array. */
class Remaining {
  low = 0;
  high: number;
  #meanDeviation: number | undefined;

  constructor(
    private readonly sorted: Float64Array,
    private readonly noise: number,
  ) {
    this.high = sorted.length - 1;
  }

  median(): number {
    const below = this.sorted[(this.low + this.high) >> 1];
    return below + (this.sorted[(this.low + this.high + 1) >> 1] - below) / 2;
  }

  sigma(centre: number): number {
    const { sorted, low, high, noise } = this;
    const count = high - low + 1;
    const mad =
      (reachOf(sorted, low, high, centre, (count + 1) >> 1) + reachOf(sorted, low, high, centre, (count >> 1) + 1)) / 2;
    if (mad > noise) return MAD_TO_SIGMA * mad;
    // Most values are equal. The mean deviation still tells a rare spike from a common second level.
    this.#meanDeviation ??=
      sorted.subarray(low, high + 1).reduce((total, value) => total + Math.abs(value - centre), 0) / count;
    return Math.max(MEAN_DEVIATION_TO_SIGMA * this.#meanDeviation, noise);
  }
}

/** The positions of the `lows` smallest and `highs` largest values. Of equal ones, the earlier are taken. */
function extremes(values: Float64Array, sorted: Float64Array, lows: number, highs: number): number[] {
  const [floor, ceiling] = [sorted[lows - 1] ?? -Infinity, sorted[sorted.length - highs] ?? Infinity];
  let atFloor = lows - sorted.subarray(0, lows).filter((value) => value < floor).length;
  let atCeiling = highs - sorted.subarray(sorted.length - highs).filter((value) => value > ceiling).length;
  const found: number[] = [];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (
      value < floor ||
      value > ceiling ||
      (value === floor && atFloor-- > 0) ||
      (value === ceiling && atCeiling-- > 0)
    )
      found.push(i);
  }
  return found;
}

/**
 * The generalised extreme Studentized deviate test, with the median and the MAD. One sort, then O(log n) for each
 * value that is tested. NaN is left out.
 * @see Rosner (1983), "Percentage Points for a Generalized ESD Many-Outlier Procedure"
 */
export function hybridEsd(values: Float64Array, settings: EsdSettings): EsdResult {
  const { direction, noise } = settings;
  const sorted = finiteValues(values).sort();
  const rest = new Remaining(sorted, noise);
  const most = Math.max(0, Math.min(settings.most, sorted.length - 2));
  const [statistics, lowsTaken] = [new Float64Array(most), new Int32Array(most + 1)];
  for (let step = 0; step < most; step++) {
    const centre = rest.median();
    const [under, over] = [centre - sorted[rest.low], sorted[rest.high] - centre];
    const fromTop = direction === "both" ? over >= under : direction === "pos";
    statistics[step] = (fromTop ? over : under) / rest.sigma(centre);
    if (fromTop) rest.high--;
    else rest.low++;
    lowsTaken[step + 1] = rest.low;
  }
  // Critical values fall with the count, so most statistics are settled by the last one alone.
  const lowest = most > 0 ? critical(sorted.length - most + 1, settings) : Infinity;
  const count =
    1 +
    statistics.findLastIndex(
      (statistic, step) => statistic > lowest && statistic > critical(sorted.length - step, settings),
    );
  const outliers = extremes(values, sorted, lowsTaken[count], count - lowsTaken[count]);
  [rest.low, rest.high] = [lowsTaken[count], sorted.length - 1 - count + lowsTaken[count]];
  const centre = rest.median();
  const significant = critical(Math.max(3, sorted.length - count), settings) * rest.sigma(centre);
  const weakest = outliers.reduce((least, i) => Math.min(least, deviation(values[i], centre, direction)), Infinity);
  return {
    outliers,
    centre,
    cutoff: Math.max(noise, count === most && count > 0 ? weakest : Math.min(weakest, significant)),
  };
}
