// Labelled data for trying detectors out, made as in Kriegel et al. (2011), "Interpreting and Unifying Outlier Scores".
import {
  createMatrix,
  InputError,
  knownOptions,
  type Matrix,
  pickRows,
  preview,
  rowOf,
  SeededRandom,
} from "@tsad/core";
import { givenTable } from "./options.js";

export interface LabelledRows {
  data: Matrix;
  /** 1 for an outlier, 0 for any other row. */
  labels: Int8Array;
}

export interface RecipeOptions {
  /** The share of outliers in the result. */
  contamination?: number;
  seed?: number;
  shuffle?: boolean;
}

export interface BlobOptions extends RecipeOptions {
  /** How many centres to draw within `centerBox`, or the centres themselves. */
  centers?: number | number[][];
  centerBox?: readonly [low: number, high: number];
  /** One standard deviation for all clusters, or one each. */
  clusterStd?: number | readonly number[];
  nFeatures?: number;
  nSamples?: number;
}

const RECIPE_OPTIONS = ["contamination", "seed", "shuffle"] as const;
const BLOB_OPTIONS = [...RECIPE_OPTIONS, "centers", "centerBox", "clusterStd", "nFeatures", "nSamples"] as const;
const ALIASES = { randomState: "seed" } as const;

function checkShare(contamination: number): void {
  if (!(contamination >= 0 && contamination <= 0.5))
    throw new InputError(`contamination must be from 0 to 0.5, not ${contamination}.`);
}

function checkCount(name: string, count: number): void {
  if (!Number.isInteger(count) || count < 1)
    throw new InputError(`${name} must be a whole number above 0, not ${count}.`);
}

function arrange(data: Matrix, inliers: number[], outliers: number[], random: SeededRandom | undefined): LabelledRows {
  const order = [...inliers.map((row) => ({ row, label: 0 })), ...outliers.map((row) => ({ row, label: 1 }))];
  random?.shuffle(order);
  return {
    data: pickRows(
      data,
      order.map(({ row }) => row),
    ),
    labels: Int8Array.from(order, ({ label }) => label),
  };
}

/** Round Gaussian clusters, with outliers spread evenly over the box that holds them. */
export function makeBlobs(given: BlobOptions = {}): LabelledRows {
  const options = knownOptions("makeBlobs", given, BLOB_OPTIONS, ALIASES);
  const { centers = 5, centerBox: [low, high] = [-10, 10], clusterStd = 1, contamination = 0.02 } = options;
  const { nSamples = 500, seed = 0, shuffle = true } = options;
  const [count, width] =
    typeof centers === "number" ? [centers, options.nFeatures ?? 25] : [centers.length, centers[0]?.length];
  checkShare(contamination);
  for (const [name, value] of Object.entries({ centers: count, nFeatures: width, nSamples })) checkCount(name, value);
  if (typeof clusterStd !== "number" && clusterStd.length !== count)
    throw new InputError(`clusterStd must have ${count} values, one per centre.`);
  const random = new SeededRandom(seed);
  const centres =
    typeof centers === "number"
      ? createMatrix(
          count,
          width,
          new Float64Array(count * width).map(() => low + (high - low) * random.uniform()),
        )
      : givenTable("centers", centers, count, width);
  const data = createMatrix(nSamples, width);
  const inliers = Math.round((1 - contamination) * nSamples);
  const [lows, highs] = [new Float64Array(width).fill(low), new Float64Array(width).fill(high)];
  for (let row = 0; row < inliers; row++) {
    const cluster = Math.floor((row * count) / inliers);
    const deviation = typeof clusterStd === "number" ? clusterStd : clusterStd[cluster];
    for (const [j, centre] of rowOf(centres, cluster).entries()) {
      const value = centre + deviation * random.normal();
      data.values[row * width + j] = value;
      [lows[j], highs[j]] = [Math.min(lows[j], value), Math.max(highs[j], value)];
    }
  }
  for (let row = inliers; row < nSamples; row++)
    data.values.set(
      lows.map((least, j) => least + (highs[j] - least) * random.uniform()),
      row * width,
    );
  const rows = Array.from({ length: nSamples }, (_, row) => row);
  return arrange(data, rows.slice(0, inliers), rows.slice(inliers), shuffle ? random : undefined);
}

interface Recipe {
  name: string;
  fields: number;
  firstFeature: number;
  width: number;
  classField: number;
  outlierClass: string;
  contamination: number;
}

/** Keeps all rows of the other classes, and a random few of the outliers' class. */
function thinOut(
  text: string,
  recipe: Recipe,
  { contamination = recipe.contamination, seed = 0, shuffle = true }: RecipeOptions,
): LabelledRows {
  checkShare(contamination);
  const { name, fields, firstFeature, width, classField, outlierClass } = recipe;
  const [inliers, candidates, values]: number[][] = [[], [], []];
  for (const [index, line] of text.split("\n").entries()) {
    if (line.trim() === "") continue;
    const cells = line.split(",").map((cell) => cell.trim());
    const row = cells
      .slice(firstFeature, firstFeature + width)
      .map((cell) => (cell === "" ? Number.NaN : Number(cell)));
    if (cells.length !== fields || !row.every(Number.isFinite)) {
      throw new InputError(`Line ${index + 1} is not a row of ${name}, which has ${fields} fields: ${preview(line)}.`);
    }
    (cells[classField] === outlierClass ? candidates : inliers).push(values.length / width);
    values.push(...row);
  }
  const wanted = Math.round((inliers.length * contamination) / (1 - contamination));
  if (wanted > candidates.length || inliers.length === 0) {
    throw new InputError(
      `${name} has ${inliers.length} ordinary rows and ${candidates.length} outliers: too few for a contamination of ${contamination}.`,
    );
  }
  const random = new SeededRandom(seed);
  const outliers = Array.from(random.sample(candidates.length, wanted).sort(), (i) => candidates[i]);
  return arrange(
    createMatrix(values.length / width, width, Float64Array.from(values)),
    inliers,
    outliers,
    shuffle ? random : undefined,
  );
}

/** From the text of UCI's `wdbc.data`: the benign cases, and by default ten malignant ones as outliers. */
export function wdbcOutliers(text: string, options: RecipeOptions = {}): LabelledRows {
  const recipe = { fields: 32, firstFeature: 2, width: 30, classField: 1, outlierClass: "M", contamination: 0.0272 };
  return thinOut(
    text,
    { name: "wdbc.data", ...recipe },
    knownOptions("wdbcOutliers", options, RECIPE_OPTIONS, ALIASES),
  );
}

/** From the text of UCI's `pendigits.tra` and `pendigits.tes`, joined: all other digits, and by default twenty fours. */
export function pendigitsOutliers(text: string, options: RecipeOptions = {}): LabelledRows {
  const recipe = { fields: 17, firstFeature: 0, width: 16, classField: 16, outlierClass: "4", contamination: 0.002 };
  return thinOut(
    text,
    { name: "pendigits", ...recipe },
    knownOptions("pendigitsOutliers", options, RECIPE_OPTIONS, ALIASES),
  );
}
