// What can be said of a view without labels: how far its peaks stand out, and whether other views agree.
import { mad, median, quantileInPlace } from "@tsad/core";
import { mainPeriod } from "@tsad/kernels";
import { evenSample } from "../tail-bound.js";
import type { Habits } from "./habits.js";
import type { Kind, Layer, Survey } from "./views.js";
import type { WindowSums } from "./window-sums.js";

/** A view's median, and its 0.9 and 0.99 quantiles above that, on ordinary rows. */
export interface Norm {
  centre: number;
  unit: number;
  rare: number;
  /** From the 0.25 to the 0.6 quantile, which an anomaly in a third of the rows leaves alone. */
  low: number;
}

export interface Candidate {
  layer: Layer;
  kind: Kind;
  /** The same view of ordinary rows. */
  usual: Float32Array;
  norm: Norm;
  /** Each entry's excess over the median; 0 where it is hidden. */
  excess: Float32Array;
  top: number;
  traits: Record<string, number>;
}

const SAMPLE = 2000;
/** Single precision rounds to about this share of the standardised values. */
const ROUNDING = 2e-3;
/** Longer periods are seasons, and not beats. */
const LONGEST_BEAT = 600;

const PLAIN_SHARE = 0.35;

const norms = new WeakMap<Float32Array, Norm>();
const softLog = (share: number): number => Math.log(share + 0.003);

function normOf(view: Float32Array): Norm {
  let norm = norms.get(view);
  if (!norm) {
    const sample = evenSample(view, SAMPLE);
    const [lower, centre, upper, high, highest] = [0.25, 0.5, 0.6, 0.9, 0.99].map((q) => quantileInPlace(sample, q));
    norm = { centre, unit: high - centre, rare: highest - centre, low: upper - lower };
    norms.set(view, norm);
  }
  return norm;
}

/** 1 for each entry whose surroundings hold too little of `hidden` to matter. */
function visibleEntries({ window, stride }: Layer, count: number, hidden?: WindowSums): Uint8Array {
  const visible = new Uint8Array(count).fill(1);
  const margin = 1 + (window >> 1) + stride;
  for (let i = 0; hidden && i < count; i++) {
    if (hidden.sum(i * stride - margin, i * stride + window + margin) > window / 8) visible[i] = 0;
  }
  return visible;
}

export function excessOf(view: Float32Array, centre: number, visible?: Uint8Array): Float32Array {
  const excess = new Float32Array(view.length);
  for (let i = 0; i < view.length; i++)
    if (view[i] > centre && (!visible || visible[i] === 1)) excess[i] = view[i] - centre;
  return excess;
}

/** The maxima of blocks that top both of their neighbours, highest first. */
export function separatePeaks(values: ArrayLike<number>, block: number): Float64Array {
  const maxima = new Float64Array(Math.ceil(values.length / block) + 2);
  for (let start = 0, at = 1; start < values.length; start += block, at++) {
    let most = 0;
    for (let i = Math.min(values.length, start + block) - 1; i >= start; i--) if (values[i] > most) most = values[i];
    maxima[at] = most;
  }
  return maxima
    .filter((most, at) => most >= maxima[at - 1] && most > maxima[at + 1])
    .sort()
    .reverse();
}

function peakTraits(excess: Float32Array, peaks: Float64Array, layer: Layer, norm: Norm): Record<string, number> {
  const [top] = peaks;
  let [squares, high] = [0, 0];
  for (let i = 0; i < excess.length; i++) {
    squares += excess[i] * excess[i];
    if (excess[i] > top / 2) high++;
  }
  return {
    unit: softLog(Math.min(1, norm.unit / top)),
    rare: softLog(Math.min(1, norm.rare / top)),
    low: softLog(Math.min(1, norm.low / top)),
    energy: softLog(Math.sqrt(squares / excess.length) / top),
    second: (peaks[1] ?? 0) / top,
    fourth: (peaks[3] ?? 0) / top,
    tenth: (peaks[9] ?? 0) / top,
    floor: Math.min(3, softLog(Math.abs(norm.centre) / top)),
    breadth: Math.log((high * layer.stride + 1) / (layer.window + 4)),
  };
}

