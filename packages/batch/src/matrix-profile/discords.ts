import { argMax } from "@tsad/core";
import type { Profile } from "@tsad/kernels";

export interface Discord {
  /** The first row of the window. */
  start: number;
  distance: number;
  /** The first row of its neighbour. */
  neighbour: number;
}

export function topDiscords({ distances, neighbours }: Profile, window: number, count: number): Discord[] {
  const left = distances.slice();
  const discords: Discord[] = [];
  for (let start = argMax(left); start >= 0 && discords.length < count; start = argMax(left)) {
    discords.push({ start, distance: distances[start], neighbour: neighbours[start] });
    left.fill(Number.NaN, Math.max(0, start - window + 1), start + window);
  }
  return discords;
}
