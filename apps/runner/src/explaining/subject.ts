// From a file to what is explained: a cube if its times repeat, and else its columns as series.
import { buffer } from "node:stream/consumers";
import { columnOf, createMatrix, foldName, InputError, type Matrix, numberToTime, unixUnitOf } from "@tsad/core";
import { Cube } from "@tsad/explain";
import { type Dataset, inFile, type ReadOptions, readDataset, readTable, type Table } from "@tsad/io";
import { say } from "../terminal/say.js";

export interface Roles {
  measure?: string;
  per?: string;
  dimensions?: string[];
}

export type Subject = { dated: boolean; times: Float64Array } & (
  | { cube: Cube; measure: string; per?: string }
  | { cube?: undefined; series: Matrix }
);

const NEVER_DIMENSIONS = /^(?:label|anomaly|changepoint|(?:tsad)?(?:isanomaly|anomalyscore))$/;

const distinctCount = (items: Iterable<unknown>): number => new Set(items).size;

function spellingOf(table: Table, name: string): string {
  // The table's own error names the nearest column.
  if (!table.has(name)) table.texts(name);
  return (
    table.names.find((each) => each === name) ?? table.names.find((each) => foldName(each) === foldName(name)) ?? name
  );
}

/** The groups of rows that agree in `groups` and in `texts`. */
function refine(groups: ArrayLike<number>, texts: readonly string[]): { groups: Int32Array; count: number } {
  const byGroup = new Map<number, Map<string, number>>();
  let count = 0;
  const refined = Int32Array.from(texts, (text, row) => {
    const known = byGroup.get(groups[row]) ?? new Map<string, number>();
    byGroup.set(groups[row], known);
    if (!known.has(text)) known.set(text, count++);
    return known.get(text) as number;
  });
  return { groups: refined, count };
}

/**
 * Every column that is neither the time nor a measure. A column of numbers is a dimension if they are whole, such as
 * codes, and it is needed to tell the rows of one time apart.
 */
function findDimensions(table: Table, { data }: Dataset, times: Float64Array, taken: readonly string[]): string[] {
  const steps = distinctCount(times);
  const columns = table.names
    .filter((name) => !taken.includes(name) && !NEVER_DIMENSIONS.test(foldName(name)))
    .map((name) => {
      const texts = table.texts(name);
      return { name, texts, values: distinctCount(texts), isNumeric: data.names?.includes(name) === true };
    })
    // The time, and what follows from it, is the same in all the rows of a step.
    .filter(({ texts }) => refine(times, texts).count > steps)
    .sort((a, b) => Number(a.isNumeric) - Number(b.isNumeric) || a.values - b.values);
  const chosen: string[] = [];
  let rows: { groups: ArrayLike<number>; count: number } = { groups: times, count: steps };
  for (const { name, texts, values, isNumeric } of columns) {
    const finer = refine(rows.groups, texts);
    const isMeasure = isNumeric && (finer.count === rows.count || table.numbers(name).some((value) => value % 1));
    if (isMeasure) continue;
    if (values > table.rows / 2) {
      if (!isNumeric) say(`Column ${name} has another value in most rows, so it is not a dimension.`);
      continue;
    }
    chosen.push(name);
    rows = finer;
  }
  return table.names.filter((name) => chosen.includes(name));
}

function soleMeasure(candidates: readonly string[]): string {
  if (candidates.length === 1) return candidates[0];
  const among = candidates.length > 0 ? `: one of ${candidates.slice(0, 8).join(", ")}` : "";
  throw new InputError(
    `its times repeat, so it is a table of slices. Name the column to explain with --measure${among}.`,
  );
}

