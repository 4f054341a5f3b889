import { sumOfLog1p } from "../log-sum.js";

export interface Pareto {
  shape: number;
  scale: number;
}

/** Below this shape the likelihood has no regular maximum, and the fitted tail would end at the largest excess. */
const MIN_SHAPE = -0.5;
const MAX_SHAPE = 1;
const GOLDEN = (Math.sqrt(5) - 1) / 2;
const STEPS = 22;
/** Bounds on the logarithm of 1 + (shape / scale) × the largest excess. */
const SEARCH = [-4, 10];

/**
 * The generalised Pareto distribution of greatest likelihood, with its shape held between −0.5 and 1.
 * Given the ratio of shape to scale the best shape has a closed form, which leaves a search in one variable.
 * @see Grimshaw (1993), "Computing Maximum Likelihood Estimates for the Generalized Pareto Distribution"
 */
export function fitPareto(excesses: Float64Array): Pareto {
  const count = excesses.length;
  let largest = 0;
  for (let i = 0; i < count; i++) if (excesses[i] > largest) largest = excesses[i];
  if (largest === 0) return { shape: 0, scale: 0 };
  const fit = { shape: 0, scale: 0 };
  const cost = (position: number): number => {
    const ratio = Math.expm1(position) || 1e-9;
    const meanLog = sumOfLog1p(excesses, count, ratio / largest) / count;
    fit.shape = Math.min(MAX_SHAPE, Math.max(MIN_SHAPE, meanLog));
    fit.scale = (fit.shape / ratio) * largest;
    return Math.log(fit.shape / ratio) + meanLog + meanLog / fit.shape;
  };
  let [low, high] = SEARCH;
  let left = high - GOLDEN * (high - low);
  let right = low + GOLDEN * (high - low);
  let leftCost = cost(left);
  let rightCost = cost(right);
  for (let step = 0; step < STEPS; step++) {
    if (leftCost < rightCost) {
      high = right;
      right = left;
      rightCost = leftCost;
      left = high - GOLDEN * (high - low);
      leftCost = cost(left);
    } else {
      low = left;
      left = right;
      leftCost = rightCost;
      right = low + GOLDEN * (high - low);
      rightCost = cost(right);
    }
  }
  cost((low + high) / 2);
  return fit;
}

/** The excess that the given share of all excesses passes. */
export function paretoQuantile({ shape, scale }: Pareto, share: number): number {
  const depth = -Math.log(share);
  return shape === 0 ? scale * depth : (scale * Math.expm1(shape * depth)) / shape;
}
