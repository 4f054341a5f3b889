import { mean, median, sum } from "@tsad/core";
import { RandomSampler, type Sampler, Study, TPESampler } from "@tsad/tune";
import { assertClose, type Bench } from "../src/bench/bench.js";

const TRIALS = 100;
const SEEDS = 20;
const { cos, exp, sqrt, E, PI } = Math;

/** Each has the least value 0, away from the middle of its range. */
const FUNCTIONS: Record<string, [dimensions: number, low: number, high: number, value: (x: number[]) => number]> = {
  sphere: [10, -5, 5, (x) => sum(x.map((v) => (v - 1) ** 2))],
  rosenbrock: [4, -2, 2, (x) => sum(x.slice(1).map((v, j) => 100 * (v - x[j] ** 2) ** 2 + (1 - x[j]) ** 2))],
  rastrigin: [3, -5, 5, (x) => sum(x.map((v) => 10 + (v - 1) ** 2 - 10 * cos(2 * PI * (v - 1))))],
  ackley: [
    5,
    -15,
    30,
    (x) =>
      20 + E - 20 * exp(-0.2 * sqrt(mean(x.map((v) => (v - 1) ** 2)))) - exp(mean(x.map((v) => cos(2 * PI * (v - 1))))),
  ],
  styblinskiTang: [4, -5, 5, (x) => sum(x.map((v) => (v ** 4 - 16 * v ** 2 + 5 * v) / 2 + 39.16617))],
  branin: [
    2,
    -5,
    15,
    ([a, b]) => (b - (5.1 * a ** 2) / (4 * PI ** 2) + (5 * a) / PI - 6) ** 2 + (10 - 10 / (8 * PI)) * cos(a) + 9.602113,
  ],
};

async function medianBest(name: string, sampler: Sampler): Promise<number> {
  const [dimensions, low, high, value] = FUNCTIONS[name];
  const space = Object.fromEntries(Array.from({ length: dimensions }, (_, j) => [`x${j}`, { low, high }]));
  const bests: number[] = [];
  for (let seed = 0; seed < SEEDS; seed++) {
    const study = await new Study({ space, sampler, seed }).run(
      ({ params }) => value(Object.values(params) as number[]),
      { trials: TRIALS },
    );
    bests.push(study.best?.values?.[0] ?? Number.NaN);
  }
  return median(bests);
}

export default async function (bench: Bench): Promise<void> {
  const optuna = bench.python("tune/bench.py", "optuna", ["optuna==5.0.0", "numpy"]);
  const logRatios: number[][] = [[], []];
  for (const [name, [dimensions, low, high, value]] of Object.entries(FUNCTIONS)) {
    const point = Array.from({ length: dimensions }, (_, j) => j / 3);
    assertClose([value(point)], [(await optuna.call<number>("value", name, point)).answer], 1e-9);
    const theirs = median(
      (await optuna.call<number[]>("best_values", name, dimensions, low, high, TRIALS, SEEDS)).answer,
    );
    const [ours, atRandom] = [await medianBest(name, TPESampler()), await medianBest(name, RandomSampler())];
    console.log(
      `${name}: ours ${ours.toPrecision(3)}, Optuna ${theirs.toPrecision(3)}, random ${atRandom.toPrecision(3)}`,
    );
    for (const [i, other] of [theirs, atRandom].entries()) logRatios[i].push(Math.log(other / ours));
  }
  const common = {
    size: `6 test functions, ${TRIALS} trials, median of ${SEEDS} seeds`,
    unit: "times our gap to the optimum (geometric mean)",
  };
  await bench.require({
    job: "TPE against Optuna 5.0.0's",
    ...common,
    atLeast: 1,
    measure: () => exp(mean(logRatios[0])),
  });
  await bench.require({
    job: "TPE against random search",
    ...common,
    atLeast: 2,
    measure: () => exp(mean(logRatios[1])),
  });
}
