// Fits the noise ceiling by random search: the best event F1 that keeps clean noise quiet.
import { mean, SeededRandom } from "@tsad/core";
import { binaryToIntervals, fScore } from "@tsad/metrics";
import type { BlendWeights } from "../../../packages/auto/src/series/blend.js";
import { diagnose } from "../../../packages/auto/src/series/diagnosis.js";
import type { Habits } from "../../../packages/auto/src/series/habits.js";
import { findHills } from "../../../packages/auto/src/series/hills.js";
import { type CeilingWeights, noiseCeiling } from "../../../packages/auto/src/series/noise-ceiling.js";
import { rounds } from "../../../packages/auto/src/series/rounds.js";
import { isLeftToBaseline } from "../../../packages/auto/src/series/shapes.js";
import type { Survey } from "../../../packages/auto/src/series/views.js";
import type { Example } from "../quality/corpus.js";

/** Every hill that some ceiling might pass, with the real events that it touches. */
export interface Drill {
  name: string;
  family: string;
  rows: number;
  events: number;
  rounds: { top: number; traits: Record<string, number>; hills: { height: number; touches: number[] }[] }[];
}

export interface CeilingFit {
  firstCeiling: CeilingWeights;
  laterCeiling: CeilingWeights;
}

export function drillOf({ name, family, labels }: Example, own: Survey, habits: Habits, weights: BlendWeights): Drill {
  const real = binaryToIntervals(labels);
  const drilled = [...rounds(own, own, habits, new Uint8Array(labels.length), weights)].map(
    ({ heights, top, traits }) => {
      const hills = findHills(heights, 0.3 * top).slice(0, 60);
      const touched = hills.flatMap((hill) => {
        const found = diagnose(own.values, hill, own.values, habits.periods[0]?.rows ?? 0);
        if (!found || (real.length === 0 && isLeftToBaseline(found, traits.plain === 1))) return [];
        const touches = [...real.keys()].filter((i) => real[i][0] < found.end && real[i][1] > found.start);
        return [{ height: hill.height, touches }];
      });
      return { top, traits, hills: touched };
    },
  );
  return { name, family, rows: labels.length, events: real.length, rounds: drilled };
}

/** Counts with each hill passed in part, by how near it is to the ceiling, so that the search has a slope to follow. */
export function outcome(drill: Drill, fit: CeilingFit, sharpness: number): { flagged: number; f1: number } {
  const passes = (ratio: number): number => 1 / (1 + ratio ** -sharpness);
  const found = new Float64Array(drill.events);
  let [flagged, correct, reached] = [0, 0, 1];
  for (const [index, { top, traits, hills }] of drill.rounds.entries()) {
    const limit = noiseCeiling(traits, top, index === 0 ? fit.firstCeiling : fit.laterCeiling);
    for (const { height, touches } of hills) {
      if (height < 0.7 * limit) break;
      const share = reached * passes(height / limit);
      flagged += share;
      if (touches.length > 0) correct += share;
      for (const event of touches) found[event] = Math.max(found[event], share);
    }
    reached *= passes(top / limit);
    if (reached < 0.01) break;
  }
  return { flagged, f1: fScore(correct / Math.max(1, flagged), mean(found) || 0) };
}

/** False events per 10,000 rows that each kind of clean noise may raise, with room for chance. */
const ALLOWED = 0.25;

export function fitCeiling(drills: Drill[], emphasis: Record<string, number>): CeilingFit {
  const groups = new Map<string, Drill[]>();
  for (const drill of drills) {
    const key =
      drill.family === "clean"
        ? `${drill.name} ${drill.rows > 2000}`
        : drill.family in emphasis
          ? drill.family
          : "real";
    groups.set(key, [...(groups.get(key) ?? []), drill]);
  }
  function merit(fit: CeilingFit): number {
    let total =
      -0.01 *
      Object.values(fit)
        .flatMap(Object.values)
        .reduce((sum, weight) => sum + weight ** 2, 0);
    for (const [key, members] of groups) {
      const outcomes = members.map((drill) => outcome(drill, fit, 25));
      const rate = (1e4 * mean(outcomes.map(({ flagged }) => flagged))) / mean(members.map(({ rows }) => rows));
      total +=
        members[0].family === "clean"
          ? -0.05 * Math.max(0, rate - ALLOWED)
          : (emphasis[key] ?? 1) * mean(outcomes.map(({ f1 }) => f1));
    }
    return total;
  }
  const random = new SeededRandom(1);
  const names = Object.keys(drills[0].rounds[0].traits);
  const start: CeilingWeights = { constant: 0.7, sixth: 0.1, high: 0.5, length: -0.2, shortness: 0.2 };
  const first = Object.fromEntries(names.map((name) => [name, start[name] ?? 0]));
  let best: CeilingFit = { firstCeiling: first, laterCeiling: { ...first, constant: 1.2 } };
  for (let step = 0, bestMerit = merit(best); step < 8000; step++) {
    const key = step % 3 === 0 ? "laterCeiling" : "firstCeiling";
    const nudge = (value: number): number =>
      random.uniform() < 0.25 ? value + 0.1 * random.uniform() * random.normal() : value;
    const trial = { ...best, [key]: Object.fromEntries(names.map((name) => [name, nudge(best[key][name])])) };
    const trialMerit = merit(trial);
    if (trialMerit > bestMerit) [best, bestMerit] = [trial, trialMerit];
  }
  return best;
}
