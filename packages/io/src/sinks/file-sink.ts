import { resolve } from "node:path";
import {
  definePart,
  InputError,
  type OpenContext,
  type Records,
  type ScoredBlock,
  type Sink,
  type Static,
  Type,
  type Writer,
} from "@tsad/core";
import { CsvWriter } from "../output/csv-writer.js";
import { incidentWriter } from "../output/incident-writer.js";
import { jsonLinesWriter, jsonWriter } from "../output/json-writer.js";
import { type Output, openOutput } from "../output/output.js";
import { bandNames, bareTable, eventRecords, rowTable, type TableWriter } from "../output/output-table.js";

const options = Type.Object({
  path: Type.String({
    minLength: 1,
    description: 'The file, or "-" for standard output. A name that ends in .gz is compressed.',
  }),
  format: Type.Optional(
    Type.Enum(["csv", "jsonl", "json", "parquet", "xlsx"], {
      description: "Defaults to what the name says, and else to CSV.",
    }),
  ),
  content: Type.Enum(["rows", "events", "incidents"], {
    default: "rows",
    description: "Every input row with its score and flag, or one row per event or incident.",
  }),
  layout: Type.Enum(["full", "sagemaker"], {
    default: "full",
    description:
      "With sagemaker, rows have no header and only the method's further values: for LSTMAD, the log-likelihood and the predictions.",
  }),
  bands: Type.Boolean({
    default: true,
    description: "Whether rows get expected, lower and upper, where the detector has them.",
  }),
  header: Type.Boolean({ default: true, description: "Whether CSV starts with the names." }),
});

type Options = Static<typeof options>;

/** A method's further values may start only after its warm-up, so a file's first rows wait for that. */
const MOST_WAITING_ROWS = 100_000;

async function writerFor(
  { path, format, header, layout }: Omit<Options, "content" | "bands">,
  output: Output,
): Promise<TableWriter> {
  const chosen = format ?? /\.(\w+)(?:\.gz)?$/.exec(path.toLowerCase())?.[1];
  if (chosen && /^(?:xls[mb]?|ods|feather|arrows?)$/.test(chosen))
    throw new InputError(`${path}: .${chosen} cannot be written. Name it .csv, .jsonl, .json, .parquet or .xlsx.`);
  if (chosen === "parquet") return new (await import("../output/parquet-writer.js")).ParquetTableWriter(output);
  if (chosen === "xlsx") return new (await import("../output/xlsx-writer.js")).WorkbookWriter(output);
  if (chosen === "jsonl" || chosen === "ndjson") return jsonLinesWriter(output);
  return chosen === "json" ? jsonWriter(output) : new CsvWriter(output, header && layout === "full");
}

async function open(chosen: Options, { directory = "", zone }: OpenContext = {}): Promise<Writer> {
  const isPipe = chosen.path === "-";
  const output = openOutput(isPipe || directory === "" ? chosen.path : resolve(directory, chosen.path));
  const table = await writerFor(chosen, output);
  if (chosen.content === "incidents") return incidentWriter(table, output, isPipe);
  const tableOf = chosen.layout === "full" ? rowTable : bareTable;
  const waiting: ScoredBlock[] = [];
  let extras: string[] | undefined;
  let bands: string[] | undefined;
  const flush = async (): Promise<void> => {
    extras ??= [...new Set(waiting.flatMap(({ scored }) => Object.keys(scored.extras)))];
    bands ??= chosen.bands ? [...new Set(waiting.flatMap(bandNames))] : [];
    for (const block of waiting.splice(0)) await table.write(tableOf(block, extras, bands));
  };
  const isWarmingUp = (): boolean =>
    waiting.every(({ scored }) => scored.scores.every(Number.isNaN)) &&
    waiting.reduce((rows, { data }) => rows + data.rows, 0) < MOST_WAITING_ROWS;
  return {
    async write({ blocks, events }) {
      if (chosen.content === "events") return table.write({ records: eventRecords(events, zone), added: [] });
      for (const block of blocks) waiting.push(block);
      if (extras || isPipe || !isWarmingUp()) await flush();
    },
    flush: isPipe ? flush : undefined,
    async close() {
      await flush();
      await table.finish?.();
      output.close();
    },
    abort: output.abort,
  };
}

/** Writes a table in the format that its name says. The file appears whole or not at all. */
export async function writeRecords(path: string, records: Records): Promise<void> {
  const output = openOutput(path);
  try {
    const table = await writerFor({ path, header: true, layout: "full" }, output);
    await table.write({ records, added: [] });
    await table.finish?.();
    output.close();
  } catch (error) {
    output.abort();
    throw error;
  }
}

export const FileSink = definePart({
  type: "File",
  kind: "sink",
  description: "Writes CSV, JSON Lines, JSON, Parquet or xlsx. The file appears whole or not at all.",
  options,
  create: (chosen): Sink => ({ content: chosen.content, open: (context) => open(chosen, context) }),
});
