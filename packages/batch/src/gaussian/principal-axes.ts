import { createMatrix, type Matrix, rowOf, SeededRandom, sliceRows } from "@tsad/core";
import { type Eigensystem, multiply, symmetricEigen, type TableProducts, transpose } from "@tsad/kernels";

const OVERSAMPLING = 10;
const MAX_ROUNDS = 500;

function centred({ rows, width, values }: Matrix, mean: Float64Array): Matrix {
  return createMatrix(
    rows,
    width,
    values.map((value, i) => value - mean[i % width]),
  );
}

/** The right singular vectors of a wide matrix and its squared singular values, from its small Gram matrix. */
function axesOfRows(wide: Matrix): Eigensystem {
  const { values, vectors } = symmetricEigen(multiply(wide, transpose(wide)));
  const axes = multiply(vectors, wide);
  for (let i = 0; i < axes.rows; i++) {
    const scale = values[i] > 1e-14 * values[0] ? values[i] ** -0.5 : 0;
    for (let j = 0; j < axes.width; j++) axes.values[i * axes.width + j] *= scale;
  }
  return { values, vectors: axes };
}

/** All eigenpairs of the scatter matrix that can differ from zero, by way of the smaller of the table's two sides. */
export function exactAxes(data: Matrix, table: TableProducts, mean: Float64Array): Eigensystem {
  return data.rows < data.width ? axesOfRows(centred(data, mean)) : symmetricEigen(table.scatter(mean));
}

/** Modified Gram–Schmidt, twice over. A row that depends on those before it becomes zero. */
function orthonormalise(matrix: Matrix): Matrix {
  const length = (row: Float64Array): number => Math.sqrt(row.reduce((total, value) => total + value * value, 0));
  for (let i = 0; i < matrix.rows; i++) {
    const row = rowOf(matrix, i);
    const before = length(row);
    for (let pass = 0; pass < 2 * i; pass++) {
      const other = rowOf(matrix, pass % i);
      let along = 0;
      for (let j = 0; j < row.length; j++) along += row[j] * other[j];
      for (let j = 0; j < row.length; j++) row[j] -= along * other[j];
    }
    const after = length(row);
    for (let j = 0; j < row.length; j++) row[j] = after > 1e-14 * before ? row[j] / after : 0;
  }
  return matrix;
}

/**
 * The leading eigenpairs by subspace iteration from a random start: `rounds` times, or until they change by `tol`.
 * @see Halko, Martinsson and Tropp (2011), "Finding Structure with Randomness"
 */
export function leadingAxes(
  data: Matrix,
  mean: Float64Array,
  count: number,
  { rounds = MAX_ROUNDS, tol = 0, seed }: { rounds?: number; tol?: number; seed: number },
): Eigensystem {
  const random = new SeededRandom(seed);
  const rows = centred(data, mean);
  const size = Math.min(data.width, count + OVERSAMPLING);
  let image = createMatrix(
    size,
    data.width,
    new Float64Array(size * data.width).map(() => random.normal()),
  );
  let before: Float64Array = new Float64Array(count);
  for (let round = -1; ; round++) {
    const basis = orthonormalise(image);
    const coordinates = multiply(rows, transpose(basis));
    const across = transpose(coordinates);
    const { values, vectors } = symmetricEigen(multiply(across, coordinates));
    if (round === rounds || before.every((value, i) => Math.abs(value - values[i]) <= tol * values[i])) {
      return { values: values.subarray(0, count), vectors: multiply(sliceRows(vectors, 0, count), basis) };
    }
    before = values.subarray(0, count);
    image = multiply(across, rows);
  }
}
