import {
  type BatchModel,
  createMatrix,
  InputError,
  isComplete,
  type Matrix,
  type ModelScores,
  NORMAL,
  OUTLIER,
  type Rows,
  sum,
  toFeatureMatrix,
  toMatrix,
  variance,
} from "@tsad/core";
import { customSpace, denseSpace, precomputedSpace } from "./dense.js";
import type { KernelRows, KernelSpace } from "./kernel.js";
import type { SvmOptions } from "./options.js";
import { solve } from "./solver.js";
import { checkSparse, isSparse, type SparseRows, sparseSpace, toSparse } from "./sparse.js";

type AnyRows = Matrix | SparseRows;

export interface SvmState {
  /** The positions of the support vectors among the complete training rows. */
  support: Int32Array;
  /** No columns with a precomputed kernel. */
  supportVectors: AnyRows;
  dualCoef: Float64Array;
  offset: number;
  /** The value that `scale` or `auto` came to. */
  gamma: number;
  /** A row is flagged when it lies outside by more than this, the solver's own precision. */
  margin: number;
  width: number;
  nIter: number;
  /** 0 if the solver converged, else 1. */
  fitStatus: 0 | 1;
}

function spaceOf({ kernel, coef0, degree, nJobs }: SvmOptions, gamma: number, sparse: boolean): KernelSpace<AnyRows> {
  if (typeof kernel === "string" && kernel !== "precomputed") {
    const builtIn = { name: kernel, gamma, coef0, degree };
    return sparse ? sparseSpace(builtIn) : denseSpace(builtIn, nJobs);
  }
  if (sparse) throw new InputError("Sparse rows need one of the kernels linear, poly, rbf and sigmoid.");
  return kernel === "precomputed" ? precomputedSpace : customSpace(kernel.build());
}

function gammaOf(rows: AnyRows, { gamma }: SvmOptions): number {
  if (gamma !== "scale") return typeof gamma === "number" ? gamma : 1 / rows.width;
  if (!isSparse(rows)) return 1 / (rows.width * variance(rows.values) || 1);
  const [values, cells] = [Float64Array.from(rows.data), rows.rows * rows.width];
  return 1 / (rows.width * (sum(values.map((value) => value * value)) / cells - (sum(values) / cells) ** 2) || 1);
}

function toDense({ rows, width, indptr, indices, data }: SparseRows): Matrix {
  const dense = createMatrix(rows, width);
  for (let row = 0; row < rows; row++) {
    for (let at = indptr[row]; at < indptr[row + 1]; at++) dense.values[row * width + indices[at]] = data[at];
  }
  return dense;
}

export function readRows(given: Rows | SparseRows, features?: readonly string[]): AnyRows {
  if (!isSparse(given)) return features ? toFeatureMatrix(given, features) : toMatrix(given);
  checkSparse(given);
  return given;
}

/** A fitted one-class SVM, with scikit-learn's attributes and methods. They take dense or sparse rows. */
export class SvmModel implements BatchModel<SvmState> {
  readonly support: Int32Array;
  readonly supportVectors: AnyRows;
  readonly dualCoef: Float64Array;
  readonly offset: number;
  readonly intercept: number;
  readonly gamma: number;
  readonly nIter: number;
  readonly fitStatus: 0 | 1;
  #features: readonly string[] | undefined;
  readonly #kernel: KernelRows<AnyRows>;

