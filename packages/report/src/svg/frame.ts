import { knownOptions } from "@tsad/core";
import { escapeMarkup, formatNumber } from "../format.js";

export type Range = readonly [low: number, high: number];

export interface FigureOptions {
  /** Null leaves it out. */
  title?: string | null;
  /** In pixels. */
  width?: number;
  height?: number;
}

export interface AxesOptions extends FigureOptions {
  xLabel?: string | null;
  yLabel?: string | null;
  xLim?: Range;
  yLim?: Range;
}

export const AXES_OPTIONS = ["xLabel", "yLabel", "xLim", "yLim"] as const;
/** As matplotlib's default. */
const PIXELS_PER_INCH = 100;

/** A plot's options, which may be written as for kenchi and matplotlib. `own` are those that not every figure has. */
export function figureOptions<Options extends FigureOptions & { seed?: number }>(
  plot: string,
  given: Options,
  own: readonly (keyof Options & string)[],
): Options {
  const names = ["title", "width", "height", "figsize", ...own] as const;
  const { figsize, ...options } = knownOptions<Options & { figsize?: Range }>(plot, given, names, {
    randomState: "seed",
  });
  // Null is Python's None: it leaves out a title or a label, whatever the spelling.
  const hidden = Object.entries(given).filter(([name, value]) => value === null && /^[xy]label$/.test(name));
  return {
    ...(figsize && { width: figsize[0] * PIXELS_PER_INCH, height: figsize[1] * PIXELS_PER_INCH }),
    ...Object.fromEntries(hidden.map(([name]) => [`${name[0]}Label`, null])),
    ...Object.fromEntries(
      Object.entries(options).filter(([name, value]) => value !== null || /^title|Label$/.test(name)),
    ),
  } as Options;
}

/** Legible on light and on dark. Text and axes take the colour of the page. */
export const PALETTE = ["#3b7ddd", "#e5484d", "#2a9d68", "#e08a00", "#9563d6", "#12a5b8", "#d6549c", "#8a8f98"];

export const round = (value: number): number => Math.round(value * 10) / 10;

export function label(
  x: number,
  y: number,
  text: string | null | undefined,
  attributes = 'text-anchor="middle"',
): string {
  return text ? `<text x="${round(x)}" y="${round(y)}" ${attributes}>${escapeMarkup(text)}</text>` : "";
}

export function svg({ title, width = 420, height = 340 }: FigureOptions, ...body: string[]): string {
  const heading = label(width / 2, 18, title, 'text-anchor="middle" font-size="14" font-weight="600"');
  const size = `width="${Number(width)}" height="${Number(height)}" viewBox="0 0 ${Number(width)} ${Number(height)}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${size} font-family="system-ui, sans-serif" font-size="11" fill="currentColor">${heading}${body.join("")}</svg>`;
}

export function extent(lists: readonly ArrayLike<number>[], margin = 0): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (let i = 0; i < list.length; i++)
      if (Number.isFinite(list[i])) [low, high] = [Math.min(low, list[i]), Math.max(high, list[i])];
  }
  if (low > high) return [0, 1];
  const room = low === high ? Math.abs(low) / 10 || 1 : margin * (high - low);
  return [low - room, high + room];
}

function ticks([low, high]: Range): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= 6) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 || 0 }, (_, i) => (first + i) * step);
}

/** A plotting area with axes. `spare` pixels are taken from its right side, and added below the figure. */
export class Frame {
  readonly left = 60;
  readonly top = 30;
  readonly right: number;
  readonly bottom: number;

  constructor(
    private readonly options: AxesOptions & Required<Pick<AxesOptions, "width" | "height" | "xLim" | "yLim">>,
    private readonly spare: { right?: number; below?: number } = {},
  ) {
    this.right = options.width - 16 - (spare.right ?? 0);
    this.bottom = options.height - 40;
  }

  x(value: number): number {
    const [low, high] = this.options.xLim;
    return round(this.left + ((value - low) / (high - low)) * (this.right - this.left));
  }

  y(value: number): number {
    const [low, high] = this.options.yLim;
    return round(this.bottom - ((value - low) / (high - low)) * (this.bottom - this.top));
  }

  /** The figure, with `data` cut off at the edges of the area and `others` not. */
  draw(data: string[], ...others: string[]): string {
    const { left, top, right, bottom, options } = this;
    const [xTicks, yTicks] = [ticks(options.xLim), ticks(options.yLim)];
    const grid = [
      ...xTicks.map((tick) => `M${this.x(tick)} ${top}V${bottom}`),
      ...yTicks.map((tick) => `M${left} ${this.y(tick)}H${right}`),
    ];
    const [x, y, width, height] = [left - 1, top - 1, right - left + 2, bottom - top + 2];
    return svg(
      { ...options, height: options.height + (this.spare.below ?? 0) },
      `<path d="${grid.join("")}" stroke="currentColor" opacity="0.13"/>`,
      ...xTicks.map((tick) => label(this.x(tick), bottom + 15, formatNumber(tick, 6))),
      ...yTicks.map((tick) => label(left - 6, this.y(tick) + 4, formatNumber(tick, 6), 'text-anchor="end"')),
      label((left + right) / 2, bottom + 33, options.xLabel),
      label(-(top + bottom) / 2, 13, options.yLabel, 'text-anchor="middle" transform="rotate(-90)"'),
      `<svg x="${x}" y="${y}" width="${width}" height="${height}" viewBox="${x} ${y} ${width} ${height}">${data.join("")}</svg>`,
      ...others,
    );
  }
}
