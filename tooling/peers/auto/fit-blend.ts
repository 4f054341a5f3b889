// Fits the weights of the blend by gradient ascent on a smooth form of average precision.
import { lowerBound, SeededRandom, sum } from "@tsad/core";
import { binaryToIntervals } from "@tsad/metrics";
import { type BlendWeights, blend, heightIn, inputsOf, POWER } from "../../../packages/auto/src/series/blend.js";
import { type Candidate, entryAt } from "../../../packages/auto/src/series/traits.js";
import type { Example } from "./corpus.js";

const POSITIVES = 48;
const NEGATIVES = 336;
const ROWS = POSITIVES + NEGATIVES;

/** A series cut down to a weighted sample of rows. The anomalous ones come first. */
export interface Lesson {
  name: string;
  family: string;
  views: { kind: string; traits: Record<string, number>; factors: readonly number[]; powers: Float32Array }[];
  rowWeights: Float64Array;
}

/** Labels with the partial credit that VUS gives near an event. */
function softLabels({ labels, window }: Example): Float64Array {
  const soft = Float64Array.from(labels);
  for (const [start, end] of binaryToIntervals(labels)) {
    for (let gap = 1; 2 * gap < window; gap++) {
      for (const row of [start - gap, end - 1 + gap]) {
        if (row in soft) soft[row] = Math.max(soft[row], 0.8 * (1 - (2 * gap) / window));
      }
    }
  }
  return soft;
}

function drawEvenly(chances: Float64Array, count: number): number[] {
  const running = chances.slice();
  for (let row = 1; row < running.length; row++) running[row] += running[row - 1];
  return Array.from({ length: count }, (_, i) =>
    lowerBound(running, ((i + 0.5) / count) * running[running.length - 1]),
  );
}

export function lessonOf(example: Example, candidates: Candidate[]): Lesson {
  const soft = softLabels(example);
  const trust = candidates.map(({ traits }) => 1 / (Math.exp(traits.energy) + 0.02));
  const hardness = blend(candidates, trust, soft.length).map((height) => height ** 5);
  const total = sum(hardness);
  const chances = hardness.map((hard, row) => (1 - soft[row]) * ((0.8 * hard) / total + 0.2 / soft.length));
  const rows = [...drawEvenly(soft, POSITIVES), ...drawEvenly(chances, NEGATIVES)];
  const perNegative = sum(chances) / NEGATIVES / sum(soft);
  const views = candidates.map((candidate) => {
    const [{ kind, layer, excess }, height, [traits, factors]] = [candidate, heightIn(candidate), inputsOf(candidate)];
    return {
      kind,
      traits,
      factors,
      powers: Float32Array.from(rows, (row) => height(excess[entryAt(layer, excess.length, row)]) ** POWER),
    };
  });
  const rowWeights = Float64Array.from(rows, (row, i) =>
    i < POSITIVES ? 1 / POSITIVES : (perNegative * (1 - soft[row])) / chances[row],
  );
  return { name: example.name, family: example.family, views, rowWeights };
}

/** The slope of the smooth average precision with respect to each row's blended power. */
function precisionSlopes(powers: Float64Array, rowWeights: Float64Array): Float64Array {
  // A logistic function of the difference of logarithms is a ratio of powers.
  const odds = powers.map((power) => (power + 1e-7) ** 4);
  const slopes = new Float64Array(ROWS);
  for (let i = 0; i < POSITIVES; i++) {
    let [hits, flagged] = [0, 0];
    for (let j = 0; j < ROWS; j++) {
      flagged += (rowWeights[j] * odds[j]) / (odds[j] + odds[i]);
      if (j === POSITIVES - 1) hits = flagged;
    }
    for (let j = 0; j < ROWS; j++) {
      const above = odds[j] / (odds[j] + odds[i]);
      const slope =
        (4 * rowWeights[j] * above * (1 - above) * (Number(j < POSITIVES) - hits / flagged)) / flagged / POSITIVES;
      slopes[j] += slope;
      slopes[i] -= slope;
    }
  }
  return slopes.map((slope, j) => slope / (powers[j] + 1e-7));
}

