import { toMatrix, unscored } from "@tsad/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Envelope } from "./envelope.js";
import {
  plotAnomalyScore,
  plotGraphicalModel,
  plotLines,
  plotPartialCorrelation,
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
