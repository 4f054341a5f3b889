// Made-up cubes with known causes, for tests, the quality figures and the benchmark.
import { MINUTE, SeededRandom } from "@tsad/core";
import type { CubeColumns } from "./cube.js";

export interface Recipe {
  seed: number;
  /** The number of values of each dimension. They are named a, b, c and so on, and their values a0, a1 and so on. */
  sizes: number[];
  /** How many steps come before the one with the faults, which is the last. */
  history: number;
  /** Counts, amounts with 5% noise, or a count of failures per count of tries. */
  kind: "count" | "amount" | "ratio";
  /** A typical leaf's amount, or its tries. Leaves differ by factors of about three. */
  volume: number;
  faults?: { where: Record<string, string>; factor: number }[];
  /** The deviation of a factor that all leaves share at each step, and of one for each value of each dimension. */
  swing?: number;
  sway?: number;
}

function poisson(random: SeededRandom, mean: number): number {
  if (mean > 50) return Math.round(mean + Math.sqrt(mean) * random.normal());
  let count = 0;
  const wait = (): number => -Math.log(1 - random.uniform());
  for (let elapsed = wait(); elapsed < mean; elapsed += wait()) count++;
  return count;
}

const nameOf = (dimension: number): string => String.fromCharCode(97 + dimension);

export function madeUpCube(recipe: Recipe): CubeColumns & { at: number } {
  const { seed, sizes, history, kind, volume, faults = [], swing = 0, sway = 0 } = recipe;
  const random = new SeededRandom(seed);
  const factorsBy = (deviation: number): number[][] =>
    sizes.map((size) => Array.from({ length: size }, () => Math.exp(deviation * random.normal())));
  const productOf = (factors: number[][], codes: number[]): number =>
    codes.reduce((product, code, d) => product * factors[d][code], 1);
  const labels = sizes.map((size, d) => Array.from({ length: size }, (_, code) => `${nameOf(d)}${code}`));
  const weights = factorsBy(0.8 / Math.sqrt(sizes.length));
  const leaves = sizes
    .reduce<number[][]>((all, size) => all.flatMap((codes) => [...Array(size).keys()].map((c) => [...codes, c])), [[]])
    .map((codes) => ({
      codes,
      size: volume * productOf(weights, codes) * Math.exp(0.5 * random.normal()),
      rate: 0.03 * Math.exp(0.5 * random.normal()),
      fault: faults.find(({ where }) =>
        Object.values(where).every((label) => codes.some((code, d) => labels[d][code] === label)),
      ),
    }));
  const times: number[] = [];
  const measure: number[] = [];
  const per: number[] = [];
  const columns = sizes.map((): string[] => []);
  for (let step = 0; step <= history; step++) {
    const shared = Math.exp(swing * random.normal());
    const sways = factorsBy(sway);
    for (const { codes, size, rate, fault } of leaves) {
      const factor = shared * productOf(sways, codes) * (step === history && fault ? fault.factor : 1);
      const tries = kind === "ratio" ? poisson(random, size) : 0;
      const mean = factor * (kind === "ratio" ? tries * rate : size);
      const value = kind === "amount" ? mean * Math.exp(0.05 * random.normal()) : poisson(random, mean);
      // As in a database's export, a leaf with nothing has no row.
      if (value === 0 && tries === 0) continue;
      times.push(step * MINUTE);
      measure.push(value);
      per.push(tries);
      for (const [d, code] of codes.entries()) columns[d].push(labels[d][code]);
    }
  }
  const dimensions = Object.fromEntries(columns.map((column, d) => [nameOf(d), column]));
  return { times, dimensions, measure, per: kind === "ratio" ? per : undefined, at: history * MINUTE };
}

/** A cube of three or four dimensions with this many faults of one or two conditions each. */
export function randomRecipe(seed: number, faultCount: number): Recipe {
  const random = new SeededRandom(seed, 1);
  const pick = <Item>(...items: Item[]): Item => items[random.integer(items.length)];
  const sizes = Array.from({ length: pick(3, 4) }, () => 4 + random.integer(4));
  const kind = pick<Recipe["kind"]>("count", "amount", "ratio");
  const rises = kind === "ratio" || pick(true, false);
  const depth = pick(1, 2);
  // No value is in two faults, so that none lies inside another.
  const unused = sizes.map((size) => [...random.sample(size, size)]);
  const faults = Array.from({ length: faultCount }, () => {
    const dimensions = [...random.sample(sizes.length, depth)].sort();
    const where = Object.fromEntries(dimensions.map((d) => [nameOf(d), `${nameOf(d)}${unused[d].pop()}`]));
    return { where, factor: rises ? pick(2, 3, 4) : pick(0, 0.2, 0.5) };
  });
  const volume = kind === "ratio" ? pick(500, 5000) : pick(20, 500);
  return { seed, sizes, kind, volume, faults, history: pick(4, 4, 10), swing: pick(0, 0.05), sway: pick(0, 0, 0.03) };
}

export const keyOf = ({ where }: { where: Record<string, string> }): string =>
  Object.entries(where)
    .map((condition) => condition.join("="))
    .sort()
    .join(" & ");
