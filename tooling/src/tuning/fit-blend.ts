// Fits the network that weights the views, by gradient ascent on a smooth form of average precision.
import { mean, SeededRandom, sum, variance } from "@tsad/core";
import type { BlendWeights } from "../../../packages/auto/src/series/blend.js";
import { drawEvenly, type Lesson, ROWS, WANTED } from "./lessons.js";

const UNITS = 12;
const STEPS = 600;
const BATCH = 32;
const RATE = 0.02;
// Labelled series are few. These three keep the network from leaning on a few views or on exact values of a trait.
const DECAY = 0.0018;
const DROPPED_VIEWS = 0.6;
const JITTER = 0.3;
/** A row outranks another by the ratio of their blended powers to this power. */
const SHARPNESS = 7;
/** How much of itself a wanted row counts as flagged. */
const SELF = 0.3;

/** The slope of the smooth average precision with respect to each row's blended power. */
function precisionSlopes(powers: Float64Array, { credits, counts }: Lesson): Float64Array {
  const odds = powers.map((power) => (power + 1e-7) ** SHARPNESS);
  const slopes = new Float64Array(ROWS);
  for (let i = 0; i < WANTED; i++) {
    let [hits, flagged] = [SELF * credits[i], SELF];
    for (let j = WANTED; j < ROWS; j++) {
      const above = (counts[j] * odds[j]) / (odds[j] + odds[i]);
      flagged += above;
      hits += above * credits[j];
    }
    for (let j = WANTED; j < ROWS; j++) {
      const above = odds[j] / (odds[j] + odds[i]);
      const slope = (SHARPNESS * counts[j] * above * (1 - above) * (credits[j] - hits / flagged)) / flagged / WANTED;
      slopes[j] += slope;
      slopes[i] -= slope;
    }
  }
  return slopes.map((slope, j) => slope / (powers[j] + 1e-7));
}

/** A view as the network sees it: its nonzero inputs, each with the place of its weights. */
interface Seen {
  inputs: [place: number, value: number][];
  powers: Float32Array;
}

/** The output weights come first, and then `UNITS` weights for each input. */
function addSlope(lesson: Lesson, views: Seen[], weights: Float64Array, slope: Float64Array): void {
  const hidden = views.map(({ inputs }) => {
    const units = new Float64Array(UNITS);
    for (const [place, value] of inputs) for (let u = 0; u < UNITS; u++) units[u] += value * weights[place + u];
    return units.map((value) => Math.max(0, value));
  });
  const odds = hidden.map((units) => Math.exp(sum(units.map((value, u) => value * weights[u]))));
  const total = sum(odds);
  const powers = new Float64Array(ROWS);
  for (const [v, view] of views.entries())
    for (let j = 0; j < ROWS; j++) powers[j] += (odds[v] / total) * view.powers[j];
  const slopes = precisionSlopes(powers, lesson);
  for (const [v, view] of views.entries()) {
    let own = 0;
    for (let j = 0; j < ROWS; j++) own += slopes[j] * (view.powers[j] - powers[j]);
    own *= odds[v] / total / BATCH;
    for (let u = 0; u < UNITS; u++) slope[u] += own * hidden[v][u];
    for (const [place, value] of view.inputs)
      for (let u = 0; u < UNITS; u++) if (hidden[v][u] > 0) slope[place + u] += own * weights[u] * value;
  }
}

/** Each group of lessons is drawn in its share of the batches, however many it has. */
export function fitBlend(groups: { lessons: Lesson[]; share: number }[], seed = 1): BlendWeights {
  const lessons = groups.flatMap((group) => group.lessons);
  const all = lessons.flatMap(({ views }) => views);
  const traitNames = Object.keys(all[0].traits);
  const columns = traitNames.map((name) => Float64Array.from(all, ({ traits }) => traits[name]));
  const [centres, spreads] = [columns.map(mean), columns.map((column) => Math.sqrt(variance(column)))];
  const names = [...traitNames, "constant", ...new Set(all.map(({ kind }) => kind))];
  const placeOf = (name: string): number => UNITS * (1 + names.indexOf(name));

  const random = new SeededRandom(seed);
  const see = ({ kind, traits, powers }: Lesson["views"][number]): Seen => ({
    powers,
    inputs: [
      ...traitNames.map((name, k): [number, number] => [
        UNITS * (1 + k),
        (traits[name] - centres[k]) / spreads[k] + JITTER * random.normal(),
      ]),
      [placeOf("constant"), 1],
      [placeOf(kind), 1],
    ],
  });
  const chances = groups.flatMap((group) => group.lessons.map(() => group.share / group.lessons.length));
  const order = random.shuffle(drawEvenly(Float64Array.from(chances), STEPS * BATCH));
  const weights = new Float64Array(UNITS * (1 + names.length)).map(
    (_, k) => (k < UNITS ? 0.02 : 0.1) * random.normal(),
  );
  const [momentum, energy] = [0, 1].map(() => new Float64Array(weights.length));
  for (let step = 1; step <= STEPS; step++) {
    const slope = weights.map((weight) => -2 * DECAY * weight);
    for (const i of order.slice((step - 1) * BATCH, step * BATCH)) {
      const kept = lessons[i].views.filter(() => random.uniform() > DROPPED_VIEWS);
      addSlope(lessons[i], kept.map(see), weights, slope);
    }
    // Adam, with a rate that falls to nothing.
    const rate = RATE * Math.min(1, 2 - (2 * step) / STEPS);
    for (let k = 0; k < weights.length; k++) {
      momentum[k] += 0.1 * (slope[k] - momentum[k]);
      energy[k] += Math.max(0.01, 1 / step) * (slope[k] ** 2 - energy[k]);
      weights[k] += (rate * momentum[k]) / (Math.sqrt(energy[k]) + 1e-9);
    }
  }

  const inputs = Object.fromEntries(
    names.map((name) => [name, [...weights.subarray(placeOf(name)).subarray(0, UNITS)]]),
  );
  // The product takes the traits as they are, so their scaling moves into the weights.
  for (const [k, name] of traitNames.entries()) {
    inputs[name] = inputs[name].map((weight) => weight / spreads[k]);
    inputs.constant = inputs.constant.map((constant, u) => constant - inputs[name][u] * centres[k]);
  }
  return { inputs, outputs: [...weights.subarray(0, UNITS)] };
}
