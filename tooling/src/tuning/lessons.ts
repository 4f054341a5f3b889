// A labelled series cut down to what fitting the blend needs: its views at a weighted sample of rows.
import { lowerBound, sum } from "@tsad/core";
import { binaryToIntervals } from "@tsad/metrics";
import { blend, heightIn, POWER } from "../../../packages/auto/src/series/blend.js";
import type { Candidate } from "../../../packages/auto/src/series/traits.js";
import type { Example } from "../quality/corpus.js";

/** The rows that should be found come first. The others stand for the whole series. */
export const WANTED = 64;
export const ROWS = WANTED + 448;

export interface Lesson {
  name: string;
  views: { kind: string; traits: Record<string, number>; powers: Float32Array }[];
  /** How much of a hit each row is, and how many rows it stands for. */
  credits: Float64Array;
  counts: Float64Array;
}

export function drawEvenly(chances: Float64Array, count: number): number[] {
  const running = chances.slice();
  for (let row = 1; row < running.length; row++) running[row] += running[row - 1];
  const total = running[running.length - 1];
  return Array.from({ length: count }, (_, i) => lowerBound(running, ((i + 0.5) / count) * total));
}

/** Labels with the partial credit that VUS gives near an event, averaged over its tolerances. */
function creditsOf({ labels, window }: Example): Float64Array {
  const credits = Float64Array.from(labels);
  const events = binaryToIntervals(labels);
  for (let gap = 1; 2 * gap <= window; gap++) {
    let credit = 0;
    for (let tolerance = 2 * gap; tolerance <= window; tolerance++)
      credit += Math.sqrt(1 - gap / tolerance) / (window + 1);
    for (const row of events.flatMap(([start, end]) => [start - gap, end - 1 + gap]))
      if (row in credits) credits[row] = Math.max(credits[row], credit);
  }
  return credits;
}

/** Mostly the labelled rows, with more weight on those of short events, and a little of their surroundings. */
function wantedRows({ labels }: Example, credits: Float64Array): number[] {
  const events = binaryToIntervals(labels);
  const labelled = sum(labels);
  const nearShare = 0.35 * Math.min(1, labelled / Math.max(1e-9, sum(credits) - labelled));
  const wanted = credits.map((credit) => nearShare * credit);
  for (const [start, end] of events) wanted.fill(0.7 + (0.3 * labelled) / events.length / (end - start), start, end);
  return drawEvenly(wanted, WANTED);
}

/** Rows that some view raises are the ones that can be ranked wrongly, so they are drawn more often. */
function chancesOf(candidates: Candidate[], credits: Float64Array): Float64Array {
  const trust = candidates.map(({ traits }) => 1 / (Math.exp(traits.energy) + 0.02));
  const hardness = blend(candidates, trust, credits.length).map((height) => height ** 4);
  const [hard, credited] = [sum(hardness), sum(credits)];
  return hardness.map((own, row) => (0.65 * own) / hard + (0.15 * credits[row]) / credited + 0.2 / credits.length);
}

function powerAt(candidate: Candidate): (row: number) => number {
  const { layer, excess } = candidate;
  const height = heightIn(candidate);
  return (row) => {
    const position = Math.max(0, Math.min(excess.length - 1, (row - (layer.window - 1) / 2) / layer.stride));
    const [before, after] = [Math.floor(position), Math.ceil(position)].map((entry) => height(excess[entry]) ** POWER);
    return before + (after - before) * (position % 1);
  };
}

export function lessonOf(example: Example, candidates: Candidate[]): Lesson {
  const credits = creditsOf(example);
  const chances = chancesOf(candidates, credits);
  const rows = [...wantedRows(example, credits), ...drawEvenly(chances, ROWS - WANTED)];
  return {
    name: example.name,
    views: candidates.map((view) => ({
      kind: view.kind,
      traits: view.traits,
      powers: Float32Array.from(rows, powerAt(view)),
    })),
    credits: Float64Array.from(rows, (row) => credits[row]),
    counts: Float64Array.from(rows, (row) => 1 / chances[row] / (ROWS - WANTED)),
  };
}