/** The entry of a layer that is about this row. */
export function entryAt({ window, stride }: Layer, count: number, row: number): number {
  return Math.max(0, Math.min(count - 1, Math.round((row - (window - 1) / 2) / stride)));
}

function addAgreement(candidates: Candidate[]): void {
  const trust = candidates.map(({ traits, top }) => 1 / (top * top * (Math.exp(traits.energy) + 0.02)));
  const support = candidates.map(({ layer, excess, top }) => {
    const row = excess.indexOf(top) * layer.stride + (layer.window - 1) / 2;
    let total = 0;
    for (const [i, other] of candidates.entries())
      total += trust[i] * other.excess[entryAt(other.layer, other.excess.length, row)] ** 2;
    return total;
  });
  const most = Math.max(...support);
  for (const [i, { traits }] of candidates.entries()) traits.agreement = support[i] / most;
}

/** What kind of series this is: smooth or noisy, with beats or seasons, and with shapes that recur or not. */
export function seriesTraits({ values, errors, layers }: Survey, { periods }: Habits): Record<string, number> {
  const period = mainPeriod(periods)?.rows ?? 0;
  const strength = Math.max(0, ...periods.map((one) => one.strength));
  const beat = period >= 8 && period <= LONGEST_BEAT ? period : 0;
  let repeats = 0;
  for (let row = 1; row < values.length; row++) if (values[row] === values[row - 1]) repeats++;
  const novelty = (window: number): number => {
    const view = layers.findLast((layer) => layer.window <= window)?.views.shape1;
    return view ? normOf(view).centre * Math.sqrt(Math.min(window, 32)) : 1;
  };
  return {
    beat,
    noise: softLog(median(evenSample(errors, SAMPLE))),
    beats: beat > 0 ? strength : 0,
    seasons: period > LONGEST_BEAT ? strength : 0,
    repeats: repeats / values.length,
    novelty16: novelty(16),
    novelty64: novelty(64),
    novelty256: novelty(256),
  };
}

/** The views of `layers` that rise anywhere, measured against the same views of ordinary rows. */
export function candidatesOf(
  layers: Layer[],
  ordinary: Layer[],
  series: Record<string, number>,
  hidden?: WindowSums,
): Candidate[] {
  const { beat, ...shared } = series;
  const candidates = layers.flatMap((layer, index) => {
    const views = Object.entries(layer.views) as [Kind, Float32Array][];
    const visible = visibleEntries(layer, views[0][1].length, hidden);
    const beats = beat > 0 ? Math.max(-4, Math.min(4, Math.log2(layer.window / beat))) : 0;
    return views.flatMap(([kind, view]): Candidate[] => {
      const usual = ordinary[index].views[kind];
      if (!usual) return [];
      const norm = normOf(usual);
      const excess = excessOf(view, norm.centre, visible);
      const peaks = separatePeaks(excess, Math.max(2 * layer.window, 32) / layer.stride);
      if (!(peaks[0] > ROUNDING)) return [];
      const traits = {
        ...peakTraits(excess, peaks, layer, norm),
        ...shared,
        length: Math.log2(layer.window),
        beatsSpanned: beats,
        beatMismatch: Math.abs(beats),
      };
      return [{ layer, kind, usual, norm, excess, top: peaks[0], traits }];
    });
  });
  addAgreement(candidates);
  return candidates;
}

/** Whether the forecast errors are a good part of what the season leaves, as in noise and not in a wave. */
export function isPlainNoise({ rest, errors }: Survey): boolean {
  const spread = mad(evenSample(rest, 5000));
  return spread > 0.01 && median(evenSample(errors, 5000)) > PLAIN_SHARE * spread;
}
