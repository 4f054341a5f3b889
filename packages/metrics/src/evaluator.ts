import {
  type AnyPart,
  createRegistry,
  InputError,
  knownOptions,
  type Registry,
  resolveSpec,
  type Spec,
} from "@tsad/core";
import { type Binary, readLabels, readScores } from "./inputs.js";
import { Composite, type Figures, type Metric, PointAdjusted, PointWise } from "./metric-parts.js";
import { metricsPlugin } from "./plugin.js";
import { scoresToBinary, THRESHOLD_ALIASES } from "./thresholds.js";

/** A metric, its spec or its type name; alone, or under `metric` as tadmetric has it. */
export type MetricChoice = Metric | Spec | string | { metric: MetricChoice };

export function toMetric(choice: MetricChoice, registry: Registry = createRegistry(metricsPlugin)): Metric {
  if (typeof choice === "object" && "measure" in choice) return choice;
  if (typeof choice === "object" && "metric" in choice) return toMetric(choice.metric, registry);
  return resolveSpec<Metric>(choice, registry, "metric").build();
}

export interface AtThreshold {
  /** Scores at or above it are flagged. Left out, it is the one with the metric's best F1. */
  threshold?: number | "best";
}

/** Figures with the threshold that gave them. It is infinite where no threshold finds anything. */
export type Best = Figures & { threshold: number };

/** Measures one set of scores against its labels, at any threshold. */
export class Evaluator {
  readonly labels: Uint8Array;
  readonly scores: Float64Array;

  /** Pass a registry to name metrics of your own. */
  constructor(
    labels: Binary,
    scores: ArrayLike<number>,
    private readonly registry?: Registry,
  ) {
    this.labels = readLabels(labels);
    this.scores = readScores(scores, labels.length);
  }

  measure(choice: MetricChoice, options: AtThreshold = {}): Figures {
    const { threshold = "best" } = knownOptions("measure", options, ["threshold"], THRESHOLD_ALIASES);
    const metric = toMetric(choice, this.registry);
    const { labels, scores } = this;
    const cutoff = threshold === "best" ? this.#bestThreshold(metric) : threshold;
    return metric.measure({ labels, scores, predictions: scoresToBinary(scores, cutoff) });
  }

  /** The threshold with the best F1. O(n log n) for point, composite and event metrics; others are tried at every score. */
  best(choice: MetricChoice = PointWise()): Best {
    const metric = toMetric(choice, this.registry);
    const threshold = this.#bestThreshold(metric);
    return { ...this.measure(metric, { threshold }), threshold };
  }

  pointWise(options: AtThreshold = {}): Figures {
    return this.#measureWith(PointWise, "pointWise", options);
  }

  pointAdjusted(options: AtThreshold & { k?: number } = {}): Figures {
    return this.#measureWith(PointAdjusted, "pointAdjusted", options);
  }

  composite(options: AtThreshold = {}): Figures {
    return this.#measureWith(Composite, "composite", options);
  }

  /** `options` are the threshold and any of the metric's own. */
  #measureWith(part: AnyPart & ((config: object) => Metric), method: string, options: object): Figures {
    const names = ["threshold", ...Object.keys(part.options.properties)];
    const { threshold, ...own } = knownOptions(
      method,
      options as AtThreshold & Record<string, unknown>,
      names,
      THRESHOLD_ALIASES,
    );
    return this.measure(part(own), { threshold });
  }

  #bestThreshold(metric: Metric): number {
    if (metric.bestThreshold) return metric.bestThreshold(this.labels, this.scores);
    let best = Infinity;
    let bestF1 = 0;
    for (const threshold of new Set(this.scores.slice().sort().reverse())) {
      const figures = this.measure(metric, { threshold });
      const f1 = figures.f1 ?? figures.fScore;
      if (f1 === undefined)
        throw new InputError(`The metric "${metric.name}" has no F1 to maximise. Give a threshold.`);
      if (f1 > bestF1) [best, bestF1] = [threshold, f1];
    }
    return best;
  }
}

export function evaluator(labels: Binary, scores: ArrayLike<number>, registry?: Registry): Evaluator {
  return new Evaluator(labels, scores, registry);
}

export function thresholdByBestF1(labels: Binary, scores: ArrayLike<number>, metric?: MetricChoice): number {
  return evaluator(labels, scores).best(metric).threshold;
}
