import { thin } from "../envelope.js";
import { escapeMarkup } from "../format.js";
import { AXES_OPTIONS, type AxesOptions, extent, Frame, figureOptions, label, PALETTE } from "./frame.js";

export interface Line {
  /** Defaults to 0, 1, 2 and so on. */
  x?: ArrayLike<number>;
  /** NaN breaks the line. */
  y: ArrayLike<number>;
  /** Shown in the legend. */
  name?: string;
  /** A position in the palette, or a CSS colour. Defaults to the line's own position. */
  colour?: number | string;
  style?: "solid" | "dashed" | "dots";
}

const MOST_POINTS = 2000;

function strokeOf({ colour, style }: Line, index: number): string {
  const paint = typeof colour === "string" ? escapeMarkup(colour) : PALETTE[(colour ?? index) % PALETTE.length];
  const pattern = style === "dashed" ? ' stroke-dasharray="5 4"' : "";
  return `fill="none" stroke="${paint}" stroke-width="${style === "dots" ? 5 : 1.5}" stroke-linecap="round" stroke-linejoin="round"${pattern}`;
}

export function linePath(frame: Frame, line: Line, index: number): string {
  const y = Array.from(line.y);
  const points = thin({ x: Array.from(line.x ?? y.keys()), y }, MOST_POINTS);
  const steps = points.y.map((value, i) => {
    if (!Number.isFinite(value + points.x[i])) return "";
    const place = `${frame.x(points.x[i])} ${frame.y(value)}`;
    return line.style !== "dots" && Number.isFinite(points.y[i - 1] + points.x[i - 1]) ? `L${place}` : `M${place}h0`;
  });
  return `<path d="${steps.join("")}" ${strokeOf(line, index)}/>`;
}

/** A line chart as SVG, with a legend below it. Long lines are thinned, and keep their spikes. */
export function plotLines(lines: readonly Line[], given: AxesOptions = {}): string {
  const options = figureOptions("plotLines", given, AXES_OPTIONS);
  const named = lines.flatMap((line, index) => (line.name ? [{ line, index }] : []));
  const { width = 480, height = 320 } = options;
  const xLim = options.xLim ?? extent(lines.map(({ x, y }) => x ?? [0, y.length - 1]));
  const yLim =
    options.yLim ??
    extent(
      lines.map(({ y }) => y),
      0.04,
    );
  const frame = new Frame({ ...options, width, height, xLim, yLim }, { below: 15 * named.length });
  const legend = named.map(({ line, index }, i) => {
    const y = height + 6 + 15 * i;
    return `<path d="M${frame.left} ${y}h${line.style === "dots" ? 0 : 18}" ${strokeOf(line, index)}/>${label(frame.left + 24, y + 4, line.name, "")}`;
  });
  return frame.draw(
    lines.map((line, index) => linePath(frame, line, index)),
    ...legend,
  );
}
