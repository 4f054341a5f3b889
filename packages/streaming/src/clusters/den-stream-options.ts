import { countOption, type Static, Type } from "@tsad/core";

const positive = { exclusiveMinimum: 0 };
const auto = Type.Literal("auto");

export const denStreamOptions = Type.Object({
  lambda: Type.Number({
    default: 0.15,
    minimum: 1e-6,
    maximum: 10,
    description: "A weight fades by the factor 2^−lambda with each row.",
  }),
  epsilon: Type.Union([Type.Enum(["auto", "max", "mean", "median", "radiusfactor"]), Type.Number(positive)], {
    default: "radiusfactor",
    description:
      "The largest radius of a cluster, or how to take it from the radii at the start: their maximum (auto), their mean or median after the first ten, or radiusFactor times their median.",
  }),
  radiusFactor: Type.Number({ ...positive, default: 2, description: "For the epsilon radiusfactor." }),
  beta: Type.Number({ ...positive, default: 0.3, description: "A cluster is a core one above the weight beta × mu." }),
  mu: Type.Union([auto, Type.Number(positive)], {
    default: "auto",
    description: "The weight of a full cluster; auto is that of one which takes every row.",
  }),
  tp: Type.Union([auto, Type.Integer({ minimum: 1, maximum: 1e6 })], {
    default: 30,
    description: "Rows between removals of faded clusters; auto is the time in which a core cluster can fade.",
  }),
  numberInitialSamples: countOption(39, 2, 10_000, "The first rows, taken as normal, from which the clusters start."),
  startingBuffer: Type.Optional(
    Type.Array(Type.Array(Type.Number(), { minItems: 1 }), {
      minItems: 2,
      description: "Rows to start from, in place of the first of the stream.",
    }),
  ),
  init: Type.Enum(["single", "dbscan"], {
    default: "single",
    description: "Start with one cluster of all those rows, or with the clusters that DBSCAN finds among them.",
  }),
  dbscanEps: Type.Optional(
    Type.Number({ ...positive, description: "DBSCAN's radius. By default, twice the median distance to a neighbour." }),
  ),
  minPts: countOption(2, 1, 10_000, "Rows within that radius, itself included, that make a row a core one."),
  standardize: Type.Boolean({
    default: true,
    description: "Measure each feature in its standard deviations at the start. A numeric epsilon is in those units.",
  }),
});

export type DenStreamOptions = Static<typeof denStreamOptions>;

/** The weight above which a cluster is a core one. */
export function coreWeight({ beta, mu, lambda }: DenStreamOptions): number {
  return beta * (mu === "auto" ? 1 / (1 - 2 ** -lambda) : mu);
}

export function prunePeriod(options: DenStreamOptions): number {
  if (options.tp !== "auto") return options.tp;
  const weight = coreWeight(options);
  return Math.max(1, Math.round(Math.log(weight / (weight - 1)) / options.lambda));
}

export function checkDenStream(options: DenStreamOptions): string | undefined {
  return options.tp === "auto" && coreWeight(options) <= 1
    ? "tp can be auto only if beta × mu exceeds 1. Raise beta, or give tp."
    : undefined;
}
