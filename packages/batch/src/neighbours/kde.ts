import {
  type BatchModel,
  defineBatchDetector,
  InputError,
  type Matrix,
  mean,
  type Rows,
  rowOf,
  type Static,
  sum,
  Type,
} from "@tsad/core";
import {
  type DensityKernel,
  logGamma,
  logKernelSums,
  NeighbourIndex,
  searchOptions,
  withProducts,
} from "@tsad/kernels";
import { completeTable } from "../model-rows.js";
import { ownCopy, toleranceOption } from "../options.js";

const options = Type.Object({
  bandwidth: Type.Union([Type.Number({ exclusiveMinimum: 0 }), Type.Enum(["auto", "scott", "silverman"])], {
    default: "auto",
    description:
      "The kernel's width. scott and silverman assume unit variance; auto is scott times the data's own spread.",
  }),
  kernel: Type.Enum(["gaussian", "tophat", "epanechnikov", "exponential", "linear", "cosine"], {
    default: "gaussian",
    description: "The kernel's shape.",
  }),
  atol: toleranceOption(0, "The absolute error allowed in a density. More is faster."),
  rtol: toleranceOption(0, "The relative error allowed in a density. More is faster."),
  breadthFirst: Type.Optional(
    Type.Boolean({
      description:
        "Changes nothing. It is the original's order of search, not of results; here nearer rows are always summed first.",
    }),
  ),
  ...searchOptions,
});

type Options = Static<typeof options>;

interface State {
  data: Matrix;
  bandwidth: number;
}

export interface KdeModel extends State, BatchModel<State> {
  meanLogLikelihood(rows: Rows): number;
}

/** The sum of kernel weights that stands in for zero, where no row is in reach. */
const LOG_NOTHING = Math.log(Number.EPSILON);

function chooseBandwidth(data: Matrix, { bandwidth }: Options): number {
  if (typeof bandwidth === "number") return bandwidth;
  const { rows, width } = data;
  const factor = (bandwidth === "silverman" ? (rows * (width + 2)) / 4 : rows) ** (-1 / (width + 4));
  if (bandwidth !== "auto") return factor;
  const squares = withProducts(data, (table) => table.squares(table.mean(rowOf(data, 0))));
  if (!Number.isFinite(sum(squares)))
    throw new InputError("The variance overflows. Scale the columns, or set bandwidth.");
  return factor * Math.sqrt(sum(squares) / (rows * width)) || 1;
}

/** The logarithm of a kernel's integral over the space of `d` dimensions, at a bandwidth of 1. */
function logIntegral(kernel: DensityKernel, d: number): number {
  const ball = (d / 2) * Math.log(Math.PI) - logGamma(d / 2 + 1);
  if (kernel === "gaussian") return (d / 2) * Math.log(2 * Math.PI);
  if (kernel === "exponential") return ball + logGamma(d + 1);
  if (kernel !== "cosine")
    return ball + Math.log({ tophat: 1, epanechnikov: 2 / (d + 2), linear: 1 / (d + 1) }[kernel]);
  // The cosine's Taylor series, integrated over shells.
  let share = 0;
  for (let n = 0, term = 1; n < 30; n += 2, term *= -((Math.PI / 2) ** 2) / (n * (n - 1)))
    share += (term * d) / (d + n);
  return ball + Math.log(share);
}

function kdeModel(state: State, chosen: Options, features: readonly string[]): KdeModel {
  const { data: training, bandwidth } = state;
  const index = new NeighbourIndex(training, chosen);
  const logScale =
    Math.log(training.rows) + training.width * Math.log(bandwidth) + logIntegral(chosen.kernel, training.width);
  const settings = { ...chosen, bandwidth, logAtol: Math.log(chosen.atol) + logScale };
  const score = (data: Matrix, nearest = index.nearest(1, data).distances): Float64Array =>
    logKernelSums(index, data, nearest, settings).map(
      (logSum, row) => logScale - (logSum > -Infinity ? logSum : LOG_NOTHING - nearest[row] / bandwidth),
    );
  return {
    ...state,
    score,
    meanLogLikelihood: (rows) => -mean(score(completeTable(rows, features))),
    save: () => state,
  };
}

/**
 * Up to O(n) per scored row. A training row counts towards its own density.
 * @see Parzen (1962), "On Estimation of a Probability Density Function and Mode"
 */
export const KDE = defineBatchDetector({
  type: "KDE",
  description: "Negative logarithm of a kernel density estimate.",
  tags: ["multivariate", "shift-invariant"],
  options,
  typeAliases: { KernelDensity: {} },
  fit: (data, chosen, { features }) => ({
    model: kdeModel({ data: ownCopy(data), bandwidth: chooseBandwidth(data, chosen) }, chosen, features),
  }),
  restore: (state: State, chosen, { features }): KdeModel => kdeModel(state, chosen, features),
});
