// How far a leaf strays from one period to the next, learnt from all leaves together, so that four steps are enough.
import { mean, median, quantile } from "@tsad/core";
import type { Reading } from "./cube.js";

/** The variance of an amount with mean m is `grain` × m + `spread` × m², as of a count whose rate itself varies. */
export interface Noise {
  grain: number;
  spread: number;
  /** How often the variance is each of `TAIL_WIDTHS` times that. */
  tails: number[];
  /** How many independent differences the estimate rests on. */
  freedom: number;
}

export const TAIL_WIDTHS = [1, 5, 25];
/** A squared deviation past this, three deviations, is left out of an estimate. */
export const OUTLYING = 9;
/** The mean of a chi-squared variable that is below `OUTLYING`, and its median. */
const TRIMMED_MEAN = 0.973;
export const CHI_SQUARED_MEDIAN = 0.455;
/** Data with no noise at all are held to a twentieth of a percent. */
const LEAST_SPREAD = 0.0005 ** 2;
const ROUNDS = 40;

export function varianceOf({ grain, spread }: Noise, amount: number): number {
  return amount * (grain + spread * amount);
}

/** Each `square` has the mean grain + spread × `size`: it is Pearson's statistic for two amounts having one rate. */
function differences(history: readonly Reading[], sample: Int32Array): { squares: number[]; sizes: number[] } {
  const squares: number[] = [];
  const sizes: number[] = [];
  for (let h = 1; h < history.length; h++) {
    const a = history[h - 1];
    const b = history[h];
    for (const leaf of sample) {
      const both = a.amounts[leaf] + b.amounts[leaf];
      const part = a.exposures[leaf] / (a.exposures[leaf] + b.exposures[leaf]);
      // With very unequal exposures the statistic is too skewed to be trimmed.
      if (!(both > 0 && part > 0.2 && part < 0.8)) continue;
      const size = both * part * (1 - part);
      squares.push((a.amounts[leaf] - both * part) ** 2 / size);
      sizes.push(2 * size);
    }
  }
  return { squares, sizes };
}

/** The weights of a mixture of normal distributions, by EM. Half a case of each keeps the tails open on little data. */
function tailWeights(squares: readonly number[]): number[] {
  const widest = TAIL_WIDTHS[TAIL_WIDTHS.length - 1];
  const densities = TAIL_WIDTHS.map((width) =>
    Float64Array.from(squares, (square) => Math.exp(square / widest / 2 - square / width / 2) / Math.sqrt(width)),
  );
  let weights = TAIL_WIDTHS.map((width) => 1 / width);
  for (let round = 0; round < ROUNDS / 2; round++) {
    const mixed = new Float64Array(squares.length);
    for (const [k, density] of densities.entries())
      for (let i = 0; i < mixed.length; i++) mixed[i] += weights[k] * density[i];
    weights = densities.map((density, k) => {
      let cases = 0;
      for (let i = 0; i < mixed.length; i++) cases += density[i] / mixed[i];
      return (weights[k] * cases + 0.5) / (squares.length + 0.5 * TAIL_WIDTHS.length);
    });
  }
  return weights;
}

/** A gamma regression of the squared differences on their sizes, by multiplicative updates, with outliers trimmed. */
export function fitNoise(history: readonly Reading[], sample: Int32Array): Noise {
  const { squares, sizes } = differences(history, sample);
  if (squares.length === 0) return { grain: 1, spread: LEAST_SPREAD, tails: [0.9, 0.09, 0.01], freedom: Infinity };
  const leastGrain = LEAST_SPREAD * Math.min(median(sizes), mean(sizes));
  // The fit climbs from below, so that it stops at the calm leaves. Ties say nothing of the size of a difference.
  const untied = [...squares.keys()].filter((i) => squares[i] > 0).sort((a, b) => sizes[b] - sizes[a]);
  const largest = untied.slice(0, Math.max(8, untied.length / 10));
  const start = (values: number[]): number => quantile(values, 0.25) || 0;
  let grain = Math.max(leastGrain, 4 * start(untied.map((i) => squares[i])));
  let spread = Math.max(LEAST_SPREAD, start(largest.map((i) => squares[i] / sizes[i])));
  for (let round = 0; round < ROUNDS; round++) {
    let seen = 0;
    let due = 0;
    let seenBySize = 0;
    let dueBySize = 0;
    for (let i = 0; i < squares.length; i++) {
      const weight = 1 / (grain + spread * sizes[i]);
      const ratio = squares[i] * weight;
      if (ratio > OUTLYING) continue;
      seen += ratio * weight;
      due += weight;
      seenBySize += ratio * weight * sizes[i];
      dueBySize += weight * sizes[i];
    }
    grain = Math.max(leastGrain, (grain * seen) / due / TRIMMED_MEAN || 0);
    spread = Math.max(LEAST_SPREAD, (spread * seenBySize) / dueBySize / TRIMMED_MEAN || 0);
  }
  const tails = tailWeights(squares.map((square, i) => square / (grain + spread * sizes[i])));
  // Neighbouring differences share a period, so three are worth two.
  return { grain, spread, tails, freedom: (2 * squares.length) / 3 };
}
