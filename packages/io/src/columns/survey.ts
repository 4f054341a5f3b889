import { InputError, type SourceContext } from "@tsad/core";
import type { Input } from "../bytes/open-bytes.js";
import type { Cells } from "../cells.js";
import { openTable } from "../formats/open-table.js";
import type { ReadOptions } from "../read-options.js";
import { ColumnProfile, missingTest } from "./profile.js";

/** A table of which enough has been seen to decide how to read it. */
export interface Survey {
  profiles: ColumnProfile[];
  /** The first rows. */
  sample: Cells[];
  /** All rows, the sample included. Read them, or end the generator, to release the input. */
  batches: AsyncGenerator<Cells>;
  release(): Promise<unknown>;
}

const SAMPLE_ROWS = 50_000;
const SAMPLE_CELLS = 2_000_000;

/** Reads the input a second time, as far as it takes to decide each column. */
async function lookFurther(
  input: Input,
  options: ReadOptions,
  context: SourceContext,
  profiles: ColumnProfile[],
): Promise<void> {
  const isOpen = (profile: ColumnProfile): boolean =>
    profile.undecided && !(profile.sort === "time" ? options.dateOrder : profile.sort === "number" && options.decimal);
  let open = profiles.filter(isOpen);
  if (open.length === 0) return;
  for await (const cells of (await openTable(input, options, { directory: context.directory })).batches) {
    for (const profile of open) profile.add(cells);
    open = open.filter(isOpen);
    if (open.length === 0) return;
  }
}

export async function survey(input: Input, options: ReadOptions, context: SourceContext): Promise<Survey> {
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
  if (!live && !ended) await lookFurther(input, options, context, profiles);
  async function* batches(): AsyncGenerator<Cells> {
    try {
      yield* sample;
      yield* rest;
    } finally {
      await release();
    }
  }
  return { profiles, sample, batches: batches(), release };
}
