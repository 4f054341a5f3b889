import { type Matrix, rowOf, type StreamingDetector } from "@tsad/core";

/** A loop of `step(row)` should be this many times as fast as the peer's. */
export const STEP_TARGET = 20;

export function plainRows(data: Matrix): number[][] {
  return Array.from({ length: data.rows }, (_, row) => Array.from(rowOf(data, row)));
}

/** The collection between rounds would otherwise take the last detector's classes, and their compiled code with them. */
const latest: StreamingDetector[] = [];

export function stepThrough(detector: StreamingDetector, rows: readonly number[][]): Float64Array {
  latest[0] = detector;
  const scores = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) scores[i] = detector.step(rows[i]).score;
  return scores;
}
