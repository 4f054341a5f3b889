import {
  type BatchModel,
  countOption,
  createMatrix,
  defineBatchDetector,
  type Fitted,
  InputError,
  type Matrix,
  mean,
  pickRows,
  type Rows,
  rowOf,
  SeededRandom,
  type Static,
  seedOption,
  sum,
  Type,
} from "@tsad/core";
import { jobsOption, type TableProducts, timesOwnTranspose, whitening, withProducts } from "@tsad/kernels";
import { assign, kMeans, spreadCentres } from "../clusters/k-means.js";
import { completeTable } from "../model-rows.js";
import { givenTable, tableSchema, toleranceOption } from "../options.js";
import { expect, type Gaussian, maximise, type Shape, type Smoothing, shapeFrom } from "./mixture.js";

const options = Type.Object({
  nComponents: countOption(1, 1, 10_000, "How many Gaussians."),
  covarianceType: Type.Enum(["full", "tied", "diag", "spherical"], {
    default: "full",
    description: "A covariance matrix each, one for all, a variance per column, or one variance each.",
  }),
  regCovar: toleranceOption(1e-6, "Added to every variance."),
  tol: toleranceOption(1e-3, "Stop when the mean log likelihood gains less than this."),
  maxIter: countOption(100, 1, 1e6, "The most rounds of expectation maximisation."),
  nInit: countOption(1, 1, 1000, "How many starts. The best fit is kept."),
  initParams: Type.Enum(["kmeans", "k-means++", "random", "random_from_data"], {
    default: "kmeans",
    description: "How rows are first shared among the components.",
  }),
  weightsInit: Type.Optional(
    Type.Array(Type.Number({ minimum: 0, maximum: 1 }), { description: "The first weights." }),
  ),
  meansInit: Type.Optional(Type.With(tableSchema, { description: "The first means." })),
  precisionsInit: Type.Optional(
    Type.Union([Type.Array(Type.Number()), tableSchema, Type.Array(tableSchema)], {
      description: "The first inverse covariances, in the shape that covarianceType implies.",
    }),
  ),
  warmStart: Type.Boolean({ default: false, description: "Start each further fit from the last one's result." }),
  seed: seedOption(),
  nJobs: jobsOption(),
});

type Options = Static<typeof options>;

interface State {
  components: Gaussian[];
  converged: boolean;
  nIter: number;
  /** The mean log likelihood before the last round. */
  lowerBound: number;
}

export interface GmmModel extends State, BatchModel<State> {
  /** Each component's inverse covariance. */
  precisions(): Shape[];
  meanLogLikelihood(rows: Rows): number;
}

/** k-means only has to find a start, so this many rows per component are plenty. */
const START_ROWS = 1000;

function firstShares(
  data: Matrix,
  { nComponents: count, initParams, nJobs }: Options,
  random: SeededRandom,
): Float64Array[] {
  const shares = Array.from({ length: count }, () => new Float64Array(data.rows));
  if (initParams === "random") {
    for (let row = 0; row < data.rows; row++) {
      const draws = shares.map(() => random.uniform());
      for (const [c, draw] of draws.entries()) shares[c][row] = draw / sum(draws);
    }
    return shares;
  }
  const sample = pickRows(
    data,
    random.sample(data.rows, initParams === "random_from_data" ? count : START_ROWS * count),
  );
  const centres =
    initParams === "random_from_data"
      ? sample
      : (initParams === "kmeans" ? kMeans : spreadCentres)(sample, count, random);
  const { indices } = assign(data, centres, nJobs);
  for (let row = 0; row < data.rows; row++) shares[indices[row]][row] = 1;
  return shares;
}

function givenCovariances({ precisionsInit = [], covarianceType, nComponents }: Options, width: number): Shape[] {
  const values = Float64Array.from(precisionsInit.flat(2));
  const size = { full: width * width, tied: width * width, diag: width, spherical: 1 }[covarianceType];
  const needed = covarianceType === "tied" ? size : size * nComponents;
  if (values.length !== needed)
    throw new InputError(`precisionsInit has ${values.length} values, but needs ${needed}.`);
  return Array.from({ length: nComponents }, (_, c) => {
    const own = values.slice((c * size) % needed, ((c * size) % needed) + size);
    const square = covarianceType === "full" || covarianceType === "tied";
    const factor = square ? whitening(createMatrix(width, width, own)) : undefined;
    if (square ? !factor : own.some((value) => value <= 0))
      throw new InputError("precisionsInit is not positive definite.");
    return factor ? timesOwnTranspose(factor) : new Float64Array(width).map((_, j) => 1 / own[j % size]);
  });
}

