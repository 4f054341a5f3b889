import { type Matrix, rowOf, type StreamingDetector } from "@tsad/core";
import { keptAlive } from "./timing.js";

/** A loop of `step(row)` should be this many times as fast as the peer's. */
export const STEP_TARGET = 20;

export function plainRows(data: Matrix): number[][] {
  return Array.from({ length: data.rows }, (_, row) => Array.from(rowOf(data, row)));
}

export function stepThrough(detector: StreamingDetector, rows: readonly number[][]): Float64Array {
  keptAlive(detector);
  const scores = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) scores[i] = detector.step(rows[i]).score;
  return scores;
}
