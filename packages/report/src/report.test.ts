import { blueprintOf, KeyedDetectors, runPipeline, toMatrix, unscored, ZScore } from "@tsad/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Envelope } from "./envelope.js";
import {
  DetectionReport,
  plotAnomalyScore,
  plotGraphicalModel,
  plotLines,
  plotPartialCorrelation,
  plotPrecisionRecallCurve,
  plotRocCurve,
  renderPage,
  Sparkline,
} from "./index.js";

test("an envelope is exact while it has room, and beyond that keeps the extremes in order", () => {
  const property = fc.property(fc.array(fc.integer(), { minLength: 1, maxLength: 400, size: "max" }), (values) => {
    const envelope = new Envelope(32);
    for (const [x, y] of values.entries()) envelope.add(x, y);
    const { x, y } = envelope.points;
    expect(y).toEqual(x.map((row) => values[row]));
    expect([Math.min(...y), Math.max(...y), x]).toEqual([
      Math.min(...values),
      Math.max(...values),
      x.toSorted((a, b) => a - b),
    ]);
    expect(new Set(x).size).toBeLessThanOrEqual(32);
    if (values.length < 32) expect(new Set(x).size).toBe(values.length);
  });
  fc.assert(property, { seed: 5 });
});

test("a sparkline shows a one-row spike among many, and marks it", () => {
  const scored = unscored(10_000);
  scored.labels[7500] = 1;
  const sparkline = new Sparkline();
  sparkline.add({ data: toMatrix(Array.from({ length: 10_000 }, (_, row) => (row === 7500 ? 9 : 1))), scored });
  expect(sparkline.render(10)).toEqual({ bars: "▁▁▁▁▁▁▁█▁▁", marks: "       ^" });
});

test("the ROC plot states the area", () => {
  expect(plotRocCurve([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8])).toContain("area 0.75");
});

test("a long precision-recall curve keeps its corner", () => {
  const labels = Array.from({ length: 50_000 }, (_, row) => Number(row < 5));
  const scores = labels.map((_, row) => -row);
  const [, path] = plotPrecisionRecallCurve(labels, scores).match(/<path d="(M[^"]*h0L[^"]*)"/);
  const points = Array.from(path.matchAll(/[ML]([\d.]+) ([\d.]+)/g), ([, x, y]) => [Number(x), Number(y)]);
  const [[, top], [right]] = [points[0], points.at(-1)];
  expect(points.filter(([x, y]) => x !== right && y !== top)).toEqual([]);
  expect(points).toContainEqual([right, top]);
});

/** Each host has 60 rows, less minutes 20 to 29. The first `struck` have a spike at minute 50. */
async function fleetReport(hosts, struck) {
  const minutes = Array.from({ length: 60 }, (_, minute) => minute).filter((minute) => minute < 20 || minute >= 30);
  const rows = minutes.flatMap((minute) => Array.from({ length: hosts }, (_, host) => ({ minute, host })));
  const values = rows.map(({ minute, host }) => (minute === 50 && host < struck ? 100 + host : minute % 2));
  const data = { ...toMatrix(values), names: ["cpu"], times: Float64Array.from(rows, ({ minute }) => 60_000 * minute) };
  const feed = { features: ["cpu"], blocks: [{ data, keys: rows.map(({ host }) => `h${host}`) }] };
  const report = new DetectionReport(true);
  await runPipeline(feed, new KeyedDetectors(blueprintOf(ZScore({ warmUp: 10 }))), [report]);
  return report.toHtml({ title: "fleet" });
}

test("a report opens with its findings, and its counts are true", async () => {
  const [head] = (await fleetReport(20, 3)).split('class="series"');
  expect(head).toContain(
    "3 events in 1,000 rows, with 3 rows flagged. They are in 3 of 20 series. 200 rows had no score",
  );
  expect(head).toContain("<li>h2, cpu: anomaly at 1970-01-01 00:50:00, with a value of 102 where 0.5 was expected.");
  expect(head).toContain("these are 3 with events and 9 with no event.");
});

test("each listed event has a chart, and absent rows break its line", async () => {
  const html = await fleetReport(70, 70);
  const views = Array.from(html.matchAll(/application\/json">(.*?)<\/script>/g), ([, json]) => JSON.parse(json));
  expect([views.length, html.match(/<tr tabindex/g).length, html.match(/<tr/g).length]).toEqual([60, 60, 61]);
  const values = new Float64Array(Uint8Array.from(Buffer.from(views[0].features[0].exact, "base64")).buffer);
  expect([...values.subarray(19, 22)]).toEqual([1, Number.NaN, 0]);
});

test("the score plot's histogram has a bar per bin, in proportion", () => {
  const plot = plotAnomalyScore([0, 0, 0, 1], { bins: 2, kde: false, threshold: 0.5 });
  expect(Array.from(plot.matchAll(/h([\d.]+)V/g), ([, length]) => Number(length))).toEqual([90, 30]);
  expect(plot).toContain("stroke-dasharray");
});

test("a graphical model has an edge per partial correlation, and counts isolated features", () => {
  const plot = plotGraphicalModel(
    [
      [1, 0.5, 0],
      [0.5, 1, 0],
      [0, 0, 1],
    ],
    { clusters: [0, 0, 1] },
  );
  expect([plot.match(/<line/g).length, plot.match(/<circle/g).length]).toEqual([1, 3]);
  expect(plot).toContain("2 clusters, 3 features, 1 isolated");
});

test("flat and tiny inputs draw, and names stay text", () => {
  const name = '"><script>x</script>';
  const plots = [
    plotLines([{ y: [3, Number.NaN, 3], name }], { title: name }),
    plotAnomalyScore([2], { xLabel: name }),
    plotPartialCorrelation([[1]], { names: [name] }),
    plotGraphicalModel([[1]], { names: [name] }),
  ];
  for (const plot of plots) expect(plot).not.toMatch(/NaN|Infinity|<script/);
  expect(
    renderPage({
      title: name,
      sections: [{ title: name, notes: [name], table: { headings: [name], rows: [[name]] } }],
    }),
  ).not.toContain("<script>x");
});