function cubeOf(table: Table, dataset: Dataset, times: Float64Array, roles: Roles, ignored: string[]): Subject {
  const per = roles.per && spellingOf(table, roles.per);
  const given = roles.dimensions?.map((name) => spellingOf(table, name));
  const numeric = dataset.data.names?.filter((name) => name !== per && !given?.includes(name)) ?? [];
  const measure = roles.measure ? spellingOf(table, roles.measure) : soleMeasure(numeric);
  const measures = per ? [measure, per] : [measure];
  const both = given?.find((name) => measures.includes(name));
  if (both) throw new InputError(`column ${both} cannot be both a measure and a dimension. Choose one.`);
  const names = given ?? findDimensions(table, dataset, times, [...measures, ...ignored]);
  if (names.length === 0) throw new InputError("no column tells its rows apart. Name some with --dimensions.");
  say(`Measure: ${measures.join(" per ")}. Dimensions: ${names.join(", ")}.`);
  const cube = new Cube({
    times,
    dimensions: Object.fromEntries(names.map((name) => [name, table.texts(name)])),
    measure: table.numbers(measure),
    per: per ? table.numbers(per) : undefined,
  });
  return { cube, measure, per, dated: dataset.dated, times: cube.times };
}

/** A column for each key and feature, and a row for each time, in order. */
function seriesOf({ data, keys, dated }: Dataset, rowTimes: Float64Array): Subject {
  const times = Float64Array.from(new Set(rowTimes.filter(Number.isFinite))).sort();
  const stepOfTime = new Map(Array.from(times, (time, step) => [time, step]));
  const placeOfKey = new Map([...new Set(keys ?? [""])].map((key, place) => [key, place]));
  const features = data.names ?? [];
  const names = [...placeOfKey.keys()].flatMap((key) =>
    features.map((feature) => (keys && features.length === 1 ? key : `${key} ${feature}`.trim())),
  );
  const series = createMatrix(times.length, names.length);
  series.values.fill(Number.NaN);
  for (let row = 0; row < data.rows; row++) {
    const step = stepOfTime.get(rowTimes[row]);
    const column = (placeOfKey.get(keys?.[row] ?? "") as number) * data.width;
    const values = data.values.subarray(row * data.width, (row + 1) * data.width);
    if (step !== undefined) series.values.set(values, step * names.length + column);
  }
  return { series: { ...series, names, times }, dated, times };
}

/** The reader knows a column of numbers for the time by its name or its order. Failing that, it is one of Unix times. */
function unixTimeColumn({ data }: Dataset, { measure, per, dimensions = [] }: Roles): string | undefined {
  const isRecent = (value: number): boolean => {
    const year = new Date(numberToTime(value, unixUnitOf(value) ?? "step")).getUTCFullYear();
    return year >= 2000 && year < 2100;
  };
  const isFree = (name: string): boolean => ![measure, per, ...dimensions].includes(name);
  return data.names?.find((name, j) => {
    const values = columnOf(data, j);
    return isFree(name) && values.every(isRecent) && distinctCount(values) <= values.length / 2;
  });
}

export async function readSubject(file: string, given: ReadOptions, roles: Roles): Promise<Subject> {
  // It is read twice: once for the roles of its columns, and once for their text.
  const input = file === "-" ? await buffer(process.stdin) : file;
  const notices: string[] = [];
  const notice = (text: string): number => notices.push(text);
  const reading = { ...given, key: given.key ?? false };
  let dataset = await readDataset(input, reading, { notice });
  const wantsCube = roles.measure !== undefined || roles.per !== undefined || roles.dimensions !== undefined;
  const time = wantsCube && !dataset.data.times ? unixTimeColumn(dataset, roles) : undefined;
  if (time !== undefined) dataset = await readDataset(input, { ...reading, time });
  const { times = new Float64Array(dataset.data.rows).map((_, row) => 1000 * row) } = dataset.data;
  const repeats = distinctCount(times) <= 0.75 * times.length;
  if (reading.key || !(wantsCube || repeats)) {
    for (const text of notices) say(text);
    return seriesOf(dataset, times);
  }
  const table = await readTable(input, reading);
  try {
    if (!dataset.data.times) throw new InputError("no column holds the time. Name one with --time.");
    return cubeOf(table, dataset, times, roles, reading.ignore?.map((name) => spellingOf(table, name)) ?? []);
  } catch (error) {
    throw error instanceof InputError && error.message.startsWith(file) ? error : inFile(file, error);
  }
}
