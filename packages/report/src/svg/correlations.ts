// The plots of a Gaussian graphical model.
import { InputError, isMatrix, type Matrix, type Rows, SeededRandom, toMatrix } from "@tsad/core";
import { escapeMarkup, formatNumber } from "../format.js";
import { extent, type FigureOptions, figureOptions, label, PALETTE, round, svg } from "./frame.js";

export interface CorrelationOptions extends FigureOptions {
  /** The features' names. Defaults to the matrix's, and else to their positions. */
  names?: readonly string[];
}

const LAYOUT_STEPS = 200;
const paintOf = (correlation: number): string => PALETTE[correlation > 0 ? 1 : 0];

function square(rows: Rows, given?: readonly string[]): Matrix & { names: readonly string[] } {
  const matrix = toMatrix(rows);
  if (matrix.rows !== matrix.width)
    throw new InputError(`Partial correlations are a square matrix, not ${matrix.rows} × ${matrix.width}.`);
  return {
    ...matrix,
    names:
      given ?? (isMatrix(rows) ? rows.names : undefined) ?? Array.from({ length: matrix.rows }, (_, i) => String(i)),
  };
}

/** A heat map as SVG: red for positive and blue for negative. `cbar` adds the scale, and defaults to true. */
export function plotPartialCorrelation(
  correlations: Rows,
  given: CorrelationOptions & { cbar?: boolean } = {},
): string {
  const options = figureOptions("plotPartialCorrelation", given, ["names", "cbar"]);
  const { width: size, values, names } = square(correlations, options.names);
  const { cbar = true, width = 460, height = 420, title = "Partial correlation" } = options;
  const margin = 14 + 6 * Math.min(14, Math.max(...names.map((name) => name.length)));
  const side = Math.min(width - margin - (cbar ? 64 : 10), height - margin - 30);
  const cell = side / size;
  const box = (x: number, y: number, across: number, down: number, value: number, hint: string): string =>
    `<rect x="${round(x)}" y="${round(y)}" width="${round(across)}" height="${round(down)}" fill="${paintOf(value)}" fill-opacity="${Math.abs(value).toFixed(2)}"><title>${escapeMarkup(hint)}</title></rect>`;
  const cells = Array.from(values, (value, at) => {
    const [i, j] = [Math.floor(at / size), at % size];
    return value
      ? box(margin + j * cell, 30 + i * cell, cell, cell, value, `${names[i]}, ${names[j]}: ${formatNumber(value, 3)}`)
      : "";
  });
  const labels = names.flatMap((name, i) =>
    i % Math.ceil(12 / cell) === 0
      ? [
          label(margin - 5, 34 + (i + 0.5) * cell, name.slice(0, 14), 'text-anchor="end"'),
          label(
            -(35 + side),
            margin + 4 + (i + 0.5) * cell,
            name.slice(0, 14),
            'text-anchor="end" transform="rotate(-90)"',
          ),
        ]
      : [],
  );
  const scale = [
    ...Array.from({ length: 21 }, (_, i) =>
      box(margin + side + 16, 30 + (i * side) / 21, 14, side / 21, 1 - i / 10, formatNumber(1 - i / 10, 2)),
    ),
    ...[1, 0, -1].map((value) => label(margin + side + 35, 39 + ((1 - value) * (side - 10)) / 2, String(value), "")),
  ];
  const border = `<path d="M${margin} 30h${side}v${side}h-${side}z" fill="none" stroke="currentColor" opacity="0.3"/>`;
  return svg({ title, width, height }, ...cells, border, ...labels, ...(cbar ? scale : []));
}

/** Fruchterman and Reingold's forces, with a pull to the middle that keeps unconnected features in view. */
function layOut({ width: size, values }: Matrix, seed: number): [number[], number[]] {
  const random = new SeededRandom(seed);
  const [x, y] = [0, 1].map(() => Array.from({ length: size }, () => random.uniform() - 0.5));
  const ideal = 1 / Math.sqrt(size);
  for (let step = 0; step < LAYOUT_STEPS; step++) {
    for (let i = 0; i < size; i++) {
      let [pushX, pushY] = [-x[i], -y[i]];
      for (let j = 0; j < size; j++) {
        const distance = Math.max(1e-3, Math.hypot(x[i] - x[j], y[i] - y[j]));
        const force = (ideal / distance) ** 2 - (Math.sqrt(Math.abs(values[i * size + j])) * distance) / ideal;
        [pushX, pushY] = [pushX + force * (x[i] - x[j]), pushY + force * (y[i] - y[j])];
      }
      const damping = Math.min(1, (0.1 * (1 - step / LAYOUT_STEPS)) / (Math.hypot(pushX, pushY) || 1));
      [x[i], y[i]] = [x[i] + damping * pushX, y[i] + damping * pushY];
    }
  }
  return [x, y];
}

/** Features as nodes, with an edge wherever the partial correlation is not zero, as SVG. `clusters` colours the nodes. */
export function plotGraphicalModel(
  correlations: Rows,
  given: CorrelationOptions & { clusters?: ArrayLike<number>; seed?: number } = {},
): string {
  const options = figureOptions("plotGraphicalModel", given, ["names", "clusters", "seed"]);
  const matrix = square(correlations, options.names);
  const { width: size, values, names } = matrix;
  const { clusters, seed = 0, width = 480, height = 420 } = options;
  const [x, y] = layOut(matrix, seed).map((places, axis) => {
    const [low, high] = extent([places]);
    return places.map((place) => round(55 + ((place - low) / (high - low)) * ((axis === 0 ? width : height) - 100)));
  });
  const edges = Array.from(values, (value, at) => {
    const [i, j] = [Math.floor(at / size), at % size];
    return i < j && value
      ? `<line x1="${x[i]}" y1="${y[i]}" x2="${x[j]}" y2="${y[j]}" stroke="${paintOf(value)}" stroke-width="${round(0.6 + 6 * Math.abs(value))}" opacity="0.6"/>`
      : "";
  });
  const nodes = names.map(
    (name, i) =>
      `<circle cx="${x[i]}" cy="${y[i]}" r="8" fill="${PALETTE[(2 + Math.abs(clusters?.[i] ?? 5)) % PALETTE.length]}"/>${label(x[i], y[i] - 12, name)}`,
  );
  const isolated = names.filter((_, i) => names.every((_other, j) => i === j || !values[i * size + j])).length;
  const counts = [
    ...(clusters ? [`${new Set(Array.from(clusters)).size} clusters`] : []),
    `${size} features`,
    `${isolated} isolated`,
  ];
  const { title = `Graphical model (${counts.join(", ")})` } = options;
  return svg({ title, width, height }, ...edges, ...nodes);
}
