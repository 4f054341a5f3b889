// What each leaf should have been, from a few comparable periods. It costs well under a microsecond a leaf and period.
import { median, quantile, sum } from "@tsad/core";
import type { Reading } from "./cube.js";
import { indices } from "./lattice.js";
import { fitNoise, type Noise, OUTLYING, varianceOf } from "./noise.js";

/** By leaf. A leaf whose `expected` is 0 was not observed. */
export interface Forecast {
  observed: Float64Array;
  expected: Float64Array;
  variances: Float64Array;
  /** How large each is: its denominator in a ratio, or else its expected amount. */
  volumes: Float64Array;
  noise: Noise;
}

export interface LeafModel extends Forecast {
  /** Each leaf's usual amount for a unit of exposure, in the data's own terms: with no prior, and of either sign. */
  rates: Float64Array;
  /** The earlier periods, with exposures that allow for what all leaves did together in each. */
  history: Reading[];
  /** The logarithm of that common factor in each. */
  swings: number[];
}

/** The noise has few parameters, so this many leaves settle it. */
const SAMPLED_LEAVES = 1200;
/** Jeffreys' prior for the rate of a count: half an event. */
const PRIOR_EVENTS = 0.5;
/** However alike the known leaves are, a new one may differ from them by a fifth. */
const MOST_PRIOR_EVENTS = 25;
/** A leaf's own noise counts for as much as the pooled noise once it has this many periods. */
const POOLED_PERIODS = 4;

/** The largest leaves, which carry the total, and an even spread of the others. */
export function sampleOf(periods: readonly Float64Array[]): Int32Array {
  const leaves = periods[0].length;
  if (leaves <= SAMPLED_LEAVES) return indices(leaves);
  const sizes = new Float64Array(leaves);
  for (const amounts of periods) for (let leaf = 0; leaf < leaves; leaf++) sizes[leaf] += Math.abs(amounts[leaf]);
  const large = quantile(sizes, 1 - SAMPLED_LEAVES / 10 / leaves);
  const goldenRatio = (Math.sqrt(5) - 1) / 2;
  return indices(leaves).filter((leaf) => sizes[leaf] > large || (leaf * goldenRatio) % 1 < SAMPLED_LEAVES / leaves);
}

/** The squared distance of an amount from its mean in deviations, on the root scale, where counts are symmetric. */
function distance(amount: number, expected: number, { grain, spread }: Noise): number {
  const offset = (3 / 8) * grain;
  const gap = 2 * (Math.sqrt(amount + offset) - Math.sqrt(expected + offset));
  return (gap * gap) / (grain + spread * Math.sqrt(amount * expected));
}

/** The factor by which most of the leaves differ from what is expected of them. */
export function commonFactor(
  { observed, expected, noise }: Pick<Forecast, "observed" | "expected" | "noise">,
  members: Int32Array,
): number {
  const seen = members.filter((leaf) => expected[leaf] > 0);
  const weightOf = (leaf: number): number => expected[leaf] / (noise.grain + noise.spread * expected[leaf]);
  const ratioOf = (leaf: number): number => observed[leaf] / expected[leaf];
  seen.sort((a, b) => ratioOf(a) - ratioOf(b));
  let below = sum(Float64Array.from(seen, weightOf)) / 2;
  const middle = seen.find((leaf) => {
    below -= weightOf(leaf);
    return below <= 0;
  });
  let factor = middle === undefined ? 1 : ratioOf(middle);
  for (let round = 0; round < 4; round++) {
    let total = 0;
    let weight = 0;
    for (const leaf of seen) {
      if (distance(observed[leaf], factor * expected[leaf], noise) > OUTLYING) continue;
      total += weightOf(leaf) * ratioOf(leaf);
      weight += weightOf(leaf);
    }
    if (weight > 0) factor = total / weight;
  }
  return factor;
}

interface Level {
  /** Summed over the periods that agree with each other. */
  amount: number;
  exposure: number;
  periods: number;
  /** The leaf's own variance over the pooled one. */
  unrest: number;
}

function misfit(history: readonly Reading[], leaf: number, rate: number, noise: Noise): number {
  let total = 0;
  for (let h = 0; h < history.length; h++) {
    const { amounts, exposures } = history[h];
    if (exposures[leaf] > 0) total += Math.min(OUTLYING, distance(amounts[leaf], rate * exposures[leaf], noise));
  }
  return total;
}

/** Sums the periods that lie near a rate, or all of them if it is NaN. */
function pool(history: readonly Reading[], leaf: number, rate: number, noise: Noise): Level {
  const level = { amount: 0, exposure: 0, periods: 0, unrest: 1 };
  for (let h = 0; h < history.length; h++) {
    const { amounts, exposures } = history[h];
    // Twice the usual limit, since the rate may be that of a single period.
    if (!(exposures[leaf] > 0) || distance(amounts[leaf], rate * exposures[leaf], noise) > 2 * OUTLYING) continue;
    level.amount += amounts[leaf];
    level.exposure += exposures[leaf];
    level.periods++;
  }
  return level;
}

