import { DURATION_PATTERN, definePart, parseDuration, type ScoredBlock, type Sink, Type } from "@tsad/core";
import { BatchSender, deliveryOptions, urlProblem } from "../sinks/http.js";
import { FIGURES, scoredColumns } from "../sinks/scored-columns.js";
import { accessHeaders, accessOptions } from "./access.js";
import { gaugeLabels } from "./gauges.js";
import { prometheusLabels } from "./labels.js";
import { encodeWriteRequest, type TimeSeries } from "./write-request.js";

const HEADERS = {
  "content-type": "application/x-protobuf",
  "content-encoding": "snappy",
  "x-prometheus-remote-write-version": "0.1.0",
};
/** With the default batch, a request then stays within the few megabytes that receivers accept. */
const MOST_SAMPLES = 60;

function* seriesOf(block: ScoredBlock, monitor: string | undefined, oldest: number): Generator<TimeSeries> {
  const now = Date.now();
  const timeAt = (row: number): number => Math.round(block.data.times?.[row] ?? now);
  for (const column of scoredColumns(block)) {
    const rows = column.rows.filter((row) => timeAt(row) >= oldest).sort((a, b) => timeAt(a) - timeAt(b));
    const distinct = rows.filter((row, i) => i === rows.length - 1 || timeAt(row) < timeAt(rows[i + 1]));
    const shared = prometheusLabels({ __name__: "tsad", monitor }, gaugeLabels(column, block));
    for (const figure of FIGURES) {
      const labels = shared.map(([name, value]): [string, string] => [
        name,
        name === "__name__" ? `tsad_${figure}` : value,
      ]);
      const samples = distinct
        .map((row): [number, number] => [column.figure(figure, row), timeAt(row)])
        .filter(([value]) => Number.isFinite(value));
      for (let start = 0; start < samples.length; start += MOST_SAMPLES)
        yield { labels, samples: samples.slice(start, start + MOST_SAMPLES) };
    }
  }
}

/**
 * @example
 * const writer = await RemoteWrite({ url: "http://localhost:9090/api/v1/write" }).open();
 */
export const RemoteWrite = definePart({
  type: "RemoteWrite",
  kind: "sink",
  description:
    "Writes tsad_value, tsad_expected, tsad_lower, tsad_upper and tsad_score to Prometheus, with the series' labels and monitor.",
  options: Type.Object({
    url: Type.String({ description: "The receiver. An address with no path gets /api/v1/write." }),
    maxAge: Type.String({
      pattern: DURATION_PATTERN,
      default: "1h",
      description: "Older rows are left out. Prometheus refuses them, while VictoriaMetrics takes any.",
    }),
    ...accessOptions.properties,
    ...deliveryOptions.properties,
  }),
  check: ({ url }) => urlProblem(url),
  create: (chosen): Sink => ({
    content: "rows",
    maxAgeMs: parseDuration(chosen.maxAge),
    async open({ notice, monitor } = {}) {
      const { compress } = (await import("snappyjs")).default;
      const url = new URL(chosen.url);
      if (url.pathname === "/") url.pathname = "/api/v1/write";
      const sender = new BatchSender<TimeSeries>(
        { url, headers: { ...accessHeaders(chosen), ...HEADERS } },
        (series) => compress(encodeWriteRequest(series)) as Uint8Array<ArrayBuffer>,
        chosen,
        notice,
      );
      return {
        async write({ blocks }) {
          const oldest = Math.max(0, Date.now() - parseDuration(chosen.maxAge));
          if (!monitor && blocks.some(({ data }) => data.times?.some((time) => time < oldest)))
            notice?.(`RemoteWrite leaves out rows that are older than its maxAge of ${chosen.maxAge}.`);
          for (const block of blocks) await sender.add(seriesOf(block, monitor?.name, oldest));
        },
        flush: () => sender.flush(),
        close: () => sender.close(),
        abort: () => void sender.discard(),
      };
    },
  }),
});
