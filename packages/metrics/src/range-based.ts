import { InputError, knownOptions, mean, preview, suggest } from "@tsad/core";
import { eventsOf } from "./events.js";
import { fScore } from "./f-score.js";
import { type Binary, checkRange } from "./inputs.js";
import { type Interval, mapOverlaps } from "./intervals.js";

export type RangeSide = "precision" | "recall";
/** The weight, above 0, of a position (from 1) in a range of the given length. */
export type PositionalBias = (position: number, length: number, side: RangeSide) => number;
/** By how much, at least 1, to divide the reward of a range that is covered in `overlaps` pieces (two or more). */
export type Cardinality = (overlaps: number, side: RangeSide) => number;

export const POSITIONAL_BIASES = {
  flat: (): number => 1,
  front: (position: number, length: number): number => length - position + 1,
  middle: (position: number, length: number): number => Math.min(position, length - position + 1),
  back: (position: number): number => position,
};

export const CARDINALITIES = {
  one: (): number => 1,
  reciprocal: (overlaps: number): number => overlaps,
};

export interface RangeOptions {
  /** "ranges" as they are; "classical" cuts all ranges into single rows, and "numenta" the predicted ones. */
  mode?: "ranges" | "classical" | "numenta";
  beta?: number;
  /** The share of recall that a real range earns just by being touched. */
  alpha?: number;
  gamma?: keyof typeof CARDINALITIES | Cardinality;
  deltaP?: keyof typeof POSITIONAL_BIASES | PositionalBias;
  deltaR?: keyof typeof POSITIONAL_BIASES | PositionalBias;
}

const RANGE_OPTIONS = ["mode", "beta", "alpha", "gamma", "deltaP", "deltaR"] as const;
export const RANGE_ALIASES = { alphaR: "alpha" } as const;

export type RangeScores = { precision: number; recall: number; fScore: number };

function choose<Choice>(option: string, given: string | Choice, known: Record<string, Choice>): Choice {
  if (typeof given === "function") return given;
  const name = String(given);
  if (Object.hasOwn(known, name)) return known[name];
  throw new InputError(`${option} cannot be ${preview(given)}.${suggest(name, Object.keys(known))}`);
}

function singleRows(ranges: Interval[]): Interval[] {
  return ranges.flatMap(([start, end]) => Array.from({ length: end - start }, (_, i) => [start + i, start + i + 1]));
}

/** The real and the predicted ranges as a mode sees them. */
export function rangesOf(labels: Binary, predictions: Binary, mode = "ranges"): [Interval[], Interval[]] {
  const [cutsReal, cutsPredicted] = choose("mode", mode, {
    ranges: [false, false],
    classical: [true, true],
    numenta: [false, true],
  });
  const [real, predicted] = eventsOf(labels, predictions);
  return [cutsReal ? singleRows(real) : real, cutsPredicted ? singleRows(predicted) : predicted];
}

function coveredShare(
  [start, end]: Interval,
  pieces: readonly Interval[],
  delta: PositionalBias,
  side: RangeSide,
): number {
  let covered = 0;
  let total = 0;
  for (let row = start, piece = 0; row < end; row++) {
    const weight = delta(row - start + 1, end - start, side);
    if (!(weight > 0 && weight < Infinity)) throw new InputError(`A positional bias must be above 0, not ${weight}.`);
    if (piece < pieces.length && pieces[piece][1] <= row) piece++;
    if (piece < pieces.length && pieces[piece][0] <= row) covered += weight;
    total += weight;
  }
  return covered / total;
}

/**
 * Range-based precision and recall in O(rows). A side with no ranges scores 0.
 * @see Tatbul et al. (2018), "Precision and Recall for Time Series", arXiv:1803.03639
 */
export function rangeBased(labels: Binary, predictions: Binary, given: RangeOptions = {}): RangeScores {
  const options = knownOptions("rangeBased", given, RANGE_OPTIONS, RANGE_ALIASES);
  const { mode, beta = 1, alpha = 0 } = options;
  checkRange("beta", beta, 0, 1e100);
  checkRange("alpha", alpha, 0, 1);
  const gamma = choose<Cardinality>("gamma", options.gamma ?? "one", CARDINALITIES);
  const deltaP = choose<PositionalBias>("deltaP", options.deltaP ?? "flat", POSITIONAL_BIASES);
  const deltaR = choose<PositionalBias>("deltaR", options.deltaR ?? "flat", POSITIONAL_BIASES);
  const reward = (side: RangeSide, ranges: Interval[], others: Interval[]): number => {
    const [delta, existence] = side === "recall" ? [deltaR, alpha] : [deltaP, 0];
    const rewards = mapOverlaps(ranges, others, (range, pieces) => {
      if (pieces.length === 0) return 0;
      const divisor = pieces.length > 1 ? gamma(pieces.length, side) : 1;
      if (!(divisor >= 1)) throw new InputError(`A cardinality function must give at least 1, not ${divisor}.`);
      return existence + ((1 - existence) * coveredShare(range, pieces, delta, side)) / divisor;
    });
    return rewards.length === 0 ? 0 : mean(rewards);
  };
  const [real, predicted] = rangesOf(labels, predictions, mode);
  const precision = reward("precision", predicted, real);
  const recall = reward("recall", real, predicted);
  return { precision, recall, fScore: fScore(precision, recall, beta) };
}
