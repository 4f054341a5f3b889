import { nested, type Static, Type } from "@tsad/core";
import { readOptions } from "@tsad/io";
import type { Metric } from "@tsad/metrics";
import { type Pruner, type Sampler, type Target, TPESampler } from "@tsad/tune";

const files = (description: string) =>
  Type.Union([Type.String(), Type.Array(Type.String(), { minItems: 1 })], { description });
const count = (initial: number, minimum: number, description: string): Type.TInteger =>
  Type.Integer({ default: initial, minimum, maximum: 2 ** 32 - 1, description });
const target = Type.Object({ name: Type.String(), direction: Type.Enum(["minimize", "maximize"]) });

export const tuneConfig = Type.Object({
  $schema: Type.Optional(Type.String()),
  plugins: Type.Array(Type.String(), { default: [] }),
  detector: Type.Unknown({ description: "The spec whose options are searched." }),
  data: files("Files or folders on which trials are measured."),
  test: Type.Optional(files("Files or folders on which only the winner is measured, in place of a holdout.")),
  holdout: Type.Number({
    default: 0.3,
    exclusiveMinimum: 0,
    exclusiveMaximum: 1,
    description: "The share of the data kept for that.",
  }),
  reading: Type.With(readOptions, { default: {} }),
  fitRows: count(0, 0, "Learn from this many first rows of each series, and score the rest."),
  space: Type.Optional(Type.Record(Type.String(), Type.Unknown())),
  targets: Type.Array(Type.Union([Type.String(), target]), { default: ["vusPr"], minItems: 1 }),
  metrics: Type.Optional(
    Type.Array(nested<Metric>("metric", { description: "Gives figures for the targets." }), { minItems: 1 }),
  ),
  sampler: nested<Sampler>("sampler", { description: "Chooses the trials.", default: () => TPESampler() }),
  pruner: Type.Optional(nested<Pruner>("pruner", { description: "Stops poor trials early." })),
  trials: count(50, 1, "Trials in all."),
  jobs: count(0, 0, "Trials at once; 0 for one per core."),
  timeout: Type.Optional(
    Type.Number({ exclusiveMinimum: 0, maximum: 2e6, description: "Seconds after which a trial fails." }),
  ),
  seed: count(0, 0, "Seed of the sampler and of the holdout."),
  study: Type.Optional(Type.String({ description: "The folder of the study and its results." })),
});

export type TuneConfig = Static<typeof tuneConfig>;

/** The figures that a detector reports while it trains begin like this. */
export const isTrainingFigure = (name: string): boolean => /^(train|valid)[A-Z]/.test(name);

/** Also takes snake_case names. Losses and delays are minimised, and all else is maximised. */
export function toTarget(given: TuneConfig["targets"][number]): Target {
  const name = camel(typeof given === "string" ? given : given.name);
  const isCost = isTrainingFigure(name) || name === "seconds" || name.startsWith("delay");
  return { name, direction: typeof given === "string" ? (isCost ? "minimize" : "maximize") : given.direction };
}

const camel = (name: string): string => name.replace(/[-_](.)/g, (_, letter: string) => letter.toUpperCase());
