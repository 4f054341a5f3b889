import type { SeededRandom } from "@tsad/core";
import { erf } from "@tsad/kernels";
import { countOf, type Distribution } from "./space.js";

interface Kernel {
  centre: number[];
  widths: number[];
  weight: number;
  /** The logarithm of the weight over the kernel's mass inside the cube. */
  logScale: number;
}

const normalMass = (from: number, to: number): number => (erf(to / Math.SQRT2) - erf(from / Math.SQRT2)) / 2;

/** The larger gap to a neighbour along one axis, but no less than a floor that falls as the points grow in number. */
function widthsAlong(points: readonly number[][], axis: number, least: number): number[] {
  const order = [...points.keys()].sort((a, b) => points[a][axis] - points[b][axis]);
  const widths = points.map(() => 0);
  for (const [rank, i] of order.entries()) {
    const gaps = [order[rank - 1], order[rank + 1]].map((other) =>
      other === undefined ? 0 : Math.abs(points[other][axis] - points[i][axis]),
    );
    widths[i] = Math.max(least, ...gaps);
  }
  return widths;
}

/** A density on the unit cube: one joint kernel per point, and a uniform part with the weight of an average point. */
export class Parzen {
  readonly #kernels: Kernel[];
  readonly #total: number;
  /** For a categorical axis, the number of choices; else 0. */
  readonly #choices: number[];

  constructor(axes: readonly Distribution[], points: readonly number[][], weights: readonly number[], floor: number) {
    this.#choices = axes.map((axis) => (axis.type === "categorical" ? axis.choices.length : 0));
    // On a categorical axis the width is the chance of drawing a choice afresh.
    const widths = axes.map((axis, j) =>
      this.#choices[j]
        ? points.map(() => 1 / (points.length / 2 + 1))
        : widthsAlong(points, j, Math.max(floor, 0.4 / countOf(axis))),
    );
    this.#total = points.length + 1;
    const mean = weights.reduce((a, b) => a + b, 0) / weights.length;
    this.#kernels = points.map((centre, i) => {
      const own = widths.map((along) => along[i]);
      const mass = (j: number): number =>
        own[j] * Math.sqrt(2 * Math.PI) * normalMass(-centre[j] / own[j], (1 - centre[j]) / own[j]);
      const logMass = own.reduce((total, _, j) => total + (this.#choices[j] ? 0 : Math.log(mass(j))), 0);
      return { centre, widths: own, weight: weights[i] / mean, logScale: Math.log(weights[i] / mean) - logMass };
    });
  }

  draw(random: SeededRandom): number[] {
    let rest = random.uniform() * this.#total;
    const kernel = this.#kernels.find(({ weight }) => {
      rest -= weight;
      return rest < 0;
    });
    return this.#choices.map((choices, j) => {
      if (!kernel) return random.uniform();
      if (choices) return random.uniform() < kernel.widths[j] ? random.uniform() : kernel.centre[j];
      for (;;) {
        const position = kernel.centre[j] + kernel.widths[j] * random.normal();
        if (position >= 0 && position <= 1) return position;
      }
    });
  }

  /** Categorical positions must be those that `positionOf` gives. */
  logDensity(point: readonly number[]): number {
    let total = 1;
    for (const { centre, widths, logScale } of this.#kernels) {
      let log = logScale;
      for (let j = 0; j < point.length; j++) {
        if (!this.#choices[j]) log -= ((point[j] - centre[j]) / widths[j]) ** 2 / 2;
        else log += Math.log(widths[j] + (point[j] === centre[j] ? (1 - widths[j]) * this.#choices[j] : 0));
      }
      total += Math.exp(Math.min(log, 700));
    }
    return Math.log(total / this.#total);
  }
}
