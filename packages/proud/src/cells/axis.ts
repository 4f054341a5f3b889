import type { Matrix } from "@tsad/core";

export interface Axis {
  origin: Float64Array;
  /** A unit vector, so two points are at least as far apart as their positions along it. */
  direction: Float64Array;
}

const SAMPLE = 500;
const ROUNDS = 8;

/** The line along which the points spread most, by power iteration. Any line is correct; a good one is faster. */
export function mainAxis({ rows, width, values }: Matrix): Axis {
  const stride = Math.ceil(rows / SAMPLE);
  const sample = Array.from({ length: Math.ceil(rows / stride) }, (_, i) =>
    values.subarray(i * stride * width, (i * stride + 1) * width),
  );
  const origin = new Float64Array(width).map(
    (_, j) => sample.map((row) => row[j]).sort((a, b) => a - b)[sample.length >> 1],
  );
  let direction: Float64Array = new Float64Array(width).fill(width ** -0.5);
  for (let round = 0; round < ROUNDS && width > 1; round++) {
    const next = new Float64Array(width);
    for (const row of sample) {
      // Only the side counts, so that one far point cannot turn the axis.
      const side = Math.sign(row.reduce((total, value, j) => total + (value - origin[j]) * direction[j], 0));
      for (let j = 0; j < width; j++) next[j] += side * (row[j] - origin[j]);
    }
    const length = Math.sqrt(next.reduce((total, value) => total + value * value, 0));
    if (length > 1e-100 && length < 1e100) direction = next.map((value) => value / length);
  }
  return { origin, direction };
}
