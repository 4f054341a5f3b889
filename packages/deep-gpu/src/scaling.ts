import { columnOf, type Matrix, mean, variance } from "@tsad/core";

/** Networks see each column less its centre, over its spread. */
export interface Scaling {
  centres: Float64Array;
  spreads: Float64Array;
  /** Inputs are held within this many spreads, so that one wild value does not spoil what follows it. */
  limits: Float64Array;
}

/** The limits lie this many spreads beyond the training data. */
const MARGIN = 0.5;

/** A constant column is measured in thousandths of its value, or in units if that is 0. */
export function fitScaling(data: Matrix): Scaling {
  const columns = Array.from({ length: data.width }, (_, j) => columnOf(data, j));
  const centres = Float64Array.from(columns, (column) => mean(column));
  const spreads = Float64Array.from(
    columns,
    (column) => Math.sqrt(variance(column)) || Math.abs(column[0]) / 1000 || 1,
  );
  const farthest = (j: number): number =>
    columns[j].reduce((most, value) => Math.max(most, Math.abs(value - centres[j])), 0);
  return { centres, spreads, limits: spreads.map((spread, j) => farthest(j) / spread + MARGIN) };
}

/** Writes the row that starts at `from` as a network's input. */
export function scaleRow(
  { centres, spreads, limits }: Scaling,
  values: ArrayLike<number>,
  from: number,
  out: Float32Array,
  at: number,
): void {
  for (let j = 0; j < centres.length; j++) {
    const value = (values[from + j] - centres[j]) / spreads[j];
    out[at + j] = Math.abs(value) > limits[j] ? Math.sign(value) * limits[j] : value;
  }
}
