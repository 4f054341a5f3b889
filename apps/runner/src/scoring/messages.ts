// What goes between the main thread and one that scores. A message has its series' numbers in one array, because an
// array of its own costs more to copy and to hold than ten rows do.
import {
  type Explanation,
  type Matrix,
  OUTLIER,
  type Saved,
  type Scored,
  type Scoring,
  type SeriesPart,
  type Spec,
} from "@tsad/core";
import type { Room } from "./room.js";

/** The parts that `--plugin` or a config names, which every thread loads for itself. */
export interface Plugins {
  names: readonly string[];
  directory?: string;
}

export interface ThreadSetup {
  plugins: Plugins;
  spec: Spec;
  /** What new keys start from. */
  template?: Saved;
  room: Room;
}

/** `saved` comes with the first rows of a key whose detector has been on the main thread. */
export interface SentRows {
  key: string;
  data: Matrix;
  saved?: Saved;
}

export interface PackedRows {
  series: (Omit<SentRows, "data"> & Pick<Matrix, "rows" | "width" | "names"> & { isTimed: boolean })[];
  numbers: Float64Array<ArrayBuffer>;
}

export type Request = ({ scoring: Scoring } & PackedRows) | { save: string[] };

export type Result = Pick<SeriesPart, "scored" | "features"> & { notices?: string[] };

interface ResultOutline extends Pick<Result, "features" | "notices">, Pick<Scored, "gaps"> {
  rows: number;
  extras?: string[];
  bandWidth?: number;
  /** By flagged row. */
  explanations?: Map<number, Omit<Explanation, "shares"> & { shares: number[] }>;
}

export interface PackedResults {
  series: ResultOutline[];
  numbers: Float64Array<ArrayBuffer>;
  labels: Int8Array<ArrayBuffer>;
  /** Of the series after the last of these. */
  error?: { name: string; message: string };
}

function joined<Values extends Float64Array | Int8Array>(
  parts: readonly Values[],
  create: (size: number) => Values,
): Values {
  const all = create(parts.reduce((size, part) => size + part.length, 0));
  let end = 0;
  for (const part of parts) {
    all.set(part, end);
    end += part.length;
  }
  return all;
}

const joinedNumbers = (parts: readonly Float64Array[]): Float64Array<ArrayBuffer> =>
  joined(parts, (size) => new Float64Array(size)) as Float64Array<ArrayBuffer>;

/** Gives one view after another. */
function cutter<Values extends Float64Array | Int8Array>(all: Values): (size: number) => Values {
  let end = 0;
  return (size) => {
    end += size;
    return all.subarray(end - size, end) as Values;
  };
}

export function packRows(sent: readonly SentRows[]): PackedRows {
  const parts: Float64Array[] = [];
  const series = sent.map(({ key, saved, data: { rows, width, names, values, times } }) => {
    parts.push(values);
    if (times) parts.push(times);
    return { key, saved, rows, width, names, isTimed: times !== undefined };
  });
  return { series, numbers: joinedNumbers(parts) };
}

export function* unpackRows({ series, numbers }: PackedRows): Generator<SentRows> {
  const next = cutter(numbers);
  for (const { key, saved, rows, width, names, isTimed } of series)
    yield {
      key,
      saved,
      data: { rows, width, names, values: next(rows * width), times: isTimed ? next(rows) : undefined },
    };
}

/** A function cannot go to another thread, so each flagged row is explained at once. */
function explanationsOf({ labels, explain }: Scored): ResultOutline["explanations"] {
  let explanations: ResultOutline["explanations"];
  for (let row = labels.indexOf(OUTLIER); row >= 0; row = labels.indexOf(OUTLIER, row + 1)) {
    const explanation = explain(row);
    explanations ??= new Map();
    if (explanation) explanations.set(row, { ...explanation, shares: [...explanation.shares] });
  }
  return explanations;
}

export class ResultPacker {
  readonly #series: ResultOutline[] = [];
  readonly #numbers: Float64Array[] = [];
  readonly #labels: Int8Array[] = [];

  add({ scored, features }: Result, notices: string[]): void {
    const { scores, thresholds, labels, extras, expected, lower = [], upper = [], gaps } = scored;
    const outline: ResultOutline = { rows: scores.length, features };
    const names = Object.keys(extras);
    const explanations = explanationsOf(scored);
    // Even a field that is undefined takes time to send.
    if (names.length > 0) outline.extras = names;
    if (expected) outline.bandWidth = expected.length;
    if (gaps) outline.gaps = gaps;
    if (explanations) outline.explanations = explanations;
    if (notices.length > 0) outline.notices = notices;
    this.#series.push(outline);
    this.#labels.push(labels);
    this.#numbers.push(scores, thresholds, ...Object.values(extras), ...(expected ?? []), ...lower, ...upper);
  }

  pack(error?: PackedResults["error"]): PackedResults {
    const labels = joined(this.#labels, (size) => new Int8Array(size)) as Int8Array<ArrayBuffer>;
    return { series: this.#series, numbers: joinedNumbers(this.#numbers), labels, error };
  }
}

const UNEXPLAINED = (): undefined => undefined;

function explainerOf(explanations: NonNullable<ResultOutline["explanations"]>): Scored["explain"] {
  return (row) => {
    const explanation = explanations.get(row);
    return explanation && { ...explanation, shares: new Float64Array(explanation.shares) };
  };
}

export function unpackResults({ series, numbers, labels }: PackedResults): Result[] {
  const next = cutter(numbers);
  const nextLabels = cutter(labels);
  const columns = (count: number, rows: number): Float64Array[] => new Array(count).fill(rows).map(next);
  return series.map(({ rows, features, notices, extras = [], bandWidth, gaps, explanations }) => {
    const scored: Scored = {
      scores: next(rows),
      thresholds: next(rows),
      labels: nextLabels(rows),
      extras: Object.fromEntries(extras.map((name) => [name, next(rows)])),
      expected: bandWidth ? columns(bandWidth, rows) : undefined,
      lower: bandWidth ? columns(bandWidth, rows) : undefined,
      upper: bandWidth ? columns(bandWidth, rows) : undefined,
      gaps,
      explain: explanations ? explainerOf(explanations) : UNEXPLAINED,
    };
    return { scored, features, notices };
  });
}
