// The scale on which seasons add to the level and the noise has one size: the values, their roots or their logarithms.

import { clip, deviationOf, misfitOf, sampledQuantile } from "./robust.js";
import { SETTINGS } from "./settings.js";

export interface Scale {
  /** `count` is the root that steadies Poisson noise. */
  kind: "plain" | "root" | "count" | "log";
  /** A power of two near the size of the values, which keeps squares in range. */
  unit: number;
  /** Added to each value, in units. */
  offset: number;
}

/** What the values themselves tell, before any fit. */
export interface Support {
  isNonNegative: boolean;
  isWhole: boolean;
  /** Counts that come near zero, whose noise is neither symmetric nor of one size. */
  isSmallCount: boolean;
  /** The step to which the values are rounded; 0 for none. */
  quantum: number;
  median: number;
  /** The 0.1 and 0.9 quantiles. */
  low: number;
  high: number;
  unit: number;
}

const LARGEST = 1e100;
/** Anscombe (1948): with this offset the root of a Poisson count has a deviation near a half, whatever its mean. */
const COUNT_OFFSET = 3 / 8;
/** Rare counts vary less than that, but reach further. Five times this keeps them within their band. */
const COUNT_FLOOR = 0.34;
/** The deviation of rounding to a step of 1 is 1/√12. */
const ROUNDING = 0.29;
const WIDE = 1.4;
const SAMPLE = 384;
/** A course is wide if its 0.9 quantile is `WIDE` times its 0.1 quantile, and calm below this deviation of its logarithm. */
const CALM = 0.2;

export function toScale({ kind, unit, offset }: Scale, value: number): number {
  const shifted = clip(value / unit + offset, LARGEST);
  if (kind === "plain") return shifted;
  if (kind !== "log") return shifted < 0 ? -Math.sqrt(-shifted) : Math.sqrt(shifted);
  // Below zero the logarithm goes on as its tangent.
  return shifted < offset ? Math.log(offset) + (shifted - offset) / offset : Math.log(shifted);
}

export function fromScale({ kind, unit, offset }: Scale, scaled: number): number {
  if (kind === "plain") return (scaled - offset) * unit;
  if (kind !== "log") return (scaled * Math.abs(scaled) - offset) * unit;
  const shifted = Math.exp(Math.min(scaled, 230));
  return (shifted < offset ? (scaled - Math.log(offset)) * offset : shifted - offset) * unit;
}

export function allToScale(scale: Scale, values: Float64Array): Float64Array {
  const scaled = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) scaled[i] = toScale(scale, values[i]);
  return scaled;
}

/** How fast the scale grows with the value there. */
function slopeAt({ kind, unit, offset }: Scale, value: number): number {
  const shifted = Math.max(value / unit, 0) + offset;
  return (kind === "plain" ? 1 : kind === "log" ? 1 / shifted : 0.5 / Math.sqrt(shifted)) / unit;
}

/** The last decimal place that the value uses, within five digits. */
function lastPlace(value: number): number {
  if (Number.isInteger(value)) return 1;
  const first = 10 ** Math.floor(Math.log10(Math.abs(value)));
  for (let place = first; place > 1e-5 * first; place /= 10) {
    if (Math.abs(value / place - Math.round(value / place)) < 2e-7 * Math.abs(value / place)) return place;
  }
  return 0;
}

export function supportOf(values: Float64Array): Support {
  let isNonNegative = true;
  let isWhole = true;
  let leastStep = Infinity;
  let leastSteps = 0;
  let largest = 0;
  for (let i = 0; i < values.length; i++) {
    isNonNegative &&= values[i] >= 0;
    isWhole &&= Number.isInteger(values[i]);
    largest = Math.max(largest, Math.abs(values[i]));
    const step = i > 0 ? Math.abs(values[i] - values[i - 1]) : 0;
    if (step === 0 || step > 1.01 * leastStep) continue;
    leastSteps = step < 0.99 * leastStep ? 1 : leastSteps + 1;
    leastStep = Math.min(leastStep, step);
  }
  const median = sampledQuantile(values, 0.5);
  const low = sampledQuantile(values, 0.1);
  const size = sampledQuantile(values, 0.75, 0, values.length, true) || largest || 1;
  // A step that is large beside the values may be one fault and its end, and not their rounding.
  const isRounding = leastSteps > 2 && leastStep < 0.05 * size;
  const quantum = isRounding ? leastStep : Math.min(leastStep, isWhole || median !== 0 ? lastPlace(median) : 0);
  const unit = 2 ** Math.max(-1000, Math.floor(Math.log2(size)));
  return {
    isNonNegative,
    isWhole,
    isSmallCount: isWhole && isNonNegative && low <= 2 && quantum === 1,
    quantum,
    median,
    low,
    high: sampledQuantile(values, 0.9),
    unit,
  };
}

