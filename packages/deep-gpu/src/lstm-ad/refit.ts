import { createMatrix, type Matrix, sum } from "@tsad/core";
import { multiply, timesOwnTranspose, transpose, whitening } from "@tsad/kernels";
import type { Weights } from "../engine/weights.js";

/** The ridges to try, as shares of the mean squared length of the hidden units' columns. */
export const RIDGES = [0.001, 0.03, 1];

/**
 * Corrects the output layer by ridge regression on its errors. A layer trained under dropout forecasts too little, and
 * the last steps of training leave it noisy. Each row of `hidden` ends with a 1, for the bias.
 */
export function refitHead(weights: Weights, hidden: Matrix, errors: Matrix, share: number): Weights {
  const { width } = hidden;
  const across = transpose(hidden);
  const gram = multiply(across, hidden).values;
  const ridge = (share * sum(gram.filter((_, i) => i % (width + 1) === 0))) / width;
  const factor = whitening(
    createMatrix(
      width,
      width,
      gram.map((value, i) => (i % (width + 1) === 0 ? value + ridge : value)),
    ),
  );
  if (!factor) return weights;
  const { values: change } = multiply(timesOwnTranspose(factor), multiply(across, errors));
  const units = width - 1;
  return {
    ...weights,
    "head.weight": weights["head.weight"].map(
      (value, i) => value + change[(i % units) * errors.width + Math.floor(i / units)],
    ),
    "head.bias": weights["head.bias"].map((value, output) => value + change[units * errors.width + output]),
  };
}
