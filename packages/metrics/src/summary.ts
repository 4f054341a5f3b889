import { finiteValues, knownOptions, mean, type Registry, SeededRandom } from "@tsad/core";
import { bestPointThreshold } from "./best-threshold.js";
import { type MetricChoice, toMetric } from "./evaluator.js";
import { type Binary, readLabels, readPredictions, readScores } from "./inputs.js";
import {
  Affiliation,
  AUC,
  Composite,
  Delay,
  EventWise,
  type Figures,
  type Metric,
  PointAdjusted,
  PointWise,
  VUS,
} from "./metric-parts.js";
import { RangeBased } from "./range-parts.js";
import { scoresToBinary, THRESHOLD_ALIASES, thresholdByTopK } from "./thresholds.js";

export interface EvaluateOptions {
  /** The detector's own verdicts. */
  predictions?: Binary;
  /** Used where there are no predictions. Defaults to the one with the best point-wise F1, which needs the labels. */
  threshold?: number;
  /** The VUS window of the default metrics. */
  window?: number;
  metrics?: readonly MetricChoice[];
  /** Knows the metrics that are given by name. */
  registry?: Registry;
}

const EVALUATE_OPTIONS = ["predictions", "threshold", "window", "metrics", "registry"] as const;
const EVALUATE_ALIASES = { ...THRESHOLD_ALIASES, yPred: "predictions", slidingWindow: "window" } as const;

export function defaultMetrics(window?: number): Metric[] {
  const adjusted = [PointAdjusted({ k: 0 }), PointAdjusted({ k: 50 })];
  return [
    AUC(),
    VUS({ window }),
    PointWise(),
    ...adjusted,
    Composite(),
    EventWise(),
    RangeBased(),
    Affiliation(),
    Delay(),
  ];
}

/** Every figure of every metric, under names such as `vusPr` and `eventF1`. NaN where one is undefined. */
export function evaluate(labels: Binary, scores: ArrayLike<number>, given: EvaluateOptions = {}): Figures {
  const options = knownOptions("evaluate", given, EVALUATE_OPTIONS, EVALUATE_ALIASES);
  const truth = readLabels(labels);
  const ranked = readScores(scores, truth.length);
  const predictions = options.predictions
    ? readPredictions(options.predictions, truth.length)
    : scoresToBinary(ranked, options.threshold ?? bestPointThreshold(truth, ranked));
  const summary: Figures = {};
  for (const choice of options.metrics ?? defaultMetrics(options.window)) {
    const metric = toMetric(choice, options.registry);
    for (const [name, value] of Object.entries(metric.measure({ labels: truth, scores: ranked, predictions }))) {
      summary[metric.name + name[0].toUpperCase() + name.slice(1)] = value;
    }
  }
  return summary;
}

/** The mean of each figure over the summaries where it is defined. */
export function meanFigures(summaries: readonly Figures[]): Figures {
  const names = new Set(summaries.flatMap((summary) => Object.keys(summary)));
  return Object.fromEntries([...names].map((name) => [name, mean(finiteValues(summaries.map((one) => one[name])))]));
}

/** What `evaluate` gives, on average, for random scores that flag `flagged` rows. Seeded. */
export function evaluateRandom(
  labels: Binary,
  flagged: number,
  options: Omit<EvaluateOptions, "predictions" | "threshold"> = {},
): Figures {
  const random = new SeededRandom();
  // Long inputs vary less between draws, and cost more.
  const draws = Math.min(20, Math.ceil(300_000 / (labels.length + 1)));
  const scores = new Float64Array(labels.length);
  return meanFigures(
    Array.from({ length: draws }, () => {
      for (let row = 0; row < scores.length; row++) scores[row] = random.uniform();
      const threshold = flagged > 0 ? thresholdByTopK(scores, flagged) : Infinity;
      return evaluate(labels, scores, { ...options, predictions: undefined, threshold });
    }),
  );
}
