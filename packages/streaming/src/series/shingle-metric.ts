const RIDGE = 1e-10;

/** Cholesky's lower factor, in place. The ridge keeps flat and exactly periodic series from being singular. */
function factorise(matrix: Float64Array, dim: number, ridge: number): void {
  for (let i = 0; i < dim; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * dim + j];
      for (let m = 0; m < j; m++) rest -= matrix[i * dim + m] * matrix[j * dim + m];
      matrix[i * dim + j] = j < i ? rest / matrix[j * dim + j] : Math.sqrt(Math.max(rest, ridge));
    }
  }
}

/** Turns the factor of A into that of A + vvᵀ, by rotations. */
function addOuterProduct(factor: Float64Array, vector: Float64Array): void {
  const dim = vector.length;
  for (let j = 0; j < dim; j++) {
    const length = Math.hypot(factor[j * dim + j], vector[j]);
    const cos = factor[j * dim + j] / length;
    const sin = vector[j] / length;
    for (let i = j; i < dim; i++) {
      const entry = factor[i * dim + j];
      factor[i * dim + j] = cos * entry + sin * vector[i];
      vector[i] = cos * vector[i] - sin * entry;
    }
  }
}

function invertLower(factor: Float64Array, dim: number): Float64Array {
  const inverse = new Float64Array(dim * dim);
  for (let i = 0; i < dim; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = i === j ? 1 : 0;
      for (let m = j; m < i; m++) rest -= factor[i * dim + m] * inverse[m * dim + j];
      inverse[i * dim + j] = rest / factor[i * dim + i];
    }
  }
  return inverse;
}

/**
 * A lower triangular W with WᵀW = (XᵀX)⁻¹, where the rows of X are the shingles of `centred` + `centre`.
 * The scatter is factorised before the mean is added back, so a large level costs no precision.
 * Undefined for a flat series.
 */
export function whitening(centred: Float64Array, centre: number, dim: number): Float64Array | undefined {
  const count = centred.length - dim + 1;
  const means = new Float64Array(dim);
  const scatter = new Float64Array(dim * dim);
  for (let lag = 0; lag < dim; lag++) {
    let products = 0;
    for (let t = 0; t < count; t++) {
      means[lag] += centred[t + lag];
      products += centred[t] * centred[t + lag];
    }
    means[lag] /= count;
    // Along a diagonal, each sum is the one before with one product dropped and one added.
    for (let j = 0; j + lag < dim; j++) {
      scatter[(j + lag) * dim + j] = products;
      products += centred[j + count] * centred[j + count + lag] - centred[j] * centred[j + lag];
    }
  }
  let largest = 0;
  for (let i = 0; i < dim; i++) {
    for (let j = 0; j <= i; j++) scatter[i * dim + j] -= count * means[i] * means[j];
    largest = Math.max(largest, scatter[i * dim + i]);
  }
  if (!(largest > 0 && largest < Infinity)) return undefined;
  factorise(scatter, dim, RIDGE * largest);
  addOuterProduct(
    scatter,
    means.map((mean) => (mean + centre) * Math.sqrt(count)),
  );
  return invertLower(scatter, dim);
}
