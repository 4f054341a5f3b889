import Type, { type Static, type TObject, type TProperties } from "typebox";
import { MISSING, NORMAL, OUTLIER } from "../detector/results.js";
import { definePart } from "../spec/define.js";
import type { Declaration, Part } from "../spec/types.js";
import { mean } from "../stats/summary.js";

/** A prediction as aggregations see it. As in Beam, null is an error, while NaN and the missing label mean not ready. */
export interface Opinion {
  modelId?: string;
  score?: number | null;
  label?: number | null;
  sourcePredictions?: readonly Opinion[];
}

export interface LabelCodes {
  normalLabel: number;
  outlierLabel: number;
  missingLabel: number;
}

export interface Aggregation {
  /** The labels that it reads and gives; absent if it combines scores. */
  readonly labels?: LabelCodes;
  /** Errors and missing values are left out. If nothing remains, the result is an error when all were, else missing. */
  apply(predictions: readonly Opinion[]): Opinion;
}

const shared = {
  aggModelId: Type.Optional(
    Type.String({ description: "The name in the combined prediction. Defaults to the ensemble's." }),
  ),
  includeSourcePredictions: Type.Boolean({
    default: false,
    description: "Keep the members' predictions in the combined one.",
  }),
};

const labelCodes = {
  normalLabel: Type.Number({ default: NORMAL, description: "The label of a normal row." }),
  outlierLabel: Type.Number({
    default: OUTLIER,
    description:
      "The label of an outlier. Where a code is changed, an Ensemble gives its vote in these codes as label_code.",
  }),
  missingLabel: Type.Number({ default: MISSING, description: "The label of an unscored row." }),
};

type SharedOptions = Static<TObject<typeof shared>>;

function combining(
  field: "score" | "label",
  missing: number,
  { aggModelId, includeSourcePredictions }: SharedOptions,
  combine: (values: number[]) => number,
): Aggregation["apply"] {
  return (predictions) => {
    const given = predictions.map((prediction) => prediction[field] ?? null).filter((value) => value !== null);
    const usable = given.filter((value) => !Object.is(value, missing));
    const result: Opinion = { [field]: usable.length > 0 ? combine(usable) : given.length > 0 ? missing : null };
    if (aggModelId !== undefined) result.modelId = aggModelId;
    if (includeSourcePredictions) result.sourcePredictions = predictions;
    return result;
  };
}

/** Declares an aggregation of the members' labels. `combine` gets at least one, and none that is missing. */
export function defineLabelAggregation<Properties extends TProperties>(
  definition: Declaration<TObject<Properties>> & {
    combine(labels: number[], options: Static<TObject<Properties>> & LabelCodes): number;
  },
): Part<TObject<Properties & typeof shared & typeof labelCodes>, Aggregation> {
  return definePart({
    ...definition,
    kind: "aggregation",
    options: Type.Object({ ...definition.options.properties, ...shared, ...labelCodes }),
    create: (options: Static<TObject<Properties>> & LabelCodes & SharedOptions): Aggregation => ({
      labels: options,
      apply: combining("label", options.missingLabel, options, (labels) => definition.combine(labels, options)),
    }),
  } as never) as never;
}

/** Declares an aggregation of the members' scores. `combine` gets at least one, and no NaN. */
export function defineScoreAggregation<Properties extends TProperties>(
  definition: Declaration<TObject<Properties>> & {
    combine(scores: number[], options: Static<TObject<Properties>>): number;
  },
): Part<TObject<Properties & typeof shared>, Aggregation> {
  return definePart({
    ...definition,
    kind: "aggregation",
    options: Type.Object({ ...definition.options.properties, ...shared }),
    create: (options: Static<TObject<Properties>> & SharedOptions): Aggregation => ({
      apply: combining("score", Number.NaN, options, (scores) => definition.combine(scores, options)),
    }),
  } as never) as never;
}

export const MajorityVote = defineLabelAggregation({
  type: "MajorityVote",
  description: "The label that most members give.",
  options: Type.Object({
    tieBreaker: Type.Number({ default: NORMAL, description: "The label when the vote is even." }),
  }),
  combine(labels, { normalLabel, outlierLabel, tieBreaker }) {
    const lead = labels.reduce(
      (total, label) => total + Number(label === outlierLabel) - Number(label === normalLabel),
      0,
    );
    if (lead === 0) return tieBreaker;
    return lead > 0 ? outlierLabel : normalLabel;
  },
});

export const AllVote = defineLabelAggregation({
  type: "AllVote",
  description: "An outlier only if every member says so.",
  options: Type.Object({}),
  combine: (labels, { normalLabel, outlierLabel }) =>
    labels.every((label) => label === outlierLabel) ? outlierLabel : normalLabel,
});

export const AnyVote = defineLabelAggregation({
  type: "AnyVote",
  description: "An outlier if any member says so.",
  options: Type.Object({}),
  combine: (labels, { normalLabel, outlierLabel }) => (labels.includes(outlierLabel) ? outlierLabel : normalLabel),
});

export const AverageScore = defineScoreAggregation({
  type: "AverageScore",
  description: "The mean of the members' scores.",
  options: Type.Object({}),
  combine: mean,
});

export const MaxScore = defineScoreAggregation({
  type: "MaxScore",
  description: "The highest of the members' scores.",
  options: Type.Object({}),
  combine: (scores) => Math.max(...scores),
});
