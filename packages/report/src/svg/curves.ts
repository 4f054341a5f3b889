import { auc, precisionRecallCurve, rocCurve } from "@tsad/metrics";
import { formatNumber } from "../format.js";
import { AXES_OPTIONS, type AxesOptions, figureOptions } from "./frame.js";
import { type Line, plotLines } from "./lines.js";

const UNIT_SQUARE: AxesOptions = { width: 380, height: 340, xLim: [0, 1], yLim: [0, 1] };
const CHANCE = { colour: 7, style: "dashed" } as const;

/** Finer than a pixel. */
const COLUMNS = 450;

/** The first, lowest, highest and last point in each narrow column. Thinning by count would cut the corners. */
function corners(x: ArrayLike<number>, y: ArrayLike<number>): Pick<Line, "x" | "y"> {
  const kept: number[] = [];
  for (let first = 0, last = 0; first < x.length; first = ++last) {
    let [low, high] = [first, first];
    while (Math.floor(COLUMNS * x[last + 1]) === Math.floor(COLUMNS * x[first])) {
      if (y[++last] < y[low]) low = last;
      if (y[last] > y[high]) high = last;
    }
    kept.push(...[...new Set([first, low, high, last])].sort((a, b) => a - b));
  }
  return { x: kept.map((i) => x[i]), y: kept.map((i) => y[i]) };
}

export function plotRocCurve(labels: ArrayLike<number>, scores: ArrayLike<number>, options: AxesOptions = {}): string {
  const { falsePositiveRate: x, truePositiveRate: y } = rocCurve(labels, scores);
  const lines: Line[] = [
    { ...corners(x, y), name: `area ${formatNumber(auc(labels, scores).roc, 3) || "undefined"}` },
    { x: [0, 1], y: [0, 1], name: "random 0.5", ...CHANCE },
  ];
  return plotLines(lines, {
    ...UNIT_SQUARE,
    title: "ROC curve",
    xLabel: "False positive rate",
    yLabel: "True positive rate",
    ...figureOptions("plotRocCurve", options, AXES_OPTIONS),
  });
}

export function plotPrecisionRecallCurve(
  labels: ArrayLike<number>,
  scores: ArrayLike<number>,
  options: AxesOptions = {},
): string {
  const { recall, precision } = precisionRecallCurve(labels, scores);
  // Steps, whose area is the average precision. A straight line between two points would overstate it.
  const x = Float64Array.from({ length: 2 * recall.length - 2 }, (_, i) => recall[(i + 1) >> 1]);
  const y = x.map((_, i) => precision[1 + (i >> 1)]);
  const share = y[y.length - 1];
  const lines: Line[] = [
    { ...corners(x, y), name: `average precision ${formatNumber(auc(labels, scores).pr, 3) || "undefined"}` },
    { x: [0, 1], y: [share, share], name: `random ${formatNumber(share, 3)}`, ...CHANCE },
  ];
  return plotLines(lines, {
    ...UNIT_SQUARE,
    title: "Precision-recall curve",
    xLabel: "Recall",
    yLabel: "Precision",
    ...figureOptions("plotPrecisionRecallCurve", options, AXES_OPTIONS),
  });
}