export function plainScale({ unit, median }: Support): Scale {
  return { kind: "plain", unit, offset: -median / unit };
}

/** The least deviation that the noise is given, so that rounding is no event. */
export function noiseFloor(scale: Scale, { quantum, median, unit, low, high }: Support): number {
  if (scale.kind === "count") return COUNT_FLOOR;
  // A whole step is no rounding in a series that only ever is 0 or 1.
  const rounding = Math.max(ROUNDING * Math.min(quantum, 0.2 * unit), (low === high ? 1e-4 : 1e-12) * unit);
  return rounding * slopeAt(scale, Math.max(median, unit));
}

function candidates(support: Support, hasZeros: boolean): Scale[] {
  const { isNonNegative, isWhole, isSmallCount, unit, low } = support;
  const count: Scale = { kind: "count", unit: 1, offset: COUNT_OFFSET };
  if (isSmallCount) return [count];
  if (!isNonNegative) return [plainScale(support)];
  const root: Scale = { kind: "root", unit, offset: isWhole ? COUNT_OFFSET / unit : 0.01 };
  // Zeros that belong to the series would pile up far below all else.
  const log: Scale[] = low > 0 && !hasZeros ? [{ kind: "log", unit, offset: Math.max(1e-9, (0.05 * low) / unit) }] : [];
  return [plainScale(support), root, ...log];
}

/** Each row's error on a scale, for the rows that are asked for. */
export type Errors = (scale: Scale, rows: Int32Array) => Float64Array;

/** The errors of guesses that were made in the values' own units. */
export function errorsOf(values: Float64Array, guessAt: (row: number) => number): Errors {
  return (scale, rows) => {
    const errors = new Float64Array(rows.length);
    for (let i = 0; i < rows.length; i++)
      errors[i] = toScale(scale, values[rows[i]]) - toScale(scale, guessAt(rows[i]));
    return errors;
  };
}

/** The scale on which the values are likeliest. Rows that are far out on the `first` scale have no say. */
export function chooseScale(values: Float64Array, errorsOn: Errors, support: Support, first?: Scale): Scale {
  const count = Math.min(SAMPLE, values.length);
  const sample = new Int32Array(count);
  for (let i = 0; i < count; i++) sample[i] = Math.floor((i * values.length) / count);
  const errors = errorsOn(first ?? candidates(support, false).at(-1) ?? plainScale(support), sample);
  const limit = 5 * deviationOf(errors, 1e-12);
  const rows = sample.filter((_, i) => Math.abs(errors[i]) <= limit);
  const zeros = rows.reduce((total, row) => total + Number(values[row] === 0), 0);
  const scales = candidates(support, zeros > 0.01 * rows.length);
  if (scales.length === 1) return scales[0];
  // What varies by a good share of itself mostly does so in proportion. What hardly varies is best left as it is.
  const log = scales.find(({ kind }) => kind === "log");
  const isCalm = log !== undefined && deviationOf(errorsOn(log, rows), 0) < CALM;
  const usual = log && (!isCalm || support.high > WIDE * support.low) ? "log" : "plain";
  let best = scales[0];
  let least = Infinity;
  for (const scale of scales) {
    let misfit =
      misfitOf(errorsOn(scale, rows), noiseFloor(scale, support)) + (scale.kind === usual ? 0 : SETTINGS.logEvidence);
    if (scale === log && !isCalm) misfit += SETTINGS.logCost * rows.length;
    for (let i = 0; i < rows.length; i++) misfit -= Math.log(slopeAt(scale, values[rows[i]]) * support.unit);
    if (misfit < least) [best, least] = [scale, misfit];
  }
  return best;
}
