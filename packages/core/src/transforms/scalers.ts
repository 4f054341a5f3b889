import Type from "typebox";
import { RunningMoments, type RunningMomentsState } from "../stats/moments.js";
import { defineTransform, sameColumns, type TransformContext } from "./transform.js";

interface Extremes {
  lows: Float64Array;
  highs: Float64Array;
}

export const MinMaxScaler = defineTransform({
  type: "MinMaxScaler",
  description:
    "Maps each feature's range so far to 0 to 1. A feature that has had one value only is shifted, not scaled.",
  tags: ["widens"],
  options: Type.Object({}),
  create(_options, { features, state }: TransformContext<Extremes>) {
    const lows = Float64Array.from(features, (_, j) => state?.lows[j] ?? Infinity);
    const highs = Float64Array.from(features, (_, j) => state?.highs[j] ?? -Infinity);
    return {
      ...sameColumns(features),
      apply(row, out) {
        for (let j = 0; j < row.length; j++) out[j] = (row[j] - lows[j]) / (highs[j] - lows[j] || 1);
      },
      invert: (j, value) => lows[j] + value * (highs[j] - lows[j] || 1),
      learn(row) {
        for (let j = 0; j < row.length; j++) {
          if (Number.isNaN(row[j])) continue;
          lows[j] = Math.min(lows[j], row[j]);
          highs[j] = Math.max(highs[j], row[j]);
        }
      },
      save: () => ({ lows, highs }),
    };
  },
});

export const StandardScaler = defineTransform({
  type: "StandardScaler",
  description: "Gives each feature mean 0 and variance 1. A constant feature is shifted, not scaled.",
  tags: ["widens"],
  options: Type.Object({
    withMean: Type.Boolean({ default: true, description: "Subtract the mean." }),
    withStd: Type.Boolean({ default: true, description: "Divide by the standard deviation." }),
  }),
  create({ withMean, withStd }, { features, state }: TransformContext<RunningMomentsState[]>) {
    const moments = features.map((_, j) => new RunningMoments(state?.[j]));
    return {
      ...sameColumns(features),
      apply(row, out) {
        for (let j = 0; j < row.length; j++) {
          const { count, mean, deviation } = moments[j];
          out[j] = count === 0 ? Number.NaN : (row[j] - (withMean ? mean : 0)) / ((withStd && deviation) || 1);
        }
      },
      invert: (j, value) => (withMean ? moments[j].mean : 0) + value * ((withStd && moments[j].deviation) || 1),
      learn(row) {
        for (let j = 0; j < row.length; j++) if (!Number.isNaN(row[j])) moments[j].push(row[j]);
      },
      save: () => moments.map((each) => each.save()),
    };
  },
});
