import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { concatRows, InputError, type Matrix, type Registry } from "@tsad/core";
import { asUtf8, inFile, openBytes, openFeed } from "@tsad/io";
import { type Delimiters, type PointBlock, parsePoints } from "@tsad/proud";
import { readOptionsOf } from "../flags.js";
import { say } from "../terminal/say.js";

export interface InputFlags extends Delimiters {
  input?: string;
  dataset?: string;
  sample?: string;
  format?: string;
}

export interface ProudInput {
  blocks: AsyncIterable<PointBlock>;
  /** Whether the rows are far from time order, so that no window may close before the end. */
  unordered?: boolean;
}

const INPUT_NAMES = ["input_20k.txt", "input.txt"];
const SNIFFED_BYTES = 4096;

function datasetFolder({ dataset }: InputFlags): string {
  if (!dataset) throw new InputError("There is no input. Give --input FILE, or --dataset NAME with JOB_INPUT set.");
  if (!process.env.JOB_INPUT)
    throw new InputError(`--dataset needs JOB_INPUT, the folder that holds ${dataset}. Set it, or give --input FILE.`);
  return join(process.env.JOB_INPUT, dataset);
}

async function* readLines(path: string, delimiters: Delimiters): AsyncGenerator<PointBlock> {
  try {
    yield* parsePoints(asUtf8(await openBytes(path, {}), undefined), delimiters);
  } catch (error) {
    throw inFile(path === "-" ? "standard input" : path, error);
  }
}

/** A pipe cannot be looked at and then read again, so it is in PROUD's format unless --format says otherwise. */
async function isProudText(path: string, { format, fieldDelimiter, valueDelimiter }: InputFlags): Promise<boolean> {
  if (format !== undefined) return format === "proud";
  if (
    fieldDelimiter !== undefined ||
    valueDelimiter !== undefined ||
    path === "-" ||
    !statSync(path, { throwIfNoEntry: false })?.isFile()
  )
    return true;
  for await (const chunk of asUtf8(await openBytes(path, {}), undefined)) {
    const start = chunk.subarray(0, SNIFFED_BYTES).toString();
    return start.trim() === "" || /^["\s]*[\w+.-]*\s*&\s*[-+.\d]/m.test(start);
  }
  return true;
}

async function openTable(path: string, flags: InputFlags, registry: Registry): Promise<ProudInput> {
  const feed = await openFeed(path, { key: false, ...readOptionsOf(flags, registry) }, { notice: say });
  async function* blocks(): AsyncGenerator<PointBlock> {
    // Times that are no dates keep the column's own unit, which W and S then share.
    for await (const { data } of feed.blocks)
      yield { data: feed.dated ? data : { ...data, times: data.times?.map((time) => time / 1000) } };
  }
  return { blocks: blocks(), unordered: feed.unordered };
}

export async function openInput(flags: InputFlags, registry: Registry): Promise<ProudInput> {
  if (flags.input !== undefined) {
    return (await isProudText(flags.input, flags))
      ? { blocks: readLines(flags.input, flags) }
      : openTable(flags.input, flags, registry);
  }
  const paths = INPUT_NAMES.map((name) => join(datasetFolder(flags), name));
  return { blocks: readLines(paths.find((path) => existsSync(path)) ?? paths[0], flags) };
}

/** The first points of --sample, or of the data set's tree_input.txt if it has one. */
export async function readSample(flags: InputFlags, rows: number): Promise<Matrix | undefined> {
  const usual =
    flags.input === undefined && process.env.JOB_INPUT ? join(datasetFolder(flags), "tree_input.txt") : undefined;
  const path = flags.sample ?? (usual && existsSync(usual) ? usual : undefined);
  if (path === undefined) return undefined;
  const parts: Matrix[] = [];
  let read = 0;
  for await (const { data } of readLines(path, { ...flags, fieldDelimiter: null })) {
    parts.push(data);
    read += data.rows;
    if (read >= rows) break;
  }
  return parts.length > 0 ? concatRows(parts) : undefined;
}