function withGiven(components: Gaussian[], chosen: Options, { mended }: Smoothing): Gaussian[] {
  const { weightsInit, meansInit, precisionsInit } = chosen;
  const width = components[0].mean.length;
  const means = meansInit && givenTable("meansInit", meansInit, components.length, width);
  const covariances = precisionsInit && givenCovariances(chosen, width);
  return components.map((component, c) => ({
    ...component,
    weight: weightsInit?.[c] ?? component.weight,
    mean: means ? rowOf(means, c) : component.mean,
    ...(covariances && shapeFrom(covariances[c], mended)),
  }));
}

function climb(table: TableProducts, start: Gaussian[], near: Float64Array, chosen: Options & Smoothing): State {
  const state = { components: start, converged: false, nIter: 0, lowerBound: -Infinity };
  while (!state.converged && state.nIter < chosen.maxIter) {
    const { scores, shares } = expect(table, state.components);
    const lowerBound = -mean(scores);
    state.components = maximise(table, shares, near, chosen);
    state.converged = Math.abs(lowerBound - state.lowerBound) < chosen.tol;
    state.lowerBound = lowerBound;
    state.nIter++;
  }
  return state;
}

function gmmModel(state: State, nJobs: number, features: readonly string[]): GmmModel {
  const score = (data: Matrix): Float64Array =>
    withProducts(data, (table) => expect(table, state.components).scores, nJobs);
  return {
    ...state,
    score,
    precisions: () =>
      state.components.map(({ precisionCholesky: factor }) =>
        factor instanceof Float64Array ? factor.map((value) => value * value) : timesOwnTranspose(factor),
      ),
    meanLogLikelihood: (rows) => -mean(score(completeTable(rows, features))),
    save: () => state,
  };
}

/** With one component it ranks rows by their Mahalanobis distance. With several, outliers may win one of their own. */
export const GMM = defineBatchDetector({
  type: "GMM",
  description: "Negative log likelihood under a mixture of Gaussians.",
  tags: ["multivariate", "shift-invariant"],
  options,
  typeAliases: { GaussianMixture: {} },
  check: ({ weightsInit, nComponents }) =>
    weightsInit && (weightsInit.length !== nComponents || Math.abs(sum(weightsInit) - 1) > 1e-6)
      ? `weightsInit must hold ${nComponents} weights that add up to 1.`
      : undefined,
  fit(data, chosen, { notice, previous, features }) {
    const { nComponents, nInit, nJobs } = chosen;
    if (data.rows < nComponents)
      throw new InputError(`nComponents is ${nComponents}, but there are only ${data.rows} rows.`);
    const mended = (): void =>
      notice(
        "A covariance of GMM was singular, so its variances were raised a little. Raise regCovar to choose by how much.",
      );
    const settings = { ...chosen, mended };
    const [random, near] = [new SeededRandom(chosen.seed), rowOf(data, 0)];
    const last = chosen.warmStart ? (previous as GmmModel | undefined)?.components : undefined;
    const warm = last?.[0].mean.length === data.width ? last : undefined;
    const fit = (table: TableProducts): Fitted<GmmModel> => {
      if (nComponents === 1) {
        // One Gaussian has a closed form, which any start reaches in one round.
        const components = maximise(table, [undefined], near, settings);
        const training = expect(table, components).scores;
        return {
          model: gmmModel({ components, converged: true, nIter: 1, lowerBound: -mean(training) }, nJobs, features),
          training,
        };
      }
      const start = (): Gaussian[] =>
        withGiven(maximise(table, firstShares(data, chosen, random), near, settings), chosen, settings);
      const fits = Array.from({ length: warm ? 1 : nInit }, () => climb(table, warm ?? start(), near, settings));
      const best = fits.reduce((a, b) => (b.lowerBound > a.lowerBound ? b : a));
      if (!best.converged) notice(`GMM did not converge in ${chosen.maxIter} rounds. Raise maxIter or tol.`);
      return { model: gmmModel(best, nJobs, features), training: expect(table, best.components).scores };
    };
    return withProducts(data, fit, nJobs);
  },
  restore: (state: State, { nJobs }, { features }): GmmModel => gmmModel(state, nJobs, features),
});
