import type { IncidentExplanation, IncidentSeries } from "@tsad/core";
import { explainLabels } from "./explain-labels.js";
import { describeExplanation } from "./words.js";

/**
 * What the labels of an incident's series say of its cause, if anything. It is made for a pipeline's `explain` option.
 *
 * @example
 * await runPipeline(feed, detectors, sinks, { explain: explainIncident });
 */
export function explainIncident(series: readonly IncidentSeries[]): IncidentExplanation | undefined {
  // Different features have different units, so only that of the worst series is added up.
  const alike = series.filter(({ feature }) => feature === series[0].feature);
  const explanation = alike.length > 1 ? explainLabels(alike) : undefined;
  if (!explanation || explanation.causes.length === 0) return undefined;
  return {
    summary: describeExplanation(explanation).slice(0, explanation.causes.length).join(" "),
    causes: explanation.causes.map(({ where, value, expected, share }) => ({ where, value, expected, share })),
  };
}
