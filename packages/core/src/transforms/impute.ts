import Type from "typebox";
import { RunningMoments, type RunningMomentsState } from "../stats/moments.js";
import { QuantileSketch, type QuantileSketchState } from "../stats/quantile-sketch.js";
import type { Tracker } from "../trackers/tracker.js";
import { defineTransform, sameColumns, type TransformContext, type TransformModel } from "./transform.js";

function filling(features: readonly string[], fillers: Tracker[]): TransformModel<unknown[]> {
  return {
    ...sameColumns(features),
    apply(row, out) {
      for (let j = 0; j < row.length; j++) out[j] = Number.isFinite(row[j]) ? row[j] : fillers[j].get();
    },
    invert: (_output, value) => value,
    learn(row) {
      for (let j = 0; j < row.length; j++) if (Number.isFinite(row[j])) fillers[j].push(row[j]);
    },
    save: () => fillers.map((filler) => filler.save()),
  };
}

const STRATEGIES = {
  mean(state: unknown): Tracker {
    const moments = new RunningMoments(state as RunningMomentsState | undefined);
    return { push: (value) => moments.push(value), get: () => moments.mean, save: () => moments.save() };
  },
  median(state: unknown): Tracker {
    const sketch = new QuantileSketch(state as QuantileSketchState | undefined);
    return { push: (value) => sketch.push(value), get: () => sketch.quantile(0.5), save: () => sketch.save() };
  },
  constant: (_state: unknown, value: number): Tracker => ({ push() {}, get: () => value, save: () => null }),
};

export const Impute = defineTransform({
  type: "Impute",
  description: "Replaces missing values by a statistic of their column, so that their rows are scored.",
  tags: ["accepts-missing"],
  options: Type.Object({
    strategy: Type.Enum(["mean", "median", "constant"], {
      default: "mean",
      description: "What takes a missing value's place.",
    }),
    fillValue: Type.Number({ default: 0, description: "The constant." }),
  }),
  create: ({ strategy, fillValue }, { features, state }: TransformContext<unknown[]>) =>
    filling(
      features,
      features.map((_, j) => STRATEGIES[strategy](state?.[j], fillValue)),
    ),
});

export const ForwardFill = defineTransform({
  type: "ForwardFill",
  description: "Replaces a missing value by the last one seen in its column.",
  tags: ["accepts-missing", "context"],
  options: Type.Object({}),
  create(_options, { features, state }: TransformContext<unknown[]>) {
    const last = features.map((_, j) => (state?.[j] as number | undefined) ?? Number.NaN);
    const fillers = last.map(
      (_, j): Tracker => ({ push: (value) => last.fill(value, j, j + 1), get: () => last[j], save: () => last[j] }),
    );
    return filling(features, fillers);
  },
});
