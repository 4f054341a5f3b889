import {
  argMax,
  type BatchModel,
  createMatrix,
  defineBatchDetector,
  type FitContext,
  type Fitted,
  InputError,
  isComplete,
  type Matrix,
  mean,
  type Rows,
  rowOf,
  type Static,
  seedOption,
  sliceRows,
  sum,
  Type,
} from "@tsad/core";
import {
  type Eigensystem,
  jobsOption,
  logGamma,
  multiply,
  type TableProducts,
  transpose,
  withProducts,
} from "@tsad/kernels";
import { completeTable, perRow } from "../model-rows.js";
import { ownCopy, toleranceOption } from "../options.js";
import { exactAxes, leadingAxes } from "./principal-axes.js";

const options = Type.Object({
  nComponents: Type.Union([Type.Number({ minimum: 0, maximum: 1e6 }), Type.Enum(["auto", "mle"])], {
    default: "auto",
    description:
      "Components to keep: a count, a share of the variance if below 1, or mle for Minka's estimate. auto keeps half of the variance.",
  }),
  svdSolver: Type.Enum(["auto", "full", "covariance_eigh", "arpack", "randomized"], {
    default: "auto",
    description: "randomized and arpack iterate on a given count of components. The others find all of them exactly.",
  }),
  iteratedPower: Type.Union([Type.Integer({ minimum: 0, maximum: 1000 }), Type.Enum(["auto"])], {
    default: "auto",
    description: "Rounds of the randomized solver. auto is 7.",
  }),
  tol: toleranceOption(0, "The relative change in the variances at which arpack stops; 0 for rounding."),
  whiten: Type.Boolean({
    default: false,
    description: "Give the coordinates of transform unit variance. Scores do not change.",
  }),
  seed: seedOption(),
  nJobs: jobsOption(),
});

type Options = Static<typeof options>;

interface State {
  mean: Float64Array;
  /** One principal axis per row. */
  components: Matrix;
  explainedVariance: Float64Array;
  explainedVarianceRatio: Float64Array;
  singularValues: Float64Array;
  /** The mean variance along the axes that were left out. */
  noiseVariance: number;
}

export interface PcaModel extends State, BatchModel<State> {
  nComponents: number;
  transform(rows: Rows): Matrix;
  /** Under probabilistic PCA (Tipping and Bishop, 1999). */
  meanLogLikelihood(rows: Rows): number;
}

const AUTO_SHARE = 0.5;
/** A variance below this share of the total is rounding. */
const NEGLIGIBLE = 1e-14;

/** The evidence for a rank, by Laplace's approximation in Minka (2000), "Automatic Choice of Dimensionality for PCA". */
function logEvidence(variances: Float64Array, rank: number, rows: number): number {
  const width = variances.length;
  const noise = mean(variances.subarray(rank));
  const freedom = width * rank - (rank * (rank + 1)) / 2;
  let total = (-rows * (width - rank) * Math.log(noise) + (freedom + rank) * Math.log((2 * Math.PI) / rows)) / 2;
  for (let i = 0; i < rank; i++) {
    total +=
      logGamma((width - i) / 2) -
      (Math.log(Math.PI) * (width - i)) / 2 -
      Math.LN2 -
      (rows * Math.log(variances[i])) / 2;
    for (let j = i + 1; j < width; j++) {
      total -= Math.log((variances[i] - variances[j]) * (1 / (j < rank ? variances[j] : noise) - 1 / variances[i])) / 2;
    }
  }
  return total;
}

function chooseCount(variances: Float64Array, wanted: Options["nComponents"], rows: number): number {
  const total = sum(variances);
  const real = variances.filter((variance) => variance > NEGLIGIBLE * total);
  if (typeof wanted === "number" && Number.isInteger(wanted)) return wanted;
  if (wanted === "mle") return 1 + argMax(real.subarray(1).map((_, i) => logEvidence(real, i + 1, rows)));
  let count = 0;
  for (let kept = 0; count < real.length && kept <= (wanted === "auto" ? AUTO_SHARE : wanted) * total; )
    kept += real[count++];
  // With every real axis kept, the training rows would all score 0.
  return wanted === "auto" ? Math.max(0, Math.min(count, real.length - 1)) : count;
}

function findAxes(
  data: Matrix,
  table: TableProducts,
  centre: Float64Array,
  chosen: Options,
): Eigensystem & { total: number } {
  const { nComponents, svdSolver, iteratedPower, tol, seed } = chosen;
  if (svdSolver !== "arpack" && svdSolver !== "randomized") {
    const axes = exactAxes(data, table, centre);
    return { ...axes, total: sum(axes.values) };
  }
  const stop =
    svdSolver === "arpack" ? { tol: Math.max(tol, 1e-13) } : { rounds: iteratedPower === "auto" ? 7 : iteratedPower };
  return { ...leadingAxes(data, centre, nComponents as number, { ...stop, seed }), total: sum(table.squares(centre)) };
}