  constructor(
    private readonly state: SvmState,
    private readonly options: SvmOptions,
  ) {
    this.support = state.support;
    this.supportVectors = state.supportVectors;
    this.dualCoef = state.dualCoef;
    this.offset = state.offset;
    this.intercept = -state.offset;
    this.gamma = state.gamma;
    this.nIter = state.nIter;
    this.fitStatus = state.fitStatus;
    this.#kernel = spaceOf(options, state.gamma, isSparse(state.supportVectors)).against(
      state.supportVectors,
      state.support,
    );
  }

  /**
   * Gives the columns their names, so that records are read by them.
   * @internal
   */
  named(features: readonly string[]): this {
    this.#features = features;
    return this;
  }

  /** The weight of each column. Only the linear kernel has them. */
  get coef(): Float64Array {
    if (this.options.kernel !== "linear") throw new InputError("Only the linear kernel has coef.");
    const { rows, width, indptr, indices, data } = isSparse(this.supportVectors)
      ? this.supportVectors
      : toSparse(this.supportVectors);
    const weights = new Float64Array(width);
    for (let row = 0; row < rows; row++) {
      for (let at = indptr[row]; at < indptr[row + 1]; at++) weights[indices[at]] += this.dualCoef[row] * data[at];
    }
    return weights;
  }

  /** The weighted kernel sums. Lower is more anomalous. */
  scoreSamples(given: Rows | SparseRows): Float64Array {
    const rows = readRows(given, this.#features);
    const { width } = this.state;
    if (rows.width !== width) throw new InputError(`Wrong width: expected ${width} values, got ${rows.width}.`);
    const sparse = isSparse(this.supportVectors);
    if (isSparse(rows)) return this.#kernel.sums(sparse ? rows : toDense(rows), this.dualCoef);
    const sums = this.#kernel.sums(sparse ? toSparse(rows) : rows, this.dualCoef);
    return sums.map((value, row) => (isComplete(rows.values, row * width, (row + 1) * width) ? value : Number.NaN));
  }

  /** Positive inside the boundary and negative outside. */
  decisionFunction(rows: Rows | SparseRows): Float64Array {
    return this.scoreSamples(rows).map((value) => value - this.offset);
  }

  /** 1 for an inlier, −1 for an outlier, and 0 for a row with a missing value. */
  predict(rows: Rows | SparseRows): Int8Array {
    return Int8Array.from(this.decisionFunction(rows), (value) =>
      value < -this.state.margin ? -1 : Number(!Number.isNaN(value)),
    );
  }

  score(data: Matrix): ModelScores {
    return verdicts(this.scoreSamples(data), this.state);
  }

  save(): SvmState {
    return this.state;
  }
}

function verdicts(sums: Float64Array, { offset, margin }: SvmState): ModelScores {
  const scores = sums.map((value) => offset - value);
  const labels = Int8Array.from(scores, (score) => (score > margin ? OUTLIER : NORMAL));
  return { scores, labels, thresholds: new Float64Array(scores.length).fill(margin) };
}

export function train(
  rows: AnyRows,
  options: SvmOptions,
  weights: Float64Array | undefined,
  notice: (message: string) => void,
): { model: SvmModel; training: ModelScores } {
  const precomputed = options.kernel === "precomputed";
  if (precomputed && rows.rows !== rows.width) {
    throw new InputError(
      `A precomputed kernel must be square and complete, but has ${rows.rows} complete rows of ${rows.width} values.`,
    );
  }
  const bounds = weights ?? new Float64Array(rows.rows).fill(1);
  if (!(sum(bounds) > 0)) throw new InputError("No row has any weight. Give at least one with a weight above 0.");
  const gamma = gammaOf(rows, options);
  const space = spaceOf(options, gamma, isSparse(rows));
  const { alphas, gradients, offset, margin, nIter, converged } = solve(space, rows, bounds, options);
  const support = Int32Array.from(alphas.keys()).filter((row) => alphas[row] > 0);
  const supportVectors = precomputed ? createMatrix(support.length, 0) : space.pick(rows, support);
  const dualCoef = alphas.filter((alpha) => alpha > 0);
  const state: SvmState = {
    support,
    supportVectors,
    dualCoef,
    offset,
    gamma,
    margin,
    width: rows.width,
    nIter,
    fitStatus: converged ? 0 : 1,
  };
  if (!converged) notice(`OneClassSVM did not converge in ${nIter} steps. Scale the columns, or raise maxIter or tol.`);
  if (options.verbose)
    notice(`OneClassSVM took ${nIter} steps and keeps ${support.length} of ${rows.rows} rows as support vectors.`);
  return { model: new SvmModel(state, options), training: verdicts(gradients, state) };
}
