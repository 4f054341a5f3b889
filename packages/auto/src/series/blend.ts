import type { Candidate } from "./traits.js";
import type { Layer } from "./views.js";

/** A network with one hidden layer, which gives a view the logarithm of its trust. */
export interface BlendWeights {
  /** For each trait, each kind of view and `constant`, a weight for each hidden unit. */
  inputs: Record<string, number[]>;
  outputs: number[];
}

/** Above this many units, a view grows logarithmically, so that one giant peak leaves the others visible. */
const KNEE = 10;
const NEGLIGIBLE = 0.002;
/** Blending cubes favours the few views that see a change over the many that do not. */
export const POWER = 3;

function trustIn({ kind, traits }: Candidate, { inputs, outputs }: BlendWeights): number {
  const units = inputs.constant.map((constant, unit) => constant + inputs[kind][unit]);
  for (const name in traits)
    for (let unit = 0; unit < units.length; unit++) units[unit] += traits[name] * inputs[name][unit];
  return units.reduce((total, value, unit) => total + outputs[unit] * Math.max(0, value), 0);
}

/** How much to trust each view; the shares add up to 1. */
export function sharesOf(candidates: Candidate[], weights: BlendWeights): number[] {
  const logits = candidates.map((candidate) => trustIn(candidate, weights));
  const highest = Math.max(...logits);
  const odds = logits.map((logit) => Math.exp(logit - highest));
  const total = odds.reduce((sum, value) => sum + value, 0);
  return odds.map((value) => value / total);
}

/** A view's excess as a share of its own top. */
export function heightIn({ norm, top }: Candidate): (excess: number) => number {
  const knee = KNEE * (norm.unit + 0.002 * top);
  const full = Math.asinh(top / knee);
  return (excess) => Math.asinh(excess / knee) / full;
}

function spread(entries: Float64Array, { window, stride }: Layer, into: Float64Array): void {
  const last = entries.length - 1;
  for (let row = 0; row < into.length; row++) {
    const position = Math.max(0, Math.min(last, (row - (window - 1) / 2) / stride));
    const entry = Math.floor(position);
    into[row] += entries[entry] + (entries[Math.min(last, entry + 1)] - entries[entry]) * (position - entry);
  }
}

/** One height per row from all views. `excessFor` gives the entries to use in place of a candidate's own. */
export function blend(
  candidates: Candidate[],
  shares: number[],
  rows: number,
  excessFor: (candidate: Candidate) => Float32Array = ({ excess }) => excess,
): Float64Array {
  const byLayer = new Map<Layer, Float64Array>();
  for (const [index, candidate] of candidates.entries()) {
    if (shares[index] < NEGLIGIBLE) continue;
    const [excess, height] = [excessFor(candidate), heightIn(candidate)];
    const sums = byLayer.get(candidate.layer) ?? new Float64Array(excess.length);
    byLayer.set(candidate.layer, sums);
    for (let i = 0; i < excess.length; i++) {
      if (excess[i] === 0) continue;
      const value = height(excess[i]);
      sums[i] += shares[index] * value * value * value;
    }
  }
  const heights = new Float64Array(rows);
  for (const [layer, sums] of byLayer) spread(sums, layer, heights);
  for (let row = 0; row < rows; row++) heights[row] = Math.cbrt(heights[row]);
  return heights;
}