function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

function addSlope(
  { views, rowWeights }: Lesson,
  inputs: Float64Array[],
  weights: Float64Array,
  keep: () => boolean,
  slope: Float64Array,
): void {
  const odds = inputs.map((input) => (keep() ? Math.exp(dot(input, weights)) : 1e-30));
  const total = sum(odds);
  const powers = new Float64Array(ROWS);
  for (const [v, view] of views.entries())
    for (let j = 0; j < ROWS; j++) powers[j] += (odds[v] / total) * view.powers[j];
  const slopes = precisionSlopes(powers, rowWeights);
  const overall = dot(slopes, powers);
  for (const [v, view] of views.entries()) {
    let own = -overall;
    for (let j = 0; j < ROWS; j++) own += slopes[j] * view.powers[j];
    for (let k = 0; k < slope.length; k++) slope[k] += (odds[v] / total) * own * inputs[v][k];
  }
}

export interface BlendSettings {
  /** How often a lesson of each family is drawn; 1 where it is not named. */
  emphasis: Record<string, number>;
  decay: number;
  steps: number;
}

const BATCH = 16;
/** Leaving views out at random keeps the blend from leaning on a few. */
const DROPPED = 0.3;

export function fitBlend(lessons: Lesson[], { emphasis, decay, steps }: BlendSettings): BlendWeights {
  const all = lessons.flatMap(({ views }) => views);
  const kinds = [...new Set(all.map(({ kind }) => kind))];
  const names = Object.keys(all[0].traits);
  const centres = names.map((name) => sum(all.map(({ traits }) => traits[name])) / all.length);
  const spreads = names.map((name, k) =>
    Math.sqrt(sum(all.map(({ traits }) => (traits[name] - centres[k]) ** 2)) / all.length),
  );
  const inputs = lessons.map(({ views }) =>
    views.map(({ kind, traits, factors }) =>
      Float64Array.from([
        ...kinds.map((name) => Number(name === kind)),
        ...names.flatMap((name, k) => factors.map((factor) => (factor * (traits[name] - centres[k])) / spreads[k])),
      ]),
    ),
  );
  const random = new SeededRandom(1);
  const order = random.shuffle(
    drawEvenly(
      Float64Array.from(lessons, ({ family }) => emphasis[family] ?? 1),
      steps * BATCH,
    ),
  );
  const [weights, momentum, energy] = [0, 1, 2].map(() => new Float64Array(inputs[0][0].length));
  for (let step = 1; step <= steps; step++) {
    const slope = weights.map((weight) => -2 * decay * BATCH * weight);
    for (const i of order.slice((step - 1) * BATCH, step * BATCH))
      addSlope(lessons[i], inputs[i], weights, () => random.uniform() > DROPPED, slope);
    // Adam, with a rate that falls to nothing.
    for (let k = 0; k < weights.length; k++) {
      momentum[k] += 0.1 * (slope[k] - momentum[k]);
      energy[k] += Math.max(0.01, 1 / step) * (slope[k] ** 2 - energy[k]);
      weights[k] += (0.03 * (1 - step / steps) * momentum[k]) / (Math.sqrt(energy[k]) + 1e-9);
    }
  }
  const traits = Object.fromEntries(
    names.map((name, k) => [name, [0, 1, 2].map((f) => weights[kinds.length + 3 * k + f] / spreads[k])]),
  );
  // Centring the traits leaves a constant for each factor, which the length and the kinds of shape take over.
  const [, perLength, forShapes] = [0, 1, 2].map((f) => -sum(names.map((name, k) => traits[name][f] * centres[k])));
  traits.length[0] += perLength;
  return {
    kinds: Object.fromEntries(kinds.map((kind, k) => [kind, weights[k] + (kind.startsWith("shape") ? forShapes : 0)])),
    traits: traits as unknown as BlendWeights["traits"],
  };
}
