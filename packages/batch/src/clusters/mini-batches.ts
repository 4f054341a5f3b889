import { createMatrix, type Matrix, rowOf, type SeededRandom, sum } from "@tsad/core";
import { loadKernels, withProducts } from "@tsad/kernels";
import { wasm } from "../generated/mini-batch.js";

const kernels = loadKernels<"absorbBatch">(wasm);

export interface Schedule {
  batchSize: number;
  maxIter: number;
  maxNoImprovement: number | null;
  reassignmentRatio: number;
  tol: number;
}

/** What a step works on, in kernel memory. */
interface Stage {
  batch: Matrix;
  centres: Matrix;
  counts: Float64Array;
  /** Moves the centres towards the batch, and gives its inertia before that. */
  absorb(): number;
}

/** Idle centres are looked for after this many rows per centre. */
const REVIEW_EVERY = 10;

function moveIdleCentres({ batch, centres, counts }: Stage, ratio: number, random: SeededRandom): void {
  const least = ratio * counts.reduce((a, b) => Math.max(a, b));
  if (!counts.some((count) => count < least)) return;
  const idle = [...counts.keys()].filter((centre) => counts[centre] < least).sort((a, b) => counts[a] - counts[b]);
  // A moved centre starts as busy as the idlest of the rest, or the next review would move it again.
  const start = counts.reduce((fewest, count) => (count >= least ? Math.min(fewest, count) : fewest), Infinity);
  for (const [i, row] of random.sample(batch.rows, Math.min(idle.length, batch.rows >> 1)).entries()) {
    centres.values.set(rowOf(batch, row), idle[i] * centres.width);
    counts[idle[i]] = start;
  }
}

/** All rows are drawn before any is read, so that the reads overlap. */
function drawBatch({ rows, width, values }: Matrix, picks: Int32Array, into: Float64Array, random: SeededRandom): void {
  for (let i = 0; i < picks.length; i++) picks[i] = random.integer(rows);
  for (let i = 0; i < picks.length; i++) {
    for (let j = 0, from = picks[i] * width; j < width; j++) into[i * width + j] = values[from + j];
  }
}

function takeSteps(data: Matrix, stage: Stage, schedule: Schedule, random: SeededRandom): void {
  const { rows, width } = data;
  const { batch, centres, counts } = stage;
  const size = batch.rows;
  const picks = new Int32Array(size);
  const leastMove =
    schedule.tol &&
    (schedule.tol * sum(withProducts(data, (table) => table.squares(table.mean(rowOf(data, 0)))))) / (rows * width);
  const rate = Math.min(1, (2 * size) / (rows + 1));
  let [smoothed, best, stale, sinceReview] = [Number.NaN, Infinity, 0, 0];
  for (let step = 0; step < (schedule.maxIter * rows) / size && stale !== schedule.maxNoImprovement; step++) {
    drawBatch(data, picks, batch.values, random);
    const before = leastMove > 0 ? centres.values.slice() : undefined;
    sinceReview += size;
    if (sinceReview >= REVIEW_EVERY * centres.rows || counts.includes(0)) sinceReview = 0;
    const inertia = stage.absorb();
    if (sinceReview === 0) moveIdleCentres(stage, schedule.reassignmentRatio, random);
    if (step === 0) continue;
    if (before && sum(before.map((value, i) => (value - centres.values[i]) ** 2)) <= leastMove) return;
    smoothed = step === 1 ? inertia : smoothed + rate * (inertia - smoothed);
    [best, stale] = smoothed < best ? [smoothed, 0] : [best, stale + 1];
  }
}

/** Moves `centres` by random batches of the rows, until the schedule says to stop. */
export function trainOnBatches(data: Matrix, centres: Matrix, schedule: Schedule, random: SeededRandom): void {
  const { width } = data;
  const size = Math.min(schedule.batchSize, data.rows);
  const padded = 8 * Math.ceil(centres.rows / 8);
  kernels((space) => {
    const batch = createMatrix(size, width, space.reserve(Float64Array, size * width));
    const moving = createMatrix(centres.rows, width, space.copy(centres.values));
    const counts = space.zeros(Float64Array, centres.rows);
    const scratch = [space.zeros(Float64Array, padded * width), space.reserve(Float64Array, padded)];
    const step = space.record(width, size, batch.values, centres.rows, moving.values, counts, ...scratch).byteOffset;
    takeSteps(
      data,
      { batch, centres: moving, counts, absorb: () => space.exports.absorbBatch(step) },
      schedule,
      random,
    );
    centres.values.set(moving.values);
  });
}
