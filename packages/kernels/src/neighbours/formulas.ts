// Distances between two rows, as scipy defines them. Where it divides zero by zero, they give 0.
import type { DistanceFunction, NormForm } from "./metric.js";

const ratio = (part: number, whole: number): number => (part === 0 ? 0 : part / whole);

function total(a: Float64Array, b: Float64Array, term: (x: number, y: number) => number): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += term(a[j], b[j]);
  return sum;
}

/** The plain reference of each norm that the kernels compute. */
export function normDistance({ norm, p = 2 }: NormForm): DistanceFunction {
  switch (norm) {
    case "euclidean":
      return (a, b) => {
        let sum = 0;
        for (let j = 0; j < a.length; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
        return Math.sqrt(sum);
      };
    case "manhattan":
      return (a, b) => total(a, b, (x, y) => Math.abs(x - y));
    case "chebyshev":
      return (a, b) => a.reduce((most, x, j) => Math.max(most, Math.abs(x - b[j])), 0);
    case "minkowski":
      return (a, b) => total(a, b, (x, y) => Math.abs(x - y) ** p) ** (1 / p);
    case "canberra":
      return (a, b) => total(a, b, (x, y) => ratio(Math.abs(x - y), Math.abs(x) + Math.abs(y)));
    case "hamming":
      return (a, b) => total(a, b, (x, y) => Number(x !== y));
  }
}

export const brayCurtis: DistanceFunction = (a, b) => {
  let [gaps, sizes] = [0, 0];
  for (let j = 0; j < a.length; j++) {
    gaps += Math.abs(a[j] - b[j]);
    sizes += Math.abs(a[j] + b[j]);
  }
  return ratio(gaps, Math.max(sizes, gaps * Number.EPSILON));
};

export const jensenShannon: DistanceFunction = (a, b) => {
  const [massA, massB] = [total(a, b, (x) => x), total(a, b, (_, y) => y)];
  const surprise = (share: number, other: number): number =>
    share === 0 ? 0 : share * Math.log((2 * share) / (share + other));
  const divergence = total(a, b, (x, y) => {
    const [p, q] = [ratio(x, massA), ratio(y, massB)];
    return surprise(p, q) + surprise(q, p);
  });
  return Math.sqrt(Math.max(0, divergence / 2));
};

/** From the number of columns that are non-zero in both rows, in the first only, in the second only, and in all. */
function binary(formula: (both: number, first: number, second: number, all: number) => number): DistanceFunction {
  return (a, b) => {
    let both = 0;
    let inFirst = 0;
    let inSecond = 0;
    for (let j = 0; j < a.length; j++) {
      const x = Number(a[j] !== 0);
      const y = Number(b[j] !== 0);
      both += x & y;
      inFirst += x;
      inSecond += y;
    }
    return formula(both, inFirst - both, inSecond - both, a.length);
  };
}

const rogersTanimoto = binary((_, first, second, all) => (2 * (first + second)) / (all + first + second));

export const BINARY_DISTANCES = {
  jaccard: binary((both, first, second) => ratio(first + second, both + first + second)),
  matching: binary((_, first, second, all) => (first + second) / all),
  dice: binary((both, first, second) => ratio(first + second, 2 * both + first + second)),
  kulsinski: binary((both, first, second, all) => (first + second - both + all) / (first + second + all)),
  rogerstanimoto: rogersTanimoto,
  russellrao: binary((both, _first, _second, all) => (all - both) / all),
  sokalmichener: rogersTanimoto,
  sokalsneath: binary((both, first, second) => ratio(first + second, both / 2 + first + second)),
  yule: binary((both, first, second, all) =>
    ratio(2 * first * second, both * (all - both - first - second) + first * second),
  ),
};
