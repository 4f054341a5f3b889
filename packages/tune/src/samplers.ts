import { definePart, InputError, type SeededRandom, type Static, Type } from "@tsad/core";
import { Parzen } from "./parzen.js";
import { countOf, type Params, paramsAt, positionOf, type Space, valueAt } from "./space.js";
import { bySpread, paretoLayers, signOf, type Target, type Trial } from "./trials.js";

export interface Situation {
  space: Space;
  targets: readonly Target[];
  /** All so far, running ones included. */
  trials: readonly Trial[];
  /** Belongs to the new trial alone. */
  random: SeededRandom;
}

export interface Sampler {
  /** Nothing when the space is used up. */
  suggest(situation: Situation): Params | undefined;
}

const atRandom = ({ space, random }: Situation): Params =>
  paramsAt(
    space,
    Object.keys(space).map(() => random.uniform()),
  );

export const RandomSampler = definePart({
  type: "RandomSampler",
  kind: "sampler",
  description: "Draws every trial at random.",
  options: Type.Object({}),
  typeAliases: { Random: {} },
  create: (): Sampler => ({ suggest: atRandom }),
});

/** Prime, and above any grid's size, so that its multiples visit every cell once and spread an unfinished search. */
const STRIDE = 2_147_483_647n;
const MAX_CELLS = 1e9;

function gridCell({ space, trials }: Situation, points: number): Params | undefined {
  const axes = Object.entries(space).map(([name, axis]) => {
    if (axis.type === "categorical") return { name, values: axis.choices };
    const count = countOf(axis);
    const isWhole = count <= points || (count <= 10_000 && !axis.log && axis.step !== 1);
    const values = isWhole
      ? Array.from({ length: count }, (_, i) => valueAt({ ...axis, log: false }, (i + 0.5) / count))
      : Array.from({ length: points }, (_, i) => valueAt(axis, i / (points - 1)));
    return { name, values: [...new Set(values)] };
  });
  const cells = axes.reduce((product, { values }) => product * values.length, 1);
  if (cells > MAX_CELLS) throw new InputError("The grid has over a billion cells. Search fewer options, or use TPE.");
  if (trials.length >= cells) return undefined;
  let cell = Number((BigInt(trials.length) * STRIDE) % BigInt(cells));
  const entries = axes.map(({ name, values }) => {
    const value = values[cell % values.length];
    cell = Math.floor(cell / values.length);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

export const GridSampler = definePart({
  type: "GridSampler",
  kind: "sampler",
  description: "Tries every combination once, and then ends the study.",
  options: Type.Object({
    points: Type.Integer({
      default: 10,
      minimum: 2,
      maximum: 10_000,
      description: "The most values taken from a range, unless it has a step other than 1.",
    }),
  }),
  typeAliases: { Grid: {} },
  create: ({ points }): Sampler => ({ suggest: (situation) => gridCell(situation, points) }),
});

const tpeOptions = Type.Object({
  nStartupTrials: Type.Integer({
    default: 10,
    minimum: 1,
    maximum: 1e6,
    description: "Finished trials before the model is used.",
  }),
  nEiCandidates: Type.Integer({
    default: 24,
    minimum: 1,
    maximum: 10_000,
    description: "Candidates, of which the most promising is tried.",
  }),
  gamma: Type.Number({
    default: 0.1,
    exclusiveMinimum: 0,
    exclusiveMaximum: 1,
    description: "The share of the trials that count as good.",
  }),
});

const MAX_GOOD = 25;

/** Best first. Pruned trials follow the complete ones, the longer they lasted the sooner. */
function ranked({ trials, targets }: Situation): Trial[] {
  const last = ({ reports }: Trial): number[] => reports.at(-1) ?? [0, 0];
  const pruned = trials.filter(({ state }) => state === "pruned");
  pruned.sort((a, b) => last(b)[0] - last(a)[0] || signOf(targets[0]) * (last(a)[1] - last(b)[1]));
  return [...paretoLayers(trials, targets).flatMap((layer) => bySpread(layer, targets)), ...pruned];
}

function byParzenRatio(
  situation: Situation,
  { nStartupTrials, nEiCandidates, gamma }: Static<typeof tpeOptions>,
): Params {
  const { space, trials, targets, random } = situation;
  const order = ranked(situation);
  if (order.length < nStartupTrials) return atRandom(situation);
  const axes = Object.values(space);
  const place = (params: Params): number[] =>
    Object.entries(space).map(([name, axis]) => positionOf(axis, params[name]));
  const best = order.slice(0, Math.min(MAX_GOOD, Math.ceil(gamma * order.length)));
  // Failed and running trials count as bad, which steers away from faults and spreads parallel trials.
  const rest = trials.filter((trial) => !best.includes(trial));
  const density = (members: Trial[], weightAt: (rank: number) => number, floor: number): Parzen =>
    new Parzen(
      axes,
      members.map(({ params }) => place(params)),
      members.map((_, rank) => weightAt(rank)),
      floor,
    );
  const floor = Math.max(0.01, 2 / (best.length + 2) ** 2);
  const good = density(best, (rank) => (targets.length > 1 ? 1 : 1 / Math.sqrt(rank + 1)), floor);
  const bad = density(rest, () => 1, Math.max(0.01, 1 / (rest.length + 2)));
  const tried = new Set(trials.map(({ params }) => String(place(params))));
  const candidates = Array.from({ length: nEiCandidates }, () => {
    const params = paramsAt(space, good.draw(random));
    const point = place(params);
    return { params, promise: tried.has(String(point)) ? -Infinity : good.logDensity(point) - bad.logDensity(point) };
  });
  const chosen = candidates.reduce((a, b) => (b.promise > a.promise ? b : a));
  return chosen.promise > -Infinity ? chosen.params : atRandom(situation);
}

/** @see Bergstra, Bardenet, Bengio and Kégl (2011), "Algorithms for Hyper-Parameter Optimization" */
export const TPESampler = definePart({
  type: "TPESampler",
  kind: "sampler",
  description:
    "The tree-structured Parzen estimator: tries what is common among the good trials and rare among the rest.",
  options: tpeOptions,
  typeAliases: { TPE: {} },
  create: (options): Sampler => ({ suggest: (situation) => byParzenRatio(situation, options) }),
});
