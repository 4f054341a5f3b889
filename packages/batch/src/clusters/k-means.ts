import { createMatrix, lowerBound, type Matrix, pickRows, rowOf, type SeededRandom, sum } from "@tsad/core";
import { NeighbourIndex, type Neighbours } from "@tsad/kernels";

const LLOYD_ROUNDS = 100;

/** Each row's nearest centre and its distance. */
export function assign(data: Matrix, centres: Matrix, nJobs?: number): Neighbours {
  return new NeighbourIndex(centres, { nJobs, algorithm: "brute" }).nearest(1, data);
}

function sumOfSquares(values: Float64Array): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i] * values[i];
  return total;
}

export const inertiaOf = ({ distances }: Neighbours): number => sumOfSquares(distances);

/** Each row's squared distance from the row `centre`, or its `known` one where that is less. */
function nearerOf(values: Float64Array, width: number, known: Float64Array, centre: number): Float64Array {
  const least = new Float64Array(known.length);
  for (let row = 0; row < known.length; row++) {
    let squares = 0;
    for (let j = 0; j < width; j++) {
      const gap = values[row * width + j] - values[centre * width + j];
      squares += gap * gap;
    }
    least[row] = Math.min(known[row], squares);
  }
  return least;
}

/**
 * Starting centres that lie far apart. Of a few candidates for each, the one that lowers the inertia most is kept.
 * @see Arthur and Vassilvitskii (2007), "k-means++: The Advantages of Careful Seeding"
 */
export function spreadCentres(data: Matrix, count: number, random: SeededRandom): Matrix {
  const { rows, width, values } = data;
  const chosen = [random.integer(rows)];
  let squares = nearerOf(values, width, new Float64Array(rows).fill(Infinity), chosen[0]);
  while (chosen.length < count) {
    let total = 0;
    const running = squares.map((value) => {
      total += value;
      return total;
    });
    const trials = Array.from({ length: 2 + Math.floor(Math.log(count)) }, () => {
      const row = Math.min(rows - 1, lowerBound(running, random.uniform() * total));
      const after = nearerOf(values, width, squares, row);
      return { row, after, inertia: sum(after) };
    });
    const best = trials.reduce((a, b) => (b.inertia < a.inertia ? b : a));
    chosen.push(best.row);
    squares = best.after;
  }
  return createMatrix(count, width, pickRows(data, chosen).values);
}

/** Moves each centre to the running mean of all rows that it has been given. `counts` says how many those are. */
function absorb(centres: Matrix, counts: Float64Array, { rows, width, values }: Matrix, labels: Int32Array): void {
  for (let row = 0; row < rows; row++) {
    const centre = labels[row] * width;
    const rate = 1 / ++counts[labels[row]];
    for (let j = 0; j < width; j++)
      centres.values[centre + j] += (values[row * width + j] - centres.values[centre + j]) * rate;
  }
}

/** Lloyd's algorithm from spread centres, until hardly a row changes sides. */
export function kMeans(data: Matrix, count: number, random: SeededRandom): Matrix {
  const centres = spreadCentres(data, count, random);
  let before: Int32Array = new Int32Array(data.rows).fill(-1);
  for (let round = 0; round < LLOYD_ROUNDS; round++) {
    const { indices } = assign(data, centres);
    if (indices.filter((label, row) => label !== before[row]).length <= data.rows / 1000) break;
    absorb(centres, new Float64Array(count), data, indices);
    before = indices;
  }
  return centres;
}

/** Each column's part in a row's squared distance from its nearest centre. */
export function gapsToCentre(row: Float64Array, centres: Matrix): Float64Array {
  const centre = rowOf(centres, assign(createMatrix(1, row.length, row), centres).indices[0]);
  return row.map((value, j) => (value - centre[j]) ** 2);
}
