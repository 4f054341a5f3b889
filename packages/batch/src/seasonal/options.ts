import { type Static, Type } from "@tsad/core";

export const esdOptions = Type.Object({
  maxAnoms: Type.Number({
    default: 0.1,
    minimum: 0,
    maximum: 0.49,
    description: "The largest share of rows to flag. One row is always tested.",
  }),
  direction: Type.Enum(["pos", "neg", "both"], {
    default: "both",
    description: "Look for rows above the expected value, below it, or both.",
  }),
  alpha: Type.Number({
    default: 0.05,
    exclusiveMinimum: 0,
    exclusiveMaximum: 1,
    description: "The significance level of the test.",
  }),
  period: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 1e8,
      description:
        "Rows in a season; 1 for none. Defaults to a day where rows have times, or a week of daily rows, unless the values show another.",
    }),
  ),
  shortSeries: Type.Enum(["error", "unseasonal"], {
    default: "error",
    description:
      "A series shorter than two of the given periods is refused, or is tested with no seasonal part and a notice.",
  }),
  onlyLast: Type.Union([Type.Boolean(), Type.Enum(["day", "hr"])], {
    default: false,
    description: "Flag only rows of the last period (true), day or hour.",
  }),
  threshold: Type.Enum(["None", "med_max", "p95", "p99"], {
    default: "None",
    description:
      "Flag only values that reach the median, 95th or 99th percentile of the daily maxima, or of each period's if period is set.",
  }),
  eValue: Type.Boolean({ default: false, description: "Add the column expected: the trend plus the seasonal part." }),
  plot: Type.Optional(Type.Boolean({ description: "Draws nothing. For a chart, use tsad detect --report." })),
  longterm: Type.Boolean({
    default: false,
    description: "Test each stretch of piecewiseMedianPeriodWeeks by itself, so that the level may drift.",
  }),
  piecewiseMedianPeriodWeeks: Type.Integer({
    default: 2,
    minimum: 2,
    maximum: 10_000,
    description: "The weeks in such a stretch.",
  }),
  longtermPeriod: Type.Optional(
    Type.Integer({
      minimum: 4,
      maximum: 1e9,
      description: "The rows in such a stretch. Needs no times, and implies longterm.",
    }),
  ),
});

export type EsdOptions = Static<typeof esdOptions>;
