import {
  type BatchModel,
  countOption,
  createMatrix,
  defineBatchDetector,
  type Matrix,
  pickRows,
  type Rows,
  SeededRandom,
  type Static,
  seedOption,
  Type,
} from "@tsad/core";
import { jobsOption, NeighbourIndex, type Neighbours } from "@tsad/kernels";
import { completeTable, perRow } from "../model-rows.js";
import { givenTable, lowered, ownCopy, tableSchema, toleranceOption } from "../options.js";
import { assign, gapsToCentre, inertiaOf, spreadCentres } from "./k-means.js";
import { trainOnBatches } from "./mini-batches.js";

const options = Type.Object({
  nClusters: countOption(8, 1, 100_000, "How many centres."),
  batchSize: countOption(100, 1, 1e7, "Rows per step."),
  init: Type.Union([Type.Enum(["k-means++", "random"]), tableSchema], {
    default: "k-means++",
    description: "How the first centres are drawn, or the centres themselves.",
  }),
  initSize: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 1e9,
      description: "Rows that the first centres are drawn from. Defaults to three batches.",
    }),
  ),
  nInit: countOption(3, 1, 1000, "How many sets of first centres to draw. The best is kept."),
  maxIter: countOption(100, 1, 1e6, "The most passes over the rows."),
  maxNoImprovement: Type.Union([Type.Integer({ minimum: 1, maximum: 1e9 }), Type.Null()], {
    default: 10,
    description: "Stop after this many steps that do not lower the smoothed inertia; null for never.",
  }),
  reassignmentRatio: Type.Number({
    default: 0.01,
    minimum: 0,
    maximum: 1,
    description: "A centre with less than this share of the busiest centre's rows is moved.",
  }),
  tol: toleranceOption(0, "Stop when a step moves the centres by less than this share of the mean variance."),
  seed: seedOption(),
  nJobs: jobsOption(),
});

type Options = Static<typeof options>;

interface State {
  clusterCenters: Matrix;
  /** The training rows' summed squared distances to their centres. */
  inertia: number;
}

export interface KMeansModel extends State, BatchModel<State> {
  /** Each row's nearest centre; −1 where a value is missing. */
  labelsOf(rows: Rows): Int32Array;
  inertiaOf(rows: Rows): number;
}

function firstCentres(data: Matrix, count: number, chosen: Options, random: SeededRandom): Matrix {
  const { init, initSize = 3 * chosen.batchSize } = chosen;
  if (Array.isArray(init)) return givenTable("init", init, count, data.width);
  const draw = (size: number): Matrix => ownCopy(pickRows(data, random.sample(data.rows, size)));
  const size = initSize < count ? 3 * count : initSize;
  const judges = draw(size);
  const trials = Array.from({ length: chosen.nInit }, () => {
    const centres = init === "random" ? draw(count) : spreadCentres(draw(size), count, random);
    return { centres, inertia: inertiaOf(assign(judges, centres)) };
  });
  return trials.reduce((a, b) => (b.inertia < a.inertia ? b : a)).centres;
}

/** A far outlier may win a centre for itself alone, so such a row is scored by the next centre that has rows. */
function trainingScores(data: Matrix, centres: Matrix, { distances, indices }: Neighbours): Float64Array {
  const sizes = new Int32Array(centres.rows);
  for (let row = 0; row < indices.length; row++) sizes[indices[row]]++;
  const lone = [...sizes.keys()].filter((centre) => sizes[centre] === 1).map((centre) => indices.indexOf(centre));
  const used = [...sizes.keys()].filter((centre) => sizes[centre] > 0);
  if (lone.length === 0 || used.length === 1) return distances;
  const next = new NeighbourIndex(pickRows(centres, used)).nearest(2, pickRows(data, lone)).distances;
  const scores = distances.slice();
  for (const [i, row] of lone.entries()) scores[row] = next[2 * i + 1];
  return scores;
}

function kMeansModel(state: State, nJobs: number, features: readonly string[]): KMeansModel {
  const { clusterCenters } = state;
  const nearest = (data: Matrix): Matrix =>
    createMatrix(data.rows, 1, Float64Array.from(assign(data, clusterCenters, nJobs).indices));
  return {
    ...state,
    score: (data) => assign(data, clusterCenters, nJobs).distances,
    explain: (row) => gapsToCentre(row, clusterCenters),
    labelsOf: (rows) =>
      Int32Array.from(perRow(rows, features, 1, nearest).values, (centre) => (centre >= 0 ? centre : -1)),
    inertiaOf: (rows) => inertiaOf(assign(completeTable(rows, features), clusterCenters, nJobs)),
    save: () => state,
  };
}

/**
 * A group of outliers that wins a centre scores low. Columns should share a scale.
 * @see Sculley (2010), "Web-Scale K-Means Clustering"
 */
export const MiniBatchKMeans = defineBatchDetector({
  type: "MiniBatchKMeans",
  description: "Distance to the nearest centre of a k-means clustering.",
  tags: ["multivariate", "explains"],
  options,
  typeAliases: { KMeans: {} },
  fit(data, chosen, { notice, features }) {
    const random = new SeededRandom(chosen.seed);
    const usable = chosen.nClusters < data.rows || Array.isArray(chosen.init) ? Infinity : 1;
    const clusterCenters = firstCentres(
      data,
      lowered("nClusters", chosen.nClusters, usable, data.rows, notice),
      chosen,
      random,
    );
    trainOnBatches(data, clusterCenters, chosen, random);
    const found = assign(data, clusterCenters, chosen.nJobs);
    return {
      model: kMeansModel({ clusterCenters, inertia: inertiaOf(found) }, chosen.nJobs, features),
      training: trainingScores(data, clusterCenters, found),
    };
  },
  restore: (state: State, { nJobs }, { features }): KMeansModel => kMeansModel(state, nJobs, features),
});
