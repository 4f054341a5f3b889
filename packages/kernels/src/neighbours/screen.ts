import { columnOf, type Matrix, quantileInPlace } from "@tsad/core";
import type { Workspace } from "../runtime/workspace.js";
import { PANEL_ROWS } from "./tree.js";

const CENTRE_SAMPLE = 101;

/**
 * Brute force for the Euclidean distance. Products in single precision rule out nearly all rows, with a margin for
 * their rounding; the few that pass are measured in double precision, so the answer is exact.
 */
export class Screen {
  readonly scale: number;
  readonly shrink: number;
  readonly #centre: Float64Array;
  readonly #panels: Float32Array;
  readonly #halfNorms: Float32Array;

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
    this.shrink = 1 - (width + 8) * 2 ** -22;
    this.#centre = centre;
    this.#halfNorms = new Float32Array(Math.ceil(rows / PANEL_ROWS) * PANEL_ROWS);
    this.#panels = new Float32Array(this.#halfNorms.length * width);
    for (let i = 0; i < rows; i++) {
      let squares = 0;
      for (let j = 0; j < width; j++) {
        const value = (values[i * width + j] - centre[j]) * this.scale;
        this.#panels[(i & ~7) * width + (i & 7) + PANEL_ROWS * j] = value;
        squares += value * value;
      }
      this.#halfNorms[i] = 0.5 * this.shrink * squares;
    }
  }

  load(space: Workspace): Uint32Array {
    const { rows, width, values } = this.data;
    const arrays = [values, this.#centre, this.#panels, this.#halfNorms];
    return space.record(rows, width, ...arrays.map((array) => space.resident(array)));
  }
}
