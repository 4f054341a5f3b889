import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { columnOf, InputError, type Matrix, mix32, SeededRandom, sliceRows } from "@tsad/core";
import { inFile, readDataset } from "@tsad/io";
import { dominantPeriod } from "@tsad/kernels";
import { DEFAULT_VUS_WINDOW } from "@tsad/metrics";
import { seriesOf } from "../corpus/benchmark-task.js";
import { checkLabels } from "../corpus/figures.js";
import { tablesIn } from "../corpus/files.js";
import type { TuneConfig } from "./config.js";

export interface Series {
  data: Matrix;
  truth: Float64Array;
  /** The VUS window. */
  window: number;
  /** Rows before this one are run through but not measured. */
  firstMeasured: number;
}

export interface Material {
  search: Series[];
  unseen: Series[];
  /** What the unseen data is, for a sentence. */
  unseenIs: string;
}

/** With fewer series than this, the holdout is the end of each. */
const ENOUGH_SERIES = 3;

function filesOf(path: string): string[] {
  try {
    if (!statSync(path).isDirectory()) return [path];
  } catch (error) {
    throw inFile(path, error);
  }
  return tablesIn(path).flatMap((file) => (file === "index.csv" ? [] : join(path, file)));
}

async function readSeries(
  paths: string | string[],
  config: TuneConfig,
  directory: string,
  needsLabels: boolean,
): Promise<Series[]> {
  const all: Series[] = [];
  for (const file of [paths].flat().flatMap((path) => filesOf(resolve(directory, path)))) {
    const dataset = await readDataset(file, config.reading);
    if (needsLabels && !dataset.truth)
      throw new InputError(`${file} has no column of labels. Name it in reading.label, or tune a training target.`);
    if (needsLabels && dataset.truth) checkLabels(dataset.truth, file);
    for (const { data, truth } of seriesOf(dataset, dataset.truth ?? new Float64Array(dataset.data.rows))) {
      all.push({ data, truth, window: 0, firstMeasured: config.fitRows });
    }
  }
  if (all.length === 0) throw new InputError(`${paths} holds no table.`);
  return all;
}

function divide(all: Series[], { holdout, seed }: TuneConfig): Material {
  if (all.length >= ENOUGH_SERIES) {
    const count = Math.min(all.length - 1, Math.ceil(holdout * all.length));
    const shuffled = new SeededRandom(seed).shuffle([...all]);
    return {
      search: shuffled.slice(count),
      unseen: shuffled.slice(0, count),
      unseenIs: `${count} held-out series of ${all.length}`,
    };
  }
  const cutOf = ({ data, firstMeasured }: Series): number =>
    Math.floor(data.rows - holdout * (data.rows - firstMeasured));
  return {
    search: all.map((series) => ({
      ...series,
      data: sliceRows(series.data, 0, cutOf(series)),
      truth: series.truth.subarray(0, cutOf(series)),
    })),
    unseen: all.map((series) => ({ ...series, firstMeasured: cutOf(series) })),
    unseenIs: `the last ${Math.round(100 * holdout)}% of the rows`,
  };
}

export async function readMaterial(config: TuneConfig, directory: string, needsLabels: boolean): Promise<Material> {
  const all = await readSeries(config.data, config, directory, needsLabels);
  const material =
    config.test === undefined
      ? divide(all, config)
      : {
          search: all,
          unseen: await readSeries(config.test, config, directory, needsLabels),
          unseenIs: "the test data",
        };
  for (const [name, list] of [
    ["the data for the search", material.search],
    [material.unseenIs, material.unseen],
  ] as const) {
    if (list.some(({ data, firstMeasured }) => data.rows <= firstMeasured))
      throw new InputError(`A series in ${name} has no row left to score. Lower fitRows.`);
    if (needsLabels && !list.some(({ truth, firstMeasured }) => truth.subarray(firstMeasured).includes(1))) {
      throw new InputError(`No row is labelled anomalous in ${name}. Change holdout, or give test.`);
    }
    for (const series of list) series.window = dominantPeriod(columnOf(series.data, 0)) ?? DEFAULT_VUS_WINDOW;
  }
  return material;
}

/** Tells whether a study is being resumed on the same data. */
export function fingerprintOf(list: readonly { data: Pick<Matrix, "values">; truth: Float64Array }[]): number {
  const wordsOf = (values: Float64Array): Int32Array =>
    new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  return list
    .flatMap(({ data, truth }) => [data.values, truth])
    .reduce((hash, values) => wordsOf(values).reduce((own, word) => mix32(own + word), hash), 0);
}
