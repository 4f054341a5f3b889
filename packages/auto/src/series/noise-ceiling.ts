// How high chance alone would raise the blend, judged from its lesser peaks.
import { quantileInPlace } from "@tsad/core";
import { evenSample } from "../tail-bound.js";
import { type Candidate, separatePeaks } from "./traits.js";

/** Each is an exponent: the ceiling is a product of powers. */
export type CeilingWeights = Record<string, number>;

/** Heights are at most 1, and nearly all 0 in a flat series. */
const FLOOR = 0.02;

/** The logarithms that the ceiling is made of. `top` is the highest of the scored rows, which may be other rows. */
export function ceilingTraits(
  ordinary: Float64Array,
  top: number,
  candidates: Candidate[],
  shares: number[],
): Record<string, number> {
  const length = candidates.reduce((sum, { layer }, i) => sum + shares[i] * Math.log(layer.window + 4), 0);
  const peaks = separatePeaks(ordinary, Math.ceil(Math.max(16, Math.min(Math.exp(length), ordinary.length / 50))));
  const sample = evenSample(ordinary, 5000);
  const relative = (height = 0): number => Math.log(height / top + FLOOR);
  const [high, higher] = [0.75, 0.9].map((q) => relative(quantileInPlace(sample, q)));
  const shortness = Math.sqrt(1000 / ordinary.length);
  return {
    constant: 1,
    third: relative(peaks[2]),
    sixth: relative(peaks[5]),
    twelfth: relative(peaks[11]),
    twentyFourth: relative(peaks[23]),
    high,
    higher,
    length: length - 3,
    rows: Math.log(ordinary.length / 5000),
    shortness: Math.min(2, shortness),
  };
}

export function noiseCeiling(traits: Record<string, number>, top: number, weights: CeilingWeights): number {
  return top * Math.exp(Object.entries(weights).reduce((sum, [name, weight]) => sum + weight * traits[name], 0));
}
