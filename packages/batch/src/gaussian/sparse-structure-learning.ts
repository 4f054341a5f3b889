import {
  type BatchModel,
  createMatrix,
  defineBatchDetector,
  type Matrix,
  mean,
  type Rows,
  rowOf,
  type Static,
  sum,
  Type,
} from "@tsad/core";
import { cholesky, diagonalOf, jobsOption, soundCovariance, withProducts } from "@tsad/kernels";
import { affinityOptions, affinityPropagation } from "../clusters/affinity-propagation.js";
import { completeTable, perRow } from "../model-rows.js";
import { toleranceOption } from "../options.js";
import { graphicalLasso } from "./graphical-lasso.js";

const options = Type.Object({
  alpha: toleranceOption(0.01, "The penalty, in units of the covariances. More gives fewer links between columns."),
  assumeCentered: Type.Boolean({ default: false, description: "Take every column's mean to be 0." }),
  mode: Type.Enum(["cd", "lars"], {
    default: "cd",
    description:
      "Solve each lasso by coordinate descent, or exactly by least angles, which suits a few nearly collinear columns.",
  }),
  tol: toleranceOption(1e-4, "Stop when the duality gap is below this."),
  enetTol: toleranceOption(1e-4, "The relative change at which a coordinate descent stops."),
  maxIter: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 1e6,
      description:
        "The most rounds over all columns, and the most of each descent. Defaults to 100, and to fewer beyond 100 columns.",
    }),
  ),
  apclusterParams: affinityOptions,
  nJobs: jobsOption(),
});

interface State {
  location: Float64Array;
  covariance: Matrix;
  precision: Matrix;
  nIter: number;
  converged: boolean;
}

/** A link between two columns, weighted by their partial correlation. */
export interface Edge {
  from: number;
  to: number;
  weight: number;
}

export interface SparseStructureModel extends State, BatchModel<State> {
  partialCorrelations(): Matrix;
  /** The links of the Gaussian graphical model. */
  edges(): Edge[];
  /** The columns with no link. */
  isolates(): number[];
  /** Each column's cluster, by affinity propagation on the partial correlations. */
  clusters(): Int32Array;
  /** Per row and column, the negative log likelihood of that value given the row's others. */
  featurewiseScores(rows: Rows): Matrix;
  meanLogLikelihood(rows: Rows): number;
}

/** The worst case takes rounds² × width³ steps, which this holds to a few seconds. */
const affordableRounds = (width: number): number =>
  Math.max(1, Math.min(100, Math.floor(Math.sqrt(1e10 / width ** 3))));

/** An upper triangular U with U Uᵀ = precision: the Cholesky factor with the columns taken in reverse. */
function upperFactor(precision: Matrix): Matrix {
  const reversed = { ...precision, values: precision.values.toReversed() };
  const lower = cholesky(reversed) ?? (cholesky(soundCovariance(reversed).covariance) as Matrix);
  return { ...lower, values: lower.values.reverse() };
}

function structureModel(
  state: State,
  chosen: Static<typeof options>,
  features: readonly string[],
  factor = upperFactor(state.precision),
): SparseStructureModel {
  const { location, precision } = state;
  const { width } = precision;
  const diagonal = diagonalOf(precision);
  const score = (data: Matrix): Float64Array =>
    withProducts(data, (table) => table.squaredLengths(location, factor), chosen.nJobs);
  const surprises = (data: Matrix): Float64Array =>
    withProducts(data, (table) => table.times(precision, location), chosen.nJobs).values.map(
      (pull, cell) => (pull * pull) / (2 * diagonal[cell % width]),
    );
  const partial = (i: number, j: number): number =>
    i === j ? 1 : 0 - precision.values[i * width + j] / Math.sqrt(diagonal[i] * diagonal[j]);
  const partialCorrelations = (): Matrix =>
    createMatrix(
      width,
      width,
      precision.values.map((_, cell) => partial(Math.floor(cell / width), cell % width)),
    );
  const columns = [...diagonal.keys()];
  return {
    ...state,
    score,
    explain: (row) => surprises(createMatrix(1, width, row)),
    partialCorrelations,
    edges: () =>
      columns
        .flatMap((from) => columns.slice(from + 1).map((to) => ({ from, to, weight: partial(from, to) })))
        .filter(({ weight }) => weight !== 0),
    isolates: () => columns.filter((i) => columns.every((j) => i === j || partial(i, j) === 0)),
    clusters: () => affinityPropagation(partialCorrelations(), chosen.apclusterParams),
    featurewiseScores: (rows) =>
      perRow(rows, features, width, (data) =>
        createMatrix(
          data.rows,
          width,
          surprises(data).map((surprise, cell) => surprise + Math.log((2 * Math.PI) / diagonal[cell % width]) / 2),
        ),
      ),
    meanLogLikelihood: (rows) =>
      sum(diagonalOf(factor).map(Math.log)) -
      (mean(score(completeTable(rows, features))) + width * Math.log(2 * Math.PI)) / 2,
    save: () => state,
  };
}

/**
 * Learns which columns depend on which, and blames those that break the pattern. Columns should share a scale.
 * @see Idé, Lozano, Abe and Liu (2009), "Proximity-Based Anomaly Detection using Sparse Structure Learning"
 */
export const SparseStructureLearning = defineBatchDetector({
  type: "SparseStructureLearning",
  description: "Squared Mahalanobis distance under a sparse precision matrix, found by the graphical lasso.",
  tags: ["multivariate", "explains", "shift-invariant"],
  options,
  typeAliases: { GraphicalLasso: {} },
  fit: (data, chosen, { notice, features }) =>
    withProducts(
      data,
      (table) => {
        const location = chosen.assumeCentered ? new Float64Array(data.width) : table.mean(rowOf(data, 0));
        const scatter = table.scatter(location);
        const covariance = { ...scatter, values: scatter.values.map((value) => value / data.rows) };
        const { mended, ...found } = graphicalLasso(covariance, {
          ...chosen,
          maxIter: chosen.maxIter ?? affordableRounds(data.width),
        });
        if (mended)
          notice("The covariance is singular, as with a constant column, so its variances were raised a little.");
        if (!found.converged)
          notice(
            `The graphical lasso did not converge in ${found.nIter} rounds. Scale the columns, or raise alpha or maxIter.`,
          );
        const factor = upperFactor(found.precision);
        return {
          model: structureModel({ location, ...found }, chosen, features, factor),
          training: table.squaredLengths(location, factor),
        };
      },
      chosen.nJobs,
    ),
  restore: (state: State, chosen, { features }): SparseStructureModel => structureModel(state, chosen, features),
});
