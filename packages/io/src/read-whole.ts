import { concatRows, concatValues, type Matrix, type SourceContext } from "@tsad/core";
import { type Input, nameOf } from "./bytes/open-bytes.js";
import type { Cells } from "./cells.js";
import type { ColumnProfile } from "./columns/profile.js";
import { type CellReader, Readers, textOf } from "./columns/readers.js";
import { findColumn, requireColumn } from "./columns/roles.js";
import { survey } from "./columns/survey.js";
import { TimeFinder } from "./columns/time-column.js";
import { inFile } from "./file-errors.js";
import { openFeed, readColumn } from "./open-feed.js";
import { knownReadOptions, type ReadOptions } from "./read-options.js";

/** A whole table, with its columns in their roles. */
export interface Dataset {
  data: Matrix;
  /** Whether `data.times` are instants, and not steps from an unknown start. */
  dated: boolean;
  keys?: string[];
  /** Ground truth: 1, 0 or NaN. */
  truth?: Float64Array;
}

/** A whole table whose columns are read by name. Letter case, spaces, `_` and `-` in a name need not match. */
export interface Table {
  names: readonly string[];
  rows: number;
  has(name: string): boolean;
  /** NaN where a cell is missing. Yes and no count as 1 and 0. */
  numbers(name: string): Float64Array;
  /** Milliseconds since 1970. */
  times(name: string): Float64Array;
  texts(name: string): string[];
}

export async function readDataset(
  input: Input,
  options: ReadOptions = {},
  context: SourceContext = {},
): Promise<Dataset> {
  const feed = await openFeed(input, knownReadOptions("readDataset", options), context);
  const [matrices, keys, truths]: [Matrix[], (readonly string[])[], Float64Array[]] = [[], [], []];
  for await (const block of feed.blocks) {
    matrices.push(block.data);
    if (block.keys) keys.push(block.keys);
    if (block.truth) truths.push(block.truth);
  }
  return {
    data: concatRows(matrices),
    dated: feed.dated ?? false,
    keys: keys.length > 0 ? keys.flat() : undefined,
    truth: truths.length > 0 ? concatValues(truths) : undefined,
  };
}

export async function readTable(input: Input, options: ReadOptions = {}, context: SourceContext = {}): Promise<Table> {
  const known = knownReadOptions("readTable", options);
  const located = (error: unknown): never => {
    throw inFile(nameOf(input), error);
  };
  const { profiles, sample, batches } = await survey(input, known, context).catch(located);
  const all: Cells[] = [];
  const readers = new Readers(profiles, known);
  const byName =
    <T>(read: (profile: ColumnProfile) => T) =>
    (name: string): T => {
      try {
        return read(requireColumn(profiles, name));
      } catch (error) {
        return located(error);
      }
    };
  const whole = (read: CellReader): Float64Array => concatValues(all.map((cells) => readColumn(cells, read)));
  try {
    for await (const cells of batches) all.push(cells);
  } catch (error) {
    located(error);
  }
  return {
    names: sample[0].names,
    rows: all.reduce((sum, cells) => sum + cells.rows, 0),
    has: (name) => findColumn(profiles, name) !== undefined,
    numbers: byName((profile) => whole(readers.number(profile))),
    times: byName((profile) => whole(new TimeFinder(sample, readers, known).given(profile).read)),
    texts: byName(({ column }) =>
      all.flatMap((cells) => Array.from({ length: cells.rows }, (_, row) => textOf(cells, row, column))),
    ),
  };
}
