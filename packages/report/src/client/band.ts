// Runs in the browser: the expected value and the band behind a series.
import uPlot from "uplot";
import { formatNumber } from "../format.js";

/** Expected value, lower edge and upper edge at each point. NaN where unknown; an edge may be infinite. */
export type BandValues = number[][];

/** The axis makes room for the band up to this share of the series' own range, on each side. */
const MOST_ROOM = 0.35;

export function rangeWithBand(chart: uPlot, least: number, most: number, band: BandValues): uPlot.Range.MinMax {
  if (least === null) return [0, 1];
  const [from, to] = chart.series[0].idxs ?? [0, -1];
  const room = MOST_ROOM * (most - least || Math.abs(most) || 1);
  let [low, high] = [least, most];
  for (const values of band) {
    for (let i = from; i <= to; i++) {
      if (!Number.isFinite(values[i])) continue;
      low = Math.min(low, Math.max(values[i], least - room));
      high = Math.max(high, Math.min(values[i], most + room));
    }
  }
  return uPlot.rangeNum(low, high, 0.05, true);
}

/** Drawn by hand, because uPlot's own band would set the axis, and cannot have an infinite edge. */
export function drawBand(chart: uPlot, [expected, lower, upper]: BandValues, fill: string, stroke: string): void {
  const { ctx, bbox, data } = chart;
  const [first, last] = chart.series[0].idxs ?? [0, -1];
  const end = Math.min(expected.length, last + 2);
  const lineTo = (path: Path2D, i: number, values: number[], isStart = false): void => {
    const y = Math.max(-1e5, Math.min(1e5, chart.valToPos(values[i], "y", true)));
    path[isStart ? "moveTo" : "lineTo"](chart.valToPos(data[0][i], "x", true), y);
  };
  const [area, line] = [new Path2D(), new Path2D()];
  for (let start = Math.max(0, first - 1); start < end; start++) {
    let stop = start;
    while (stop < end && !Number.isNaN(expected[stop])) stop++;
    for (let i = start; i < stop; i++) {
      lineTo(line, i, expected, i === start);
      lineTo(area, i, upper, i === start);
    }
    for (let i = stop - 1; i >= start; i--) lineTo(area, i, lower);
    start = stop;
  }
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, { fillStyle: fill, strokeStyle: stroke, lineWidth: devicePixelRatio });
  ctx.fill(area);
  ctx.stroke(line);
  ctx.restore();
}

/** With enough digits to tell the edges of a narrow band apart. */
export function describeBand(band: BandValues, index: number): string {
  const [expected, lower, upper] = band.map((values) => values[index]);
  if (Number.isNaN(expected)) return "";
  const digits = Math.max(4, Math.min(12, 3 + Math.ceil(Math.log10(Math.abs(expected) / (upper - lower))) || 0));
  const text = (value: number): string => formatNumber(value, digits).replace("Infinity", "∞");
  return `, expected ${text(expected)}${Number.isNaN(lower) ? "" : ` (${text(lower)} to ${text(upper)})`}`;
}
