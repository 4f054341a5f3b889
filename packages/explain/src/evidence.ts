// Each leaf's evidence that a fault struck it: a log likelihood ratio for each of several sizes of fault.
import { finiteValues, quantile } from "@tsad/core";
import type { Forecast } from "./forecast.js";
import { TAIL_WIDTHS } from "./noise.js";

export interface Evidence {
  /** The logarithm of the factor by which each kind of fault multiplies a leaf, on average. */
  effects: number[];
  /** For each leaf: its log ratio for each effect, then its heat, which is the best of those or 0, and then 1. */
  rows: Float64Array;
  /** The log likelihood of all leaves with no fault, less a term that depends on the observations alone. */
  ordinary: number;
}

/** The chance that a fault passes over a leaf of its slice. */
const SPARED = 0.02;
/** The leaves of a slice are struck unequally: their log effects have this deviation, as a share of the mean one. */
const UNEVENNESS = 0.4;
/** With more than this deviation, a struck leaf could as well look untouched. */
const MOST_UNEVEN = 0.5;
/** Neighbouring effects are this far apart, which the unevenness bridges. */
const EFFECT_RATIO = 2;
const LARGEST_EFFECT = 4;
/** Any leaf may do anything, very rarely. So one absurd value cannot outweigh all the other leaves. */
const MOST_EVIDENCE = 30;
/** The effect of a leaf appearing from nothing, or of its vanishing. */
const TOTAL_EFFECT = 10;

/** The part of the negative binomial's log probability that depends on `odds`, which is its mean over its shape. */
function kernel(count: number, odds: number, logOdds: number, shape: number): number {
  return count * logOdds - (count + shape) * Math.log(1 + odds);
}

/** log Γ(count + shape) − log Γ(shape). This is the inner loop, so Stirling's series is cut at five digits. */
export function normaliser(count: number, shape: number): number {
  if (count === 0) return 0;
  let low = shape;
  let lift = 1;
  for (; low < 3; low++) lift *= low / (low + count);
  const high = low + count;
  const rest = (1 / high - 1 / low) / 12 - (1 / (high * high * high) - 1 / (low * low * low)) / 360;
  return (high - 0.5) * Math.log(high) - (low - 0.5) * Math.log(low) - count + rest + (lift < 1 ? Math.log(lift) : 0);
}

const TABLE_STEPS = 64;
const TABLE_REACH = 12;
/** log(1 + exp(−x)). Read linearly, it is good to five decimals. */
const SOFTPLUS = Float64Array.from({ length: TABLE_STEPS * TABLE_REACH + 1 }, (_, i) =>
  Math.log1p(Math.exp(-i / TABLE_STEPS)),
);

function logSum(a: number, b: number): number {
  const place = Math.abs(a - b) * TABLE_STEPS;
  if (!(place < TABLE_STEPS * TABLE_REACH)) return Math.max(a, b);
  const i = Math.floor(place);
  return Math.max(a, b) + SOFTPLUS[i] + (place - i) * (SOFTPLUS[i + 1] - SOFTPLUS[i]);
}

/** Sizes of effect, from the largest down to what the most precise leaves can show, or an eighth if that is less. */
function effectSizes({ expected, variances }: Forecast): number[] {
  const deviations = finiteValues(variances.map((variance, leaf) => Math.sqrt(variance) / expected[leaf]));
  const smallest = Math.min(1 / 8, 2 * quantile(deviations, 0.1) || 1);
  const sizes: number[] = [];
  for (let size = LARGEST_EFFECT; size >= smallest; size /= EFFECT_RATIO) sizes.push(size);
  return sizes;
}

/** What counts as one event. Whole numbers that scatter about as counts do are counts. */
function unitOf({ observed, noise }: Forecast): number {
  return noise.grain > 0.5 && noise.grain < 100 && observed.every(Number.isInteger) ? 1 : noise.grain;
}

/**
 * An ordinary leaf is a mixture of negative binomials about `background` times its expected amount. A struck leaf is
 * one about a multiple of that. Small leaves fit either, so the evidence follows the volume.
 */
export function weighEvidence(forecast: Forecast, background: number): Evidence {
  const { observed, expected, variances, noise } = forecast;
  const sizes = effectSizes(forecast);
  const effects = [TOTAL_EFFECT, ...sizes].flatMap((size) => [size, -size]);
  const factors = effects.map(Math.exp);
  const unevenness = effects.map((effect) => Math.min(MOST_UNEVEN, UNEVENNESS * Math.abs(effect)) ** 2);
  const logTails = noise.tails.map(Math.log);
  const logSpared = Math.log(SPARED);
  const logStruck = Math.log(1 - SPARED);
  const unit = unitOf(forecast);
  const width = effects.length + 2;
  const rows = new Float64Array(observed.length * width);
  const struck = new Float64Array(effects.length);
  let ordinary = 0;
  for (let leaf = 0; leaf < observed.length; leaf++) {
    rows[(leaf + 1) * width - 1] = 1;
    if (!(expected[leaf] > 0)) continue;
    const count = observed[leaf] / unit;
    const mean = (background * expected[leaf]) / unit;
    const relative = variances[leaf] / expected[leaf] ** 2;
    const counting = unit / expected[leaf];
    // The squared coefficient of variation of the leaf's rate: what counting noise leaves of its variance.
    const excess = Math.max(relative - counting, relative / 100);
    const total = excess + (relative - excess) / background;
    let usual = -Infinity;
    for (let k = 0; k < TAIL_WIDTHS.length; k++) {
      const shape = 1 / (excess + (TAIL_WIDTHS[k] - 1) * total);
      const odds = mean / shape;
      usual = logSum(usual, logTails[k] + normaliser(count, shape) + kernel(count, odds, Math.log(odds), shape));
    }
    let shape = 0;
    let base = 0;
    let logOdds = 0;
    for (let k = 0; k < effects.length; k++) {
      if (k === 0 || unevenness[k] !== unevenness[k - 1]) {
        shape = 1 / (excess + unevenness[k] * (1 + excess));
        logOdds = Math.log(mean / shape);
        base = logStruck + normaliser(count, shape);
      }
      struck[k] = base + kernel(count, (mean * factors[k]) / shape, logOdds + effects[k], shape);
      if (struck[k] - MOST_EVIDENCE > usual) usual = struck[k] - MOST_EVIDENCE;
    }
    ordinary += usual;
    let heat = 0;
    for (let k = 0; k < effects.length; k++) {
      const ratio = logSum(logSpared, struck[k] - usual);
      rows[leaf * width + k] = ratio;
      if (ratio > heat) heat = ratio;
    }
    rows[leaf * width + effects.length] = heat;
  }
  return { effects, rows, ordinary };
}
