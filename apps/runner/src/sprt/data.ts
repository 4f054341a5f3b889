import { fromColumns, InputError, SeededRandom } from "@tsad/core";
import { gaussianSequences, pickSequences, type Sequences, sequencesFromRows } from "@tsad/deep-gpu";
import { inFile, readTable, type Table } from "@tsad/io";
import type { Settings } from "./settings.js";

export interface DataFlags {
  data?: string;
  validation?: string;
  test?: string;
  sequence?: string;
  label?: string;
  columns?: string;
}

export interface Splits {
  train: Sequences;
  validation: Sequences;
  test: Sequences;
}

const ID_NAMES = ["sequence", "sequence_id", "seq", "id"];
const LABEL_NAMES = ["label", "class", "y"];
const STEP_NAME = /^(t|time|timestamp|step|frame)$/i;
/** The share of each class that goes to validation, and again to the test, where they have no file. */
const SHARE = 0.15;

function columnFor(table: Table, given: string | undefined, usual: string[], flag: string): string {
  const name = given ?? table.names.find((each) => usual.includes(each.toLowerCase()));
  if (name === undefined) throw new InputError(`No column is named ${usual.join(", ")}. Name it with ${flag}.`);
  return name;
}

async function readSequences(path: string, flags: DataFlags, like?: Sequences): Promise<Sequences> {
  const table = await readTable(path);
  try {
    const id = columnFor(table, flags.sequence, ID_NAMES, "--sequence");
    const label = columnFor(table, flags.label, LABEL_NAMES, "--label");
    const isFeature = (name: string): boolean =>
      ![id, label].some((other) => other.toLowerCase() === name.toLowerCase()) && !STEP_NAME.test(name);
    const names = like?.features ?? flags.columns?.split(",") ?? table.names.filter(isFeature);
    if (names.length === 0) throw new InputError("There is no column of features.");
    const labels = table.texts(label);
    if (labels.includes("")) throw new InputError(`Row ${labels.indexOf("") + 1} has no class.`);
    return sequencesFromRows(
      { ...fromColumns(names.map(table.numbers)), names },
      table.texts(id),
      labels,
      like?.classes,
    );
  } catch (error) {
    throw inFile(path, error);
  }
}

/** Takes a share of each class out of the sequences. */
function holdOut(sequences: Sequences, total: Int32Array, random: SeededRandom): [held: Sequences, rest: Sequences] {
  const [held, rest]: number[][] = [[], []];
  for (const [k, name] of sequences.classes.entries()) {
    const members = random.shuffle([...sequences.labels.keys()].filter((index) => sequences.labels[index] === k));
    if (members.length < 2)
      throw new InputError(
        `The class "${name}" has too few sequences to split. Give more, or --validation and --test.`,
      );
    const count = Math.ceil(SHARE * total.filter((label) => label === k).length);
    for (const [i, index] of members.entries()) (i < count ? held : rest).push(index);
  }
  return [pickSequences(sequences, held), pickSequences(sequences, rest)];
}

function remembered(sequences: Sequences): Sequences {
  const drawn = new Map<number, Float64Array>();
  return {
    ...sequences,
    frames: (index) => drawn.get(index) ?? (drawn.set(index, sequences.frames(index)).get(index) as Float64Array),
  };
}

export async function readSplits(flags: DataFlags, settings: Settings): Promise<Splits> {
  if (flags.data === undefined) {
    if (flags.validation ?? flags.test) throw new InputError("--validation and --test need --data.");
    const drawn = [settings.numTrain, settings.numVal, settings.numTest].map((count, stream) =>
      gaussianSequences(count, settings, stream),
    );
    const [train, validation, test] = settings.isLoadOntoMemory ? drawn.map(remembered) : drawn;
    return { train, validation, test };
  }
  const all = await readSequences(flags.data, flags);
  const random = new SeededRandom(settings.seed);
  const take = async (path: string | undefined, from: Sequences): Promise<Sequences[]> =>
    path === undefined ? holdOut(from, all.labels, random) : [await readSequences(path, flags, all), from];
  const [test, rest] = await take(flags.test, all);
  const [validation, train] = await take(flags.validation, rest);
  return { train, validation, test };
}