function decompose(data: Matrix, table: TableProducts, centre: Float64Array, chosen: Options): State {
  const { values, vectors, total } = findAxes(data, table, centre, chosen);
  const squares = values.map((value) => Math.max(0, value));
  const count = chooseCount(squares, chosen.nComponents, data.rows);
  const components = ownCopy(sliceRows(vectors, 0, count));
  for (let i = 0; i < count; i++) {
    const axis = rowOf(components, i);
    if (axis[argMax(axis.map(Math.abs))] < 0) axis.set(axis.map((value) => -value));
  }
  const kept = squares.slice(0, count);
  const [freedom, leftOut] = [Math.max(1, data.rows - 1), Math.min(data.rows, data.width) - count];
  return {
    mean: centre,
    components,
    explainedVariance: kept.map((value) => value / freedom),
    explainedVarianceRatio: kept.map((value) => value / total || 0),
    singularValues: kept.map(Math.sqrt),
    noiseVariance: leftOut > 0 ? Math.max(0, total - sum(kept)) / freedom / leftOut : 0,
  };
}

function pcaModel(
  state: State,
  { whiten, nJobs }: Options,
  features: readonly string[],
  basis = transpose(state.components),
): PcaModel {
  const { mean: centre, components, explainedVariance, noiseVariance } = state;
  const { rows: count, width } = components;
  const coordinates = (data: Matrix, white: boolean): Matrix => {
    const found = withProducts(data, (table) => table.times(basis, centre), nJobs);
    return white
      ? { ...found, values: found.values.map((value, i) => value / Math.sqrt(explainedVariance[i % count] || 1)) }
      : found;
  };
  const score = (data: Matrix): Float64Array =>
    withProducts(data, (table) => table.squaredResiduals(centre, basis), nJobs);
  return {
    ...state,
    nComponents: count,
    score,
    explain(row) {
      const rebuilt =
        count > 0 ? multiply(coordinates(createMatrix(1, width, row), false), components).values : undefined;
      // How far the error would fall if that column alone were corrected. The bare residual smears the blame.
      const freedom = (j: number): number =>
        Math.max(1e-12, 1 - sum(rowOf(basis, j).map((loading) => loading * loading)));
      return row.map((value, j) => (value - centre[j] - (rebuilt?.[j] ?? 0)) ** 2 / freedom(j));
    },
    transform: (rows) => perRow(rows, features, count, (data) => coordinates(data, whiten)),
    meanLogLikelihood(rows) {
      const data = completeTable(rows, features);
      const within =
        sum(coordinates(data, true).values.map((value) => value * value)) / data.rows +
        sum(explainedVariance.map(Math.log));
      const beyond = count < width ? mean(score(data)) / noiseVariance + (width - count) * Math.log(noiseVariance) : 0;
      return -(within + beyond + width * Math.log(2 * Math.PI)) / 2;
    },
    save: () => state,
  };
}

function fitAround(
  centre: Float64Array,
  data: Matrix,
  table: TableProducts,
  chosen: Options,
  { notice, features }: FitContext,
): Fitted<PcaModel> {
  const most = Math.min(data.rows, data.width);
  if (typeof chosen.nComponents === "number" && chosen.nComponents > most) {
    throw new InputError(
      `nComponents is ${chosen.nComponents}, but ${data.rows} rows of ${data.width} columns have at most ${most}.`,
    );
  }
  const state = decompose(data, table, centre, chosen);
  const basis = transpose(state.components);
  if (basis.width === data.width) notice("PCA keeps every component, so all scores are about 0. Lower nComponents.");
  return { model: pcaModel(state, chosen, features, basis), training: table.squaredResiduals(centre, basis) };
}

/** Finds rows that break the correlations between columns. It is blind along the components that it keeps. */
export const PCA = defineBatchDetector({
  type: "PCA",
  description: "Squared error of rebuilding a row from its leading principal components.",
  tags: ["multivariate", "explains", "shift-invariant"],
  options,
  check({ nComponents, svdSolver }) {
    const counted = Number.isInteger(nComponents);
    if (typeof nComponents === "number" && nComponents > 1 && !counted)
      return "nComponents must be a whole number, or a share below 1.";
    return !counted && (svdSolver === "arpack" || svdSolver === "randomized")
      ? `the ${svdSolver} solver needs a count in nComponents.`
      : undefined;
  },
  fit: (data, chosen, context) =>
    withProducts(data, (table) => fitAround(table.mean(rowOf(data, 0)), data, table, chosen, context), chosen.nJobs),
  fitUnchecked(data, chosen, context) {
    const fitIfComplete = (table: TableProducts): Fitted<PcaModel> | undefined => {
      const centre = table.mean(rowOf(data, 0));
      return isComplete(centre) ? fitAround(centre, data, table, chosen, context) : undefined;
    };
    return withProducts(data, fitIfComplete, chosen.nJobs);
  },
  restore: (state: State, chosen, { features }): PcaModel => pcaModel(state, chosen, features),
});
