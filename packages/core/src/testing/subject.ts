import { createMatrix, type Matrix, sliceRows } from "../data/matrix.js";
import type { Detector } from "../detector/define-detector.js";
import type { Scored } from "../detector/results.js";
import { toSnapshot } from "../snapshot/snapshot.js";
import type { Blueprint, Registry } from "../spec/types.js";
import { SeededRandom } from "../stats/random.js";

/** A detector under test. */
export interface Subject {
  blueprint: Blueprint<Detector>;
  registry: Registry;
  /** How many rows it gets to become ready. */
  rows: number;
  /** How many rows make a job that is shared among threads. */
  threadRows: number;
  tagged(tag: string): boolean;
}

export function assert(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}

export function assertSame(
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  problem: string,
  tolerance = 0,
): void {
  assert(actual.length === expected.length, `${problem}: ${actual.length} values, not ${expected.length}`);
  for (let i = 0; i < actual.length; i++) {
    const close = Math.abs(actual[i] - expected[i]) <= tolerance * (1 + Math.abs(expected[i]));
    assert(close || Object.is(actual[i], expected[i]), `${problem}: at ${i}, ${actual[i]} is not ${expected[i]}`);
  }
}

export const PERIOD = 25;

/** Noisy waves, which serve as a series and as a table. Rows from `start` continue those before. */
export function waves(rows: number, width: number, start = 0): Matrix {
  const random = new SeededRandom(start + 1);
  const data = createMatrix(rows, width);
  for (let i = 0; i < data.values.length; i++) {
    const row = start + Math.floor(i / width);
    data.values[i] = Math.sin((2 * Math.PI * row) / PERIOD + (i % width)) + 0.2 * random.normal();
  }
  return data;
}

export function mapValues(data: Matrix, change: (value: number, index: number) => number): Matrix {
  return { ...data, values: data.values.map(change) };
}

export async function trained({ blueprint }: Subject, data: Matrix): Promise<Detector> {
  const detector = blueprint.build();
  if (detector.mode === "batch") await detector.fitAsync(data);
  else detector.process(data);
  return detector;
}

export function scoreNext(detector: Detector, data: Matrix): Scored {
  return detector.mode === "batch" ? detector.predictNew(data) : detector.process(data, { explain: true });
}

/** Trains on the subject's share of the rows and scores the rest. */
export async function trainAndScore(subject: Subject, data: Matrix): Promise<Scored> {
  return scoreNext(await trained(subject, sliceRows(data, 0, subject.rows)), sliceRows(data, subject.rows));
}

export function snapshotText(detector: Detector): string {
  return JSON.stringify(toSnapshot(detector));
}