/** The mode of a leaf's periods. A fault that comes and goes may fill half of them, which would spoil a median. */
function levelOf(history: readonly Reading[], leaf: number, noise: Noise): Level {
  let level = pool(history, leaf, Number.NaN, noise);
  if (level.periods === 0) return level;
  const periods = level.periods;
  let least = misfit(history, leaf, level.amount / level.exposure, noise);
  if (least >= OUTLYING) {
    for (const { amounts, exposures } of history) {
      if (!(exposures[leaf] > 0)) continue;
      const near = pool(history, leaf, amounts[leaf] / exposures[leaf], noise);
      const loss = misfit(history, leaf, near.amount / near.exposure, noise);
      if (loss >= least) continue;
      least = loss;
      level = near;
    }
  }
  level.unrest = Math.max(1, (POOLED_PERIODS + least) / (POOLED_PERIODS + periods - 1));
  return level;
}

/** How far each leaf's rate must be raised to keep its history above 0, so that a signed measure can be modelled. */
function liftsOf(history: readonly Reading[]): Float64Array {
  const lifts = new Float64Array(history[0].amounts.length);
  for (const { amounts, exposures } of history) {
    for (let leaf = 0; leaf < lifts.length; leaf++)
      if (amounts[leaf] < 0 && exposures[leaf] > 0)
        lifts[leaf] = Math.max(lifts[leaf], (-4 * amounts[leaf]) / exposures[leaf]);
  }
  return lifts;
}

function lifted({ amounts, exposures }: Reading, lifts: Float64Array): Reading {
  const raised = new Float64Array(amounts.length);
  for (let leaf = 0; leaf < raised.length; leaf++)
    if (exposures[leaf] > 0) raised[leaf] = Math.max(0, amounts[leaf] + lifts[leaf] * exposures[leaf]);
  return { amounts: raised, exposures };
}

function swingsOf(history: readonly Reading[], sample: Int32Array): number[] {
  const noise = fitNoise(history, sample);
  const levels = Array.from(sample, (leaf) => levelOf(history, leaf, noise));
  const swings = history.map(({ amounts, exposures }) => {
    const observed = Float64Array.from(sample, (leaf) => amounts[leaf]);
    const expected = Float64Array.from(sample, (leaf, i) => (exposures[leaf] * levels[i].amount) / levels[i].exposure);
    return Math.log(commonFactor({ observed, expected, noise }, indices(sample.length)));
  });
  const usual = median(swings.filter(Number.isFinite)) || 0;
  return swings.map((swing) => swing - usual);
}

/** How many events the overall rate is worth as a prior for a leaf's, from how far the leaves scatter about it. */
function priorEventsOf(history: readonly Reading[], sample: Int32Array, overall: number, noise: Noise): number {
  let scatter = 0;
  let weights = 0;
  for (const leaf of sample) {
    const { amount, exposure } = pool(history, leaf, Number.NaN, noise);
    const due = (exposure * overall) / noise.grain;
    scatter += ((amount / noise.grain - due) ** 2 - due) / (1 + due) ** 2;
    weights += (due / (1 + due)) ** 2;
  }
  return Math.max(PRIOR_EVENTS, Math.min(MOST_PRIOR_EVENTS, weights / Math.max(0, scatter) || 0));
}

/** A leaf with little history is drawn towards the rate of the whole in a ratio, and towards 0 in a sum. */
export function forecastLeaves(earlier: readonly Reading[], studied: Reading, isRatio: boolean): LeafModel {
  const lifts = liftsOf(earlier);
  const raw = earlier.map((reading) => lifted(reading, lifts));
  const sample = sampleOf(raw.map(({ amounts }) => amounts));
  const swings = swingsOf(raw, sample);
  const history = raw.map(({ amounts, exposures }, h) => {
    const factor = Math.exp(swings[h]);
    return { amounts, exposures: exposures.map((exposure) => exposure * factor) };
  });
  const noise = fitNoise(history, sample);
  const overall = median(raw.map(({ amounts, exposures }) => sum(amounts) / sum(exposures)).filter(Number.isFinite));
  const priorAmount = noise.grain * (isRatio ? priorEventsOf(history, sample, overall, noise) : PRIOR_EVENTS);
  const priorExposure = isRatio && overall > 0 ? priorAmount / overall : 0;
  const [expected, variances, rates] = [0, 1, 2].map(() => new Float64Array(lifts.length));
  for (let leaf = 0; leaf < lifts.length; leaf++) {
    const { amount, exposure, periods, unrest } = levelOf(history, leaf, noise);
    const unknown = isRatio ? overall : studied.amounts[leaf] / studied.exposures[leaf] || 0;
    rates[leaf] = periods > 0 ? amount / exposure - lifts[leaf] : unknown;
    if (!(exposure + priorExposure > 0)) continue;
    const due = (studied.exposures[leaf] * (amount + priorAmount)) / (exposure + priorExposure);
    const doubt = noise.grain / (amount + priorAmount) + noise.spread / Math.max(1, periods);
    expected[leaf] = due;
    variances[leaf] = unrest * (varianceOf(noise, due) + doubt * due * due);
  }
  const volumes = isRatio ? studied.exposures : expected;
  return { observed: lifted(studied, lifts).amounts, expected, volumes, variances, noise, rates, history, swings };
}
