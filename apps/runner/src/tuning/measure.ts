import { type Detector, fitAndScore, type Registry, resolveSpec, type Spec, sliceRows, suggest } from "@tsad/core";
import { defaultMetrics, evaluate, type Figures, type Metric, meanFigures } from "@tsad/metrics";
import { PRUNED, type Target } from "@tsad/tune";
import { isTrainingFigure } from "./config.js";
import type { Series } from "./material.js";

export interface Yardstick {
  targets: readonly Target[];
  fitRows: number;
  /** Defaults to those of `tsad evaluate`. */
  metrics?: Spec[];
}

export const needsLabels = (targets: readonly Target[]): boolean =>
  targets.some(({ name }) => !isTrainingFigure(name) && name !== "seconds");

/** Only the metrics that some target's name begins with, since the others would be computed for nothing. */
export function metricsFor({ targets, metrics }: Yardstick, registry: Registry, window?: number): Metric[] {
  const all = metrics?.map((spec) => resolveSpec<Metric>(spec, registry, "metric").build()) ?? defaultMetrics(window);
  return all.filter((metric) => targets.length === 0 || targets.some(({ name }) => name.startsWith(metric.name)));
}

/** A training figure is known only after a fit, so it is not checked here. */
export function targetProblem(yardstick: Yardstick, registry: Registry): string | undefined {
  const metrics = metricsFor({ ...yardstick, targets: [] }, registry);
  const known = ["seconds", ...Object.keys(evaluate([0, 1, 0, 0], [0, 1, 0, 0], { metrics }))];
  const stranger = yardstick.targets.find(({ name }) => !known.includes(name) && !isTrainingFigure(name));
  return stranger && `no metric gives the figure "${stranger.name}".${suggest(stranger.name, known)}`;
}

class Stopped extends Error {}

/**
 * The targets' means over the series. `report` gets the first target after each series, or for a training target on
 * one series after each epoch, and stops the work by giving true.
 */
export async function measure(
  spec: Spec,
  list: readonly Series[],
  yardstick: Yardstick,
  registry: Registry,
  report: (step: number, value: number) => boolean = () => false,
): Promise<number[] | typeof PRUNED> {
  const { targets, fitRows } = yardstick;
  const blueprint = resolveSpec<Detector>(spec, registry, "detector");
  const lead = targets[0].name;
  const byEpoch = list.length === 1 && isTrainingFigure(lead);
  const results: Figures[] = [];
  for (const { data, truth, window, firstMeasured } of list) {
    const figures: Figures = {};
    let epochs = 0;
    const progress = (_done: number, _message?: string, reported?: object): void => {
      Object.assign(figures, reported);
      if (reported && byEpoch && report(++epochs, figures[lead])) throw new Stopped();
    };
    const start = performance.now();
    const detector = blueprint.build();
    try {
      let scored = await fitAndScore(detector, sliceRows(data, 0, fitRows || data.rows), { canWait: true, progress });
      if (fitRows > 0) {
        scored =
          detector.mode === "batch"
            ? await detector.predictNewAsync(sliceRows(data, fitRows))
            : detector.process(sliceRows(data, fitRows));
      }
      figures.seconds = (performance.now() - start) / 1000;
      const absent = targets.find(({ name }) => isTrainingFigure(name) && figures[name] === undefined);
      if (absent) throw new Error(`${blueprint.part.type} reports no ${absent.name} with these options.`);
      const options = {
        predictions: scored.labels.subarray(firstMeasured - fitRows),
        metrics: metricsFor(yardstick, registry, window),
      };
      if (needsLabels(targets))
        Object.assign(
          figures,
          evaluate(truth.subarray(firstMeasured), scored.scores.subarray(firstMeasured - fitRows), options),
        );
    } catch (error) {
      if (error instanceof Stopped) return PRUNED;
      throw error;
    }
    results.push(figures);
    if (!byEpoch && report(results.length, meanFigures(results)[lead]) && results.length < list.length) return PRUNED;
  }
  const means = meanFigures(results);
  return targets.map(({ name }) => means[name]);
}
