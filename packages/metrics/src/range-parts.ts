import { definePart, nested, type Part, Type } from "@tsad/core";
import type { Metric } from "./metric-parts.js";
import {
  CARDINALITIES,
  type Cardinality,
  POSITIONAL_BIASES,
  type PositionalBias,
  RANGE_ALIASES,
  rangeBased,
} from "./range-based.js";

const none = Type.Object({});

function bias(
  type: string,
  name: keyof typeof POSITIONAL_BIASES,
  description: string,
): Part<typeof none, PositionalBias> {
  const create = (): PositionalBias => POSITIONAL_BIASES[name];
  return definePart({ type, kind: "positional-bias", description, options: none, typeAliases: { [name]: {} }, create });
}

function cardinality(
  type: string,
  name: keyof typeof CARDINALITIES,
  description: string,
): Part<typeof none, Cardinality> {
  const create = (): Cardinality => CARDINALITIES[name];
  return definePart({ type, kind: "cardinality", description, options: none, typeAliases: { [name]: {} }, create });
}

export const FlatBias = bias("FlatBias", "flat", "Every row of a range weighs the same.");
export const FrontBias = bias("FrontBias", "front", "The early rows of a range weigh most.");
export const MiddleBias = bias("MiddleBias", "middle", "The middle rows of a range weigh most.");
export const BackBias = bias("BackBias", "back", "The late rows of a range weigh most.");
export const OneCardinality = cardinality("OneCardinality", "one", "Covering a range in pieces costs nothing.");
export const ReciprocalCardinality = cardinality(
  "ReciprocalCardinality",
  "reciprocal",
  "A range's reward is divided by the number of pieces that cover it.",
);

export const RangeBased = definePart({
  type: "RangeBased",
  kind: "metric",
  description: "Precision, recall and F-score over ranges, by how much and which part of each is covered.",
  options: Type.Object({
    mode: Type.Enum(["ranges", "classical", "numenta"], {
      default: "ranges",
      description: '"classical" cuts all ranges into single rows, and "numenta" the predicted ones.',
    }),
    beta: Type.Number({ default: 1, minimum: 0, maximum: 1e100, description: "The weight of recall in the F-score." }),
    alpha: Type.Number({
      default: 0,
      minimum: 0,
      maximum: 1,
      description: "The share of recall that a real range earns just by being touched.",
    }),
    gamma: nested<Cardinality>("cardinality", {
      description: "The penalty for covering a range in several pieces.",
      declaredBy: "definePart",
      default: () => OneCardinality(),
    }),
    deltaP: nested<PositionalBias>("positional-bias", {
      description: "Which rows of a predicted range matter for precision.",
      declaredBy: "definePart",
      default: () => FlatBias(),
    }),
    deltaR: nested<PositionalBias>("positional-bias", {
      description: "Which rows of a real range matter for recall.",
      declaredBy: "definePart",
      default: () => FlatBias(),
    }),
  }),
  aliases: RANGE_ALIASES,
  create({ gamma, deltaP, deltaR, ...numbers }): Metric {
    const options = { ...numbers, gamma: gamma.build(), deltaP: deltaP.build(), deltaR: deltaR.build() };
    return { name: "range", measure: ({ labels, predictions }) => rangeBased(labels, predictions, options) };
  },
});
