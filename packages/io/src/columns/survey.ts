import { InputError, type SourceContext } from "@tsad/core";
import type { Input } from "../bytes/open-bytes.js";
import type { Cells } from "../cells.js";
import { isTableInput, openTable, type TableInput } from "../formats/open-table.js";
import type { ReadOptions } from "../read-options.js";
import { ColumnProfile, missingTest } from "./profile.js";
import { textOf } from "./readers.js";

/** A table of which enough has been seen to decide how to read it. */
export interface Survey {
  profiles: ColumnProfile[];
  /** The first rows. */
  sample: Cells[];
  /** Whether the sample is the whole table. */
  isWhole: boolean;
  /** The rows from the start once more, where the input allows it. */
  again?(): Promise<AsyncGenerator<Cells>>;
  /** All rows, the sample included. Read them, or end the generator, to release the input. */
  batches: AsyncGenerator<Cells>;
  /** Whether it comes through a pipe. */
  live: boolean;
  release(): Promise<unknown>;
}

const SAMPLE_ROWS = 50_000;
const SAMPLE_CELLS = 2_000_000;

/** Reads the input a second time, as far as it takes to decide each column. */
async function lookFurther(
  again: () => Promise<AsyncGenerator<Cells>>,
  options: ReadOptions,
  profiles: ColumnProfile[],
): Promise<void> {
  const isOpen = (profile: ColumnProfile): boolean =>
    profile.undecided && !(profile.sort === "time" ? options.dateOrder : profile.sort === "number" && options.decimal);
  let open = profiles.filter(isOpen);
  if (open.length === 0) return;
  for await (const cells of await again()) {
    for (const profile of open) profile.add(cells);
    open = open.filter(isOpen);
    if (open.length === 0) return;
  }
}

export async function survey(input: Input | TableInput, options: ReadOptions, context: SourceContext): Promise<Survey> {
  const { batches: rest, live } = await openTable(input, options, context);
  const sample: Cells[] = [];
  let [rows, ended] = [0, false];
  // Rows from a pipe are wanted as soon as they arrive.
  while (sample.length === 0 || (!live && rows < SAMPLE_ROWS && rows * sample[0].names.length < SAMPLE_CELLS)) {
    const next = await rest.next();
    ended = next.done === true;
    if (next.done) break;
    sample.push(next.value);
    rows += next.value.rows;
  }
  if (rows === 0) throw new InputError("it has no rows of data. Give a table with at least one.");
  const isMissing = missingTest(options.missing);
  const profiles = sample[0].names.map((name, column) => new ColumnProfile(name, column, isMissing));
  for (const cells of sample) for (const profile of profiles) profile.add(cells);
  const release = (): Promise<unknown> => rest.return(undefined);
  const { directory, expected } = context;
  const reopen = async (): Promise<AsyncGenerator<Cells>> =>
    (await openTable(input, options, { directory, expected })).batches;
  const again = live || ended || (isTableInput(input) && input.once) ? undefined : reopen;
  if (again) await lookFurther(again, options, profiles);
  async function* batches(): AsyncGenerator<Cells> {
    try {
      yield* sample;
      yield* rest;
    } finally {
      await release();
    }
  }
  return { profiles, sample, isWhole: ended, again, batches: batches(), live, release };
}

const MOST_LATER_BATCHES = 12;

/**
 * A file that is sorted by series may show only one in its first rows. If any of `labels` is constant there and
 * changes later, this gives the batches at its first changes, after as many from the start.
 */
export async function sampleOfLaterSeries(
  { sample, again }: Survey,
  labels: readonly ColumnProfile[],
): Promise<Cells[] | undefined> {
  const atEnds = (cells: Cells, { column }: ColumnProfile): string[] =>
    [0, cells.rows >> 1, cells.rows - 1].map((row) => textOf(cells, row, column));
  const seenIn = (label: ColumnProfile): Set<string> => new Set(sample.flatMap((cells) => atEnds(cells, label)));
  const firstValues = new Map(labels.map((label) => [label, seenIn(label)]));
  const constant = labels.filter((label) => firstValues.get(label)?.size === 1);
  if (!again || constant.length === 0) return undefined;
  const later: Cells[] = [];
  let toKeep = 0;
  for await (const cells of await again()) {
    for (const label of constant) {
      const seen = firstValues.get(label) as Set<string>;
      const value = textOf(cells, cells.rows - 1, label.column);
      if (!seen.has(value)) toKeep = 3;
      seen.add(value);
    }
    if (toKeep-- > 0) later.push(cells);
    if (later.length === MOST_LATER_BATCHES) break;
  }
  // Labels that change sooner must be seen to, so then the whole sample stays.
  const start = constant.length < labels.length ? sample : sample.slice(0, later.length);
  return later.length > 0 ? [...start, ...later] : undefined;
}
