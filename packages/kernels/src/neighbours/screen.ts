import { columnOf, type Matrix, quantileInPlace } from "@tsad/core";
import type { KernelArgument, Workspace } from "../runtime/workspace.js";
import { PANEL_ROWS } from "./tree.js";

const CENTRE_SAMPLE = 101;

/**
 * Brute force for the Euclidean distance. Products in single precision rule out nearly all rows, with a margin for
 * their rounding; the few that pass are measured in double precision, so the answer is exact.
 */
export class Screen {
  readonly scale: number;
  readonly #centre: Float64Array;
  readonly #packed: Float32Array[];

  constructor(readonly data: Matrix) {
    const { rows, width, values } = data;
    const stride = Math.ceil(rows / CENTRE_SAMPLE);
    const sample = { rows: Math.floor(rows / stride), width: width * stride, values };
    const centre = Float64Array.from({ length: width }, (_, j) => quantileInPlace(columnOf(sample, j), 0.5));
    let reach = 0;
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < width; j++) reach = Math.max(reach, Math.abs(values[i * width + j] - centre[j]));
    }
    // High in the range of single precision, so that one huge row does not make the others' products subnormal.
    this.scale = reach > 1e-140 ? 2 ** (40 - Math.ceil(Math.log2(reach))) : 1;
    this.#centre = centre;
    this.#packed = this.#pack(data);
  }

  /** The queries' side and the indexed rows' side, which are one and the same without queries. */
  load(space: Workspace, queries: Matrix | undefined): [Uint32Array, Uint32Array] {
    const side = (rows: number, arrays: KernelArgument[], reach: number): Uint32Array =>
      space.record(
        rows,
        ...arrays,
        space
          .reserve(Float32Array, rows + PANEL_ROWS)
          .fill(-Infinity)
          .fill(reach, 0, rows),
      );
    const own = [this.data.values, ...this.#packed].map((array) => space.resident(array));
    const indexed = side(this.data.rows, own, queries ? -Infinity : Infinity);
    if (!queries) return [indexed, indexed];
    const given = [queries.values, ...this.#pack(queries)].map((array) => space.copy(array));
    return [side(queries.rows, given, Infinity), indexed];
  }

  /** Panels and half norms. The norms are lowered by more than single precision can err. */
  #pack({ rows, width, values }: Matrix): Float32Array[] {
    const { scale } = this;
    const centre = this.#centre;
    const halfNorms = new Float32Array(Math.ceil(rows / PANEL_ROWS) * PANEL_ROWS);
    const panels = new Float32Array(halfNorms.length * width);
    for (let i = 0; i < rows; i++) {
      let squares = 0;
      for (let j = 0; j < width; j++) {
        const value = (values[i * width + j] - centre[j]) * scale;
        panels[(i & ~7) * width + (i & 7) + PANEL_ROWS * j] = value;
        squares += value * value;
      }
      // A query that does not fit single precision must be measured against every row.
      halfNorms[i] = squares < 1e36 ? 0.5 * (1 - (width + 8) * 2 ** -22) * squares : -Infinity;
    }
    return [panels, halfNorms];
  }
}
