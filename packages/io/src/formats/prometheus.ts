import { InputError, isRecord, preview } from "@tsad/core";

/** As Prometheus writes it: `name{label="value"}`. */
function seriesName(metric: unknown): string {
  const { __name__: name = "", ...labels } = isRecord(metric) ? metric : {};
  const pairs = Object.keys(labels)
    .sort()
    .map((label) => `${label}=${JSON.stringify(labels[label])}`);
  return pairs.length > 0 ? `${name}{${pairs.join(",")}}` : String(name || "value");
}

/** Rows of time, series and value, if the document is the reply to a range query. */
export function prometheusRows(document: Record<string, unknown>): unknown[][] | undefined {
  if (document.status === "error" && "errorType" in document) {
    throw new InputError(`this is an error from Prometheus: ${preview(document.error)}. Mend the query.`);
  }
  const data = isRecord(document.data) ? document.data : document;
  if (typeof data.resultType !== "string" || !Array.isArray(data.result)) return undefined;
  if (data.resultType !== "matrix")
    throw new InputError("this is the reply to an instant query. Use /api/v1/query_range.");
  return data.result.flatMap((series: unknown, index) => {
    if (!isRecord(series) || !Array.isArray(series.values) || !series.values.every(Array.isArray)) {
      throw new InputError(`series ${index + 1} has no list of samples. Query plain values, not native histograms.`);
    }
    const name = seriesName(series.metric);
    return series.values.map(([seconds, value]) => [new Date(Math.round(seconds * 1000)), name, value]);
  });
}
