import { createMatrix, type Matrix, SeededRandom } from "@tsad/core";
import { matrixProfile, multiply, NeighbourIndex } from "@tsad/kernels";
import asc from "assemblyscript/asc";
import { type Bench, time } from "../src/bench/bench.js";

const CHAINS = Array.from({ length: 12 }, (_, chain) => `x${chain}`);
const ROUND = CHAINS.map((name, i) => `${name} = f64x2.${i % 2 ? "add" : "mul"}(${name}, a);`).join(" ");
const UNROLLED = 8;
const STEPS = 200_000;

/** Independent multiplications and additions in registers: the most that WebAssembly's 128 bits, with no FMA, can do. */
const PEAK_SOURCE = `export function run(steps: i32, seed: f64): f64 {
  const a = f64x2.splat(seed);
  ${CHAINS.map((name, i) => `let ${name} = f64x2.splat(seed + ${i});`).join(" ")}
  for (let i = 0; i < steps; i++) { ${ROUND.repeat(UNROLLED)} }
  const all = ${CHAINS.reduce((sum, name) => `f64x2.add(${sum}, ${name})`)};
  return f64x2.extract_lane(all, 0) + f64x2.extract_lane(all, 1);
}`;

/** In billions of operations a second, from the best of several runs. */
async function rateOf(operations: number, task: () => unknown, runs = 12): Promise<number> {
  let least = Infinity;
  for (let run = 0; run < runs; run++) least = Math.min(least, (await time(task)).seconds);
  return operations / least / 1e9;
}

async function peakRate(): Promise<number> {
  const { binary, error } = await asc.compileString(PEAK_SOURCE, {
    optimizeLevel: 3,
    enable: ["simd"],
    runtime: "stub",
  });
  if (!binary) throw error;
  const { run } = new WebAssembly.Instance(new WebAssembly.Module(binary as BufferSource)).exports;
  return rateOf(
    2 * CHAINS.length * UNROLLED * STEPS,
    () => (run as (steps: number, seed: number) => number)(STEPS, 1),
    400,
  );
}

export default async function (bench: Bench): Promise<void> {
  const random = new SeededRandom(1);
  const table = (rows: number, width: number): Matrix =>
    createMatrix(
      rows,
      width,
      new Float64Array(rows * width).map(() => random.normal()),
    );
  const [square, points, queries, series] = [
    table(768, 768),
    table(8000, 64),
    table(4000, 64),
    table(30_000, 1).values,
  ];
  const peak = await peakRate();
  const jobs: [job: string, size: string, operations: number, task: () => unknown][] = [
    ["Matrix product", "768 × 768", 2 * 768 ** 3, () => multiply(square, square, 1)],
    // Its products are in single precision, with twice the lanes, so two of its operations count as one.
    [
      "Brute-force 10 nearest",
      "4,000 in 8,000 × 64",
      4000 * 8000 * 64,
      () => new NeighbourIndex(points, { algorithm: "brute", nJobs: 1 }).nearest(10, queries),
    ],
    // A pair of windows costs two products and two sums for its covariance, and one product to scale it.
    [
      "Matrix profile",
      "30,000 against 30,000",
      5 * 30_000 ** 2,
      () => matrixProfile(series, { window: 100, reference: series.toReversed(), nJobs: 1 }),
    ],
  ];
  for (const [job, size, operations, task] of jobs) {
    const unit = `of the ${peak.toFixed(1)} GFLOP/s that one core can do`;
    await bench.require({
      job: `${job}, share of the arithmetic limit`,
      size,
      unit,
      atLeast: 0.33,
      measure: async () => (await rateOf(operations, task)) / peak,
    });
  }
}
