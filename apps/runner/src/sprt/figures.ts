import { measureEvidence, type Sequences, type SprtMetrics, trueEvidenceOf } from "@tsad/deep-gpu";
import { type Line, plotLines } from "@tsad/report";
import type { Picture } from "./event-file.js";

const PATHS = 8;
const MOST_PAIRS = 6;

/** For pairs of classes, the LLR of the true class against the other along some sequences. */
function pathPlots(
  evidence: Float64Array,
  truth: Float64Array | undefined,
  { steps, classes, labels }: Sequences,
): [string, string][] {
  const x = Array.from({ length: steps }, (_, t) => t + 1);
  const pairs = classes
    .flatMap((_, a) => classes.map((_other, b) => [a, b]).filter(([, b]) => b > a))
    .slice(0, MOST_PAIRS);
  return pairs.map(([a, b]) => {
    const linesOf = (label: number, colour: number): Line[] =>
      [...labels.keys()]
        .filter((index) => labels[index] === label)
        .slice(0, PATHS)
        .flatMap((index, rank) => {
          const path = (values: Float64Array): number[] =>
            x.map(
              (t) =>
                values[(index * steps + t - 1) * classes.length + a] -
                values[(index * steps + t - 1) * classes.length + b],
            );
          const estimate = { x, y: path(evidence), colour, name: rank === 0 ? `class ${classes[label]}` : undefined };
          return truth
            ? [
                {
                  x,
                  y: path(truth),
                  colour: 7,
                  style: "dashed" as const,
                  name: rank === 0 && label === a ? "true" : undefined,
                },
                estimate,
              ]
            : [estimate];
        });
    const title = `Class ${classes[a]} against ${classes[b]}`;
    return [
      `llr_${a}_vs_${b}`,
      plotLines([...linesOf(a, 0), ...linesOf(b, 1)], { title, xLabel: "frame", yLabel: "log-likelihood ratio" }),
    ];
  });
}

/** SVG plots by name. */
export function sprtFigures(evidence: Float64Array, metrics: SprtMetrics, sequences: Sequences): [string, string][] {
  const truth = trueEvidenceOf(sequences);
  const lineOf = ({ curve }: SprtMetrics): Line => ({
    x: curve.map((point) => point.meanHittingTime),
    y: curve.map((point) => point.macroRecall),
  });
  const ceiling: Line[] = truth
    ? [{ ...lineOf(measureEvidence(truth, sequences)), name: "with the true LLRs", colour: 7, style: "dashed" }]
    : [];
  const options = { title: "Speed and accuracy", xLabel: "mean hitting time", yLabel: "macro recall" };
  return [
    ["speed_accuracy", plotLines([{ ...lineOf(metrics), name: "estimated" }, ...ceiling], options)],
    ...pathPlots(evidence, truth, sequences),
  ];
}

/** TensorBoard shows no SVG. The renderer is a native module, so it is loaded only here. */
export async function toPicture(svg: string): Promise<Picture> {
  const { Resvg } = await import("@resvg/resvg-js");
  const image = new Resvg(svg, { background: "white", fitTo: { mode: "zoom", value: 2 }, logLevel: "off" }).render();
  return { width: image.width, height: image.height, png: image.asPng() };
}
