import { finiteValues, InputError, lowerBound, variance } from "@tsad/core";
import { AXES_OPTIONS, type AxesOptions, extent, Frame, figureOptions, PALETTE, round } from "./frame.js";
import { type Line, linePath } from "./lines.js";

export interface AnomalyScoreOptions extends AxesOptions {
  threshold?: number;
  /** Whether to draw a histogram of the scores beside them. Defaults to true. */
  hist?: boolean;
  /** Its number of bins, or their edges. Defaults to the finer of the Sturges and the Freedman-Diaconis rule. */
  bins?: number | readonly number[] | "auto";
  /** Whether to draw a Gaussian kernel density estimate too. Defaults to true. */
  kde?: boolean;
}

const SIDE_WIDTH = 90;
const MOST_BINS = 100;
const DENSITY_POINTS = 120;

const spaced = (low: number, high: number, steps: number): number[] =>
  Array.from({ length: steps + 1 }, (_, i) => low + (i / steps) * (high - low));

function binEdges(sorted: Float64Array, bins: AnomalyScoreOptions["bins"] = "auto"): readonly number[] {
  if (typeof bins === "object") return bins;
  const [low, high] = extent([sorted]);
  const { length } = sorted;
  const width = (2 * (sorted[Math.floor(0.75 * length)] - sorted[Math.floor(0.25 * length)])) / Math.cbrt(length);
  const automatic = Math.min(
    MOST_BINS,
    Math.ceil(Math.max(Math.log2(length) + 1, width > 0 ? (high - low) / width : 0)),
  );
  return spaced(low, high, bins === "auto" ? automatic : bins);
}

/** With Scott's bandwidth. */
function kernelDensity(sorted: Float64Array, at: number[]): number[] {
  const bandwidth = Math.sqrt(variance(sorted)) * sorted.length ** -0.2;
  if (!(bandwidth > 0)) return [];
  return at.map((point) => {
    const near = sorted.subarray(lowerBound(sorted, point - 5 * bandwidth), lowerBound(sorted, point + 5 * bandwidth));
    return (
      near.reduce((sum, value) => sum + Math.exp(-(((value - point) / bandwidth) ** 2) / 2), 0) /
      (sorted.length * bandwidth * Math.sqrt(2 * Math.PI))
    );
  });
}

/** Each row's score, with the threshold and the scores' distribution, as SVG. */
export function plotAnomalyScore(scores: ArrayLike<number>, given: AnomalyScoreOptions = {}): string {
  const options = figureOptions("plotAnomalyScore", given, [...AXES_OPTIONS, "threshold", "hist", "bins", "kde"]);
  const { threshold, hist = true, kde = true, width = 640, height = 340 } = options;
  const sorted = finiteValues(Float64Array.from(scores)).toSorted();
  if (sorted.length === 0) throw new InputError("There is no finite score to plot.");
  const xLim = options.xLim ?? extent([[0, scores.length - 1]]);
  const yLim = options.yLim ?? extent([sorted, [threshold ?? Number.NaN]], 0.04);
  const frame = new Frame(
    { xLabel: "Samples", yLabel: "Anomaly score", ...options, width, height, xLim, yLim },
    { right: hist || kde ? SIDE_WIDTH : 0 },
  );

  const edges = hist ? binEdges(sorted, options.bins) : [];
  const below = edges.map((edge, i) =>
    lowerBound(sorted, i === edges.length - 1 ? edge + Math.abs(edge) * 1e-12 + Number.MIN_VALUE : edge),
  );
  const heights = edges.slice(1).map((edge, i) => (below[i + 1] - below[i]) / (sorted.length * (edge - edges[i])));
  const grid = spaced(yLim[0], yLim[1], DENSITY_POINTS);
  const density = kde ? kernelDensity(sorted, grid) : [];
  const [, highest] = extent([heights, density, [0]]);
  const length = (value: number): number => round((SIDE_WIDTH * value) / highest);
  const inside = (value: number): number => Math.max(frame.top, Math.min(frame.bottom, frame.y(value)));
  const bars = heights.map(
    (value, i) => `M${frame.right + 8} ${inside(edges[i])}h${length(value)}V${inside(edges[i + 1])}h-${length(value)}z`,
  );
  const curve = density.map((value, i) => `${frame.right + 8 + length(value)},${frame.y(grid[i])}`);

  const lines: Line[] = [
    { y: scores },
    ...(threshold === undefined ? [] : [{ x: xLim, y: [threshold, threshold], style: "dashed" as const }]),
  ];
  return frame.draw(
    lines.map((line, index) => linePath(frame, line, index)),
    hist ? `<path class="histogram" d="${bars.join("")}" fill="${PALETTE[0]}" opacity="0.4"/>` : "",
    kde ? `<polyline class="density" points="${curve.join(" ")}" fill="none" stroke="currentColor"/>` : "",
  );
}
