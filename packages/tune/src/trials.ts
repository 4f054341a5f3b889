import type { Params } from "./space.js";

export interface Target {
  name: string;
  direction: "minimize" | "maximize";
}

export interface Trial {
  /** From 0. */
  number: number;
  params: Params;
  state: "running" | "complete" | "pruned" | "failed";
  /** One per target, once complete. */
  values?: number[];
  /** The first target's values along the way. */
  reports: [step: number, value: number][];
  seconds?: number;
  /** Why it failed. */
  error?: string;
}

/** What turns a target's values into ones where lower is better. */
export const signOf = ({ direction }: Target): number => (direction === "minimize" ? 1 : -1);

function lossesOf(trial: Trial, targets: readonly Target[]): number[] {
  return targets.map((target, i) => signOf(target) * (trial.values as number[])[i]);
}

const dominates = (a: number[], b: number[]): boolean =>
  a.every((loss, i) => loss <= b[i]) && a.some((loss, i) => loss < b[i]);

/** The complete trials in layers: those that no other beats on every target, then those of the rest, and so on. */
export function paretoLayers(trials: readonly Trial[], targets: readonly Target[]): Trial[][] {
  const entries = trials
    .filter(({ state }) => state === "complete")
    .map((trial) => ({ trial, losses: lossesOf(trial, targets) }));
  // In this order a trial can be beaten only by those before it.
  entries.sort((a, b) => a.losses.reduce((order, loss, i) => order || loss - b.losses[i], 0));
  if (targets.length === 1) return entries.map(({ trial }) => [trial]);
  const layers: (typeof entries)[] = [];
  for (const entry of entries) {
    const layer = layers.find((others) => !others.some(({ losses }) => dominates(losses, entry.losses)));
    if (layer) layer.push(entry);
    else layers.push([entry]);
  }
  return layers.map((layer) => layer.map(({ trial }) => trial));
}

/** The most balanced first: by the distance from the best of each target, with each scaled to its range in the layer. */
export function byBalance(layer: readonly Trial[], targets: readonly Target[]): Trial[] {
  const losses = layer.map((trial) => lossesOf(trial, targets));
  const totals = layer.map(() => 0);
  for (const i of targets.keys()) {
    const [least, most] = [Math.min, Math.max].map((pick) => pick(...losses.map((each) => each[i])));
    for (const [at, each] of losses.entries()) totals[at] += ((each[i] - least) / (most - least || 1)) ** 2;
  }
  return [...layer.keys()].sort((a, b) => totals[a] - totals[b]).map((at) => layer[at]);
}

/** The loneliest first, by the gaps between their neighbours on each target. */
export function bySpread(layer: readonly Trial[], targets: readonly Target[]): Trial[] {
  const room = new Map(layer.map((trial) => [trial, 0]));
  for (const i of targets.keys()) {
    const value = (trial: Trial): number => (trial.values as number[])[i];
    const sorted = layer.toSorted((a, b) => value(a) - value(b));
    const range = value(sorted[sorted.length - 1]) - value(sorted[0]) || 1;
    for (const [at, trial] of sorted.entries()) {
      const gap = at === 0 || at === sorted.length - 1 ? 2 : (value(sorted[at + 1]) - value(sorted[at - 1])) / range;
      room.set(trial, (room.get(trial) as number) + gap);
    }
  }
  return layer.toSorted((a, b) => (room.get(b) as number) - (room.get(a) as number));
}
