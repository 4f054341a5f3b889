// How far residuals go by chance: their deviation, how little is known of it, and each side's own tail.
import { correlationTime, deviationOf, sampledQuantile } from "./robust.js";
import { SETTINGS } from "./settings.js";

export interface Noise {
  deviation: number;
  /** The bounds, in deviations. */
  below: number;
  above: number;
}

/** Where the deviation is in doubt, Student's distribution holds the risk per row to that of this normal quantile. */
const DOUBTFUL_QUANTILE = 4.1;
const FEWEST_HABITUAL = 6;
/** The share of a bell curve that lies beyond one deviation, on one side. */
const BEYOND_ONE = 0.1587;
const JUMP_SHARE = 0.96;

/** The quantile of Student's distribution that matches a normal one, to about 2% from three degrees on. */
function studentLike(normal: number, degrees: number): number {
  const v = Math.max(3, degrees);
  return Math.sqrt(v * Math.expm1((normal * normal * (v - 1.5)) / ((v - 1) * (v - 1))));
}

/** Abramowitz and Stegun, 26.2.22. */
function normalQuantile(tail: number): number {
  const t = Math.sqrt(-2 * Math.log(tail));
  return t - (2.30753 + 0.27061 * t) / (1 + 0.99229 * t + 0.04481 * t * t);
}

/** The top of each excursion beyond one deviation, lowest first. A long fault is one excursion. */
function peaksOf(residuals: Float64Array, unit: number, rounding: number): Float64Array {
  const peaks = new Float64Array((residuals.length >> 1) + 1);
  const scale = 1 / unit;
  let count = 0;
  let top = 0;
  for (let i = 0; i < residuals.length; i++) {
    const size = residuals[i] * scale;
    if (size > 1 && size > top) top = size;
    if (top === 0 || size > 0.5) continue;
    peaks[count++] = top - rounding;
    top = 0;
  }
  if (top > 0) peaks[count++] = top - rounding;
  return peaks.subarray(0, count).sort();
}

/**
 * Widens `least` by how far the habitual peaks exceed a bell curve's, as Tukey's h-distribution would. Peaks beyond the
 * bound are left out, so that faults which stand apart from the noise never widen it.
 */
function tailBound(
  peaks: Float64Array,
  rows: number,
  least: number,
  normal: number,
  furthest: (habitual: number) => number,
): number {
  const count = peaks.length;
  const excursions = Math.max(count, 0.02 * rows);
  const rank = Math.max(FEWEST_HABITUAL, Math.round(SETTINGS.habitualShare * count));
  const mostIncidents = Math.max(SETTINGS.fewestIncidents, Math.floor(SETTINGS.incidentShare * rows));
  const bell = normalQuantile(Math.min(1, rank / excursions) * BEYOND_ONE);
  const chance = 1 + 1 / (bell * bell * Math.sqrt(rank));
  const target = (normal * SETTINGS.tailQuantile) / SETTINGS.bound;
  let bound = least;
  for (let round = 0; round < 8; round++) {
    let incidents = 0;
    while (incidents < mostIncidents && peaks[count - 1 - incidents] > bound) incidents++;
    const habitual = peaks[count - incidents - rank] ?? 0;
    const tailed = target * (habitual / (bell * chance)) ** ((target / bell) ** 2);
    const wider = Math.min(tailed, SETTINGS.tailReach * habitual, furthest(habitual));
    if (!(wider > bound)) break;
    bound = wider;
  }
  return bound;
}

export interface NoiseOptions {
  /** The deviation of rounding. */
  floor: number;
  /** How many values were fitted to these rows. */
  parameters: number;
  /** How many series share the risk of a false event. */
  crowd: number;
  isLog: boolean;
  /** The residual at which the value is `ratio` times as far out as at `residual`; infinite if that has no meaning. */
  beyond(residual: number, ratio: number): number;
}

/** `calm` are those of the residuals that belong to no departure, and `smallest` is the least deviation to give. */
export function fitNoise(
  residuals: Float64Array,
  calm: Float64Array,
  smallest: number,
  { floor, parameters, crowd, beyond, isLog }: NoiseOptions,
): Noise {
  // Noise that is mostly nothing, with frequent jumps, is as large as those make it.
  const deviation = Math.max(
    deviationOf(calm, smallest),
    sampledQuantile(calm, JUMP_SHARE, 0, calm.length, true) / SETTINGS.jumpSigmas,
  );
  const shared = 2 * Math.log(crowd);
  const normal = Math.sqrt(SETTINGS.bound ** 2 + shared);
  const degrees = (calm.length - parameters) / correlationTime(calm, deviation);
  const least = Math.max(normal, studentLike(Math.sqrt(DOUBTFUL_QUANTILE ** 2 + shared), degrees));
  // Rounding may have put a peak half a step further out.
  const rounding = smallest === floor ? (Math.sqrt(3) * floor) / deviation / 2 : 0;
  const boundOn = (unit: number): number => {
    const peaks = peaksOf(residuals, unit, rounding);
    const furthest = (peak: number): number =>
      Math.abs(beyond(peak * unit, unit > 0 ? SETTINGS.tailRatio : SETTINGS.dipRatio) / unit);
    return tailBound(peaks, residuals.length, least, normal, furthest);
  };
  // Noise in proportion to the level may be symmetric, and then reaches further down than its logarithm suggests.
  const skew = isLog ? Math.min(0.12, (normal * deviation) / 2) : 0;
  return { deviation, below: Math.max(boundOn(-deviation), normal * (1 + skew)), above: boundOn(deviation) };
}
