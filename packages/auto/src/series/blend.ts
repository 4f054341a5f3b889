import type { Candidate } from "./traits.js";
import type { Layer } from "./views.js";

/** A trait's weight in any view, its further weight per step of window length, and in views of shape. */
export type TraitWeights = readonly [always: number, perLength: number, forShapes: number];

export interface BlendWeights {
  kinds: Record<string, number>;
  traits: Record<string, TraitWeights>;
}

/** Above this many units, a view grows logarithmically, so that one giant peak leaves the others visible. */
const KNEE = 10;
const NEGLIGIBLE = 0.002;
/** Blending cubes favours the few views that see a change over the many that do not. */
export const POWER = 3;

/** A candidate's traits with its window length, and the three factors by which `TraitWeights` are multiplied. */
export function inputsOf({ layer, kind, traits }: Candidate): [Record<string, number>, TraitWeights] {
  const length = Math.log2(layer.window) / 2 - 2.5;
  return [{ ...traits, length }, [1, length, Number(kind.startsWith("shape"))]];
}

/** How much to trust each view; the shares add up to 1. */
export function sharesOf(candidates: Candidate[], weights: BlendWeights): number[] {
  const logits = candidates.map((candidate) => {
    const [traits, [, length, isShape]] = inputsOf(candidate);
    let logit = weights.kinds[candidate.kind] ?? 0;
    for (const name in weights.traits) {
      const [always, perLength, forShapes] = weights.traits[name];
      logit += traits[name] * (always + perLength * length + forShapes * isShape);
    }
    return logit;
  });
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
