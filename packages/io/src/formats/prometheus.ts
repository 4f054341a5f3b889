import { InputError, isRecord, listOf, preview } from "@tsad/core";

/** As Prometheus writes it: `name{label="value"}`. */
export function seriesName(metric: unknown): string {
  const { __name__: name = "", ...labels } = isRecord(metric) ? metric : {};
  const pairs = Object.keys(labels)
    .sort()
    .map((label) => `${label}=${JSON.stringify(labels[label])}`);
  return pairs.length > 0 ? `${name}{${pairs.join(",")}}` : String(name || "value");
}

/** Values are always written with a decimal point. `NaN` and the infinities stay text, and count as missing. */
function sampleValue(value: unknown): unknown {
  return typeof value === "string" && Number.isFinite(Number.parseFloat(value)) ? Number(value) : value;
}

/** Rows of time, series and value, if the document is the reply to a range query. */
export function prometheusRows(
  document: Record<string, unknown>,
  notice?: (message: string) => void,
): unknown[][] | undefined {
  if (document.status === "error" && "errorType" in document) {
    throw new InputError(`this is an error from Prometheus: ${preview(document.error)}. Mend the query.`);
  }
  const data = isRecord(document.data) ? document.data : document;
  if (typeof data.resultType !== "string" || !Array.isArray(data.result)) return undefined;
  if (data.resultType !== "matrix")
    throw new InputError("this is the reply to an instant query. Use /api/v1/query_range.");
  for (const warning of [...listOf(document.warnings), ...listOf(document.infos)])
    notice?.(`Prometheus warns: ${JSON.stringify(String(warning).slice(0, 500))}`);
  if (document.isPartial === true) notice?.("The server says that this reply is partial.");

  let histograms = 0;
  const rows = data.result.flatMap((series: unknown, index) => {
    const samples = isRecord(series) ? (series.values ?? (series.histograms && [])) : undefined;
    if (!isRecord(series) || !Array.isArray(samples) || !samples.every(Array.isArray))
      throw new InputError(`series ${index + 1} has no list of samples. Save the reply again, whole.`);
    histograms += listOf(series.histograms).length;
    const name = seriesName(series.metric);
    return samples.map(([seconds, value]) => [new Date(Math.round(seconds * 1000)), name, sampleValue(value)]);
  });
  const remedy = "Query histogram_quantile, histogram_count or histogram_sum of them.";
  if (histograms > 0 && rows.length === 0) throw new InputError(`all its samples are native histograms. ${remedy}`);
  if (histograms > 0) notice?.(`Samples that are native histograms are left out: ${histograms}. ${remedy}`);
  return rows;
}
