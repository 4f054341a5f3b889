// The two steps of expectation maximisation for a mixture of Gaussians.
import { createMatrix, type Matrix, mean, sum } from "@tsad/core";
import { diagonalOf, soundCovariance, type TableProducts } from "@tsad/kernels";

export type CovarianceType = "full" | "tied" | "diag" | "spherical";

/** A square matrix, or only its diagonal for the types diag and spherical. */
export type Shape = Matrix | Float64Array;

export interface Gaussian {
  weight: number;
  mean: Float64Array;
  covariance: Shape;
  /** The upper triangular U with U Uᵀ = covariance⁻¹. */
  precisionCholesky: Shape;
}

export interface Smoothing {
  covarianceType: CovarianceType;
  regCovar: number;
  /** Called when a covariance was singular even so. */
  mended(): void;
}

export function shapeFrom(covariance: Shape, mended: () => void): Pick<Gaussian, "covariance" | "precisionCholesky"> {
  if (covariance instanceof Float64Array) {
    if (covariance.includes(0)) mended();
    const floor = 1e-10 * (mean(covariance) || 1);
    const sound = covariance.map((variance) => variance || floor);
    return { covariance: sound, precisionCholesky: sound.map((variance) => variance ** -0.5) };
  }
  const sound = soundCovariance(covariance);
  if (sound.ridge > 0) mended();
  return { covariance: sound.covariance, precisionCholesky: sound.whitening };
}

function covarianceOf({ width, values }: Matrix, mass: number, regCovar: number): Matrix {
  return createMatrix(
    width,
    width,
    values.map((value, cell) => value / mass + (cell % (width + 1) === 0 ? regCovar : 0)),
  );
}

/** The components that fit the rows best, given each row's share in each. A lone component needs no shares. */
export function maximise(
  table: TableProducts,
  shares: (Float64Array | undefined)[],
  near: Float64Array,
  smoothing: Smoothing,
): Gaussian[] {
  const { covarianceType, regCovar, mended } = smoothing;
  const parts = shares.map((share) => {
    const mass = (share ? sum(share) : table.rows) + 10 * Number.EPSILON;
    return { share, mass, mean: table.mean(near, share) };
  });
  const shapeOf = ({ share, mass, mean: centre }: (typeof parts)[0]): Shape => {
    if (covarianceType === "full") return covarianceOf(table.scatter(centre, share), mass, regCovar);
    const variances = table.squares(centre, share).map((squares) => squares / mass + regCovar);
    return covarianceType === "diag" ? variances : variances.fill(mean(variances));
  };
  const pooled = (): Matrix =>
    parts
      .map((part) => table.scatter(part.mean, part.share))
      .reduce((total, next) =>
        createMatrix(
          next.rows,
          next.width,
          total.values.map((value, cell) => value + next.values[cell]),
        ),
      );
  const tied = covarianceType === "tied" ? shapeFrom(covarianceOf(pooled(), table.rows, regCovar), mended) : undefined;
  return parts.map((part) => ({
    weight: part.mass / table.rows,
    mean: part.mean,
    ...(tied ?? shapeFrom(shapeOf(part), mended)),
  }));
}

/** Each row's negative log likelihood, and its share in each component. */
export function expect(
  table: TableProducts,
  components: readonly Gaussian[],
): { scores: Float64Array; shares: Float64Array[] } {
  const shares = components.map(({ weight, mean: centre, precisionCholesky: factor }) => {
    const logs = (factor instanceof Float64Array ? factor : diagonalOf(factor)).map(Math.log);
    const peak = Math.log(weight) + sum(logs) - (table.width / 2) * Math.log(2 * Math.PI);
    const densities = table.squaredLengths(centre, factor);
    for (let row = 0; row < densities.length; row++) densities[row] = peak - densities[row] / 2;
    return densities;
  });
  const scores = new Float64Array(table.rows);
  for (let row = 0; row < scores.length; row++) {
    let top = -Infinity;
    for (let c = 0; c < shares.length; c++) if (shares[c][row] > top) top = shares[c][row];
    let total = 0;
    for (let c = 0; c < shares.length; c++) {
      const gap = shares[c][row] - top;
      // Further down, a share is lost in rounding beside the largest.
      shares[c][row] = gap === 0 ? 1 : gap > -40 ? Math.exp(gap) : 0;
      total += shares[c][row];
    }
    if (total !== 1) for (let c = 0; c < shares.length; c++) shares[c][row] /= total;
    scores[row] = total === 1 ? -top : -top - Math.log(total);
  }
  return { scores, shares };
}
