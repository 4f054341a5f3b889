// Flags that several commands share.
import { existsSync } from "node:fs";
import {
  type Blueprint,
  type Detector,
  InputError,
  messageOf,
  type Registry,
  resolveOptions,
  resolveSpec,
  type Spec,
  type Static,
  type Type,
} from "@tsad/core";
import { inFile, type ReadOptions, readJsonFile, readOptions } from "@tsad/io";
import { type Command, InvalidArgumentError } from "commander";
import { DEFAULT_MAX_KEYS } from "./scoring/room.js";
import { withEdits } from "./spec-edits.js";
import { say } from "./terminal/say.js";

const MOST_THREADS = 256;

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
export const collectList = (value: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...value.split(",").map((item) => item.trim()),
];

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

function threadCount(text: string): number {
  const count = wholeNumber(text);
  if (count < 1 || count > MOST_THREADS) throw new InvalidArgumentError(`Give 1 to ${MOST_THREADS}.`);
  return count;
}

export function addPluginFlag(command: Command): Command {
  return command.option("--plugin <module>", "load more parts, by npm name or path (repeatable)", collect);
}

export function addDetectorFlags(command: Command): Command {
  return addPluginFlag(
    command
      .option("-d, --detector <spec>", "a type name, inline JSON or a spec file")
      .option("--set <name=value>", "set an option of the detector, such as alarm.coolDown=10 (repeatable)", collect),
  );
}

export interface RoomFlags {
  threads?: number;
  maxKeys: number;
  maxMemory?: number;
}

export function addRoomFlags(command: Command): Command {
  return command
    .optionsGroup("Many series:")
    .option(
      "--threads <count>",
      "threads that score; the results are the same (default: all cores, if that pays)",
      threadCount,
    )
    .option("--max-keys <count>", "refuse an input with more series", wholeNumber, DEFAULT_MAX_KEYS)
    .option("--max-memory <megabytes>", "stop when they need more (default: 80% of the machine's)", wholeNumber);
}

/** The flags for how a file is written, as opposed to what its columns mean. */
export function addFormatFlags(command: Command): Command {
  return command
    .optionsGroup("Reading (each is worked out from the file unless given):")
    .option("--format <format>", "csv, jsonl, json, parquet, arrow or xlsx")
    .option("--encoding <name>", "such as windows-1252 or gbk")
    .option("--delimiter <character>", 'one character, "tab" or "space"')
    .option("--header", "the first row holds the names")
    .option("--no-header", "the first row is data; columns are x0, x1 and so on")
    .option("--skip-rows <count>", "lines to drop from the top", wholeNumber)
    .option("--keep-empty-rows", "an empty row counts, as one with all values missing")
    .option("--sheet <name>", "the sheet of a workbook")
    .option("--decimal <mark>", '"." or ","')
    .option("--missing <texts>", "further spellings of a missing value, such as -999", collectList)
    .option("--strict-numbers", "refuse status words and bounds such as <1 among numbers")
    .option("--date-order <order>", "dmy, mdy or ymd")
    .option("--time-unit <unit>", "of numeric times: s, ms, us, ns, serial or step");
}

export function addReadFlags(command: Command): Command {
  command
    .optionsGroup("Columns (each is worked out from the file unless given):")
    .option("--columns <names>", "the features, with commas between", collectList)
    .option("--ignore <names>", "columns that are not features", collectList)
    .option("--time <name>", "the time column")
    .option("--no-time", "no column is the time")
    .option("--key <names>", "the column that tells series apart; each gets its own detector")
    .option("--no-key", "the rows are one series")
    .option("--label <name>", "the column of ground truth");
  return addFormatFlags(command);
}

/** Checks the flags that a schema has options for. */
export function optionsOf<Schema extends Type.TObject>(
  schema: Schema,
  flags: object,
  registry: Registry,
): Static<Schema> {
  const given = Object.entries(flags).filter(([name]) => Object.hasOwn(schema.properties, name));
  try {
    return resolveOptions(schema, Object.fromEntries(given), registry);
  } catch (error) {
    throw new InputError(
      messageOf(error).replace(/^\$\.(\w+)/, (_all, name) => `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`),
    );
  }
}

export function readOptionsOf(flags: object, registry: Registry): ReadOptions {
  return optionsOf(readOptions, flags, registry);
}

/** What `-d` names: a type, inline JSON or a file. */
export async function specFrom(text: string, registry: Registry): Promise<Spec> {
  if (/^\s*[{[]/.test(text)) {
    try {
      return JSON.parse(text);
    } catch (error) {
      throw new InputError(
        `-d is not valid JSON (${messageOf(error).slice(0, 100)}). Check the quotes, or give a file.`,
      );
    }
  }
  const isFile = !registry.find(text) && (/[./\\]/.test(text) || existsSync(text));
  return isFile ? ((await readJsonFile(text)) as Spec) : { type: text };
}

export function settingValue(text: string): unknown {
  const pythonWords: Record<string, unknown> = { True: true, False: false, None: null };
  try {
    return JSON.parse(text);
  } catch {
    return Object.hasOwn(pythonWords, text)
      ? pythonWords[text]
      : /^[+-]?\.?\d/.test(text) && Number.isFinite(Number(text))
        ? Number(text)
        : text;
  }
}

/** The checked detector of `-d` with every `--set` applied. */
export async function detectorFrom(
  text: string,
  settings: readonly string[] = [],
  registry: Registry,
): Promise<Blueprint<Detector>> {
  const edits = settings.map((setting) => {
    const [, path, value] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
    if (!path) throw new InputError(`--set ${setting} has no value. Write it as name=value.`);
    return { path, value: settingValue(value) };
  });
  const spec = withEdits(await specFrom(text, registry), edits, registry, say);
  try {
    return resolveSpec<Detector>(spec, registry, "detector");
  } catch (error) {
    throw !registry.find(text) && existsSync(text) ? inFile(text, error) : error;
  }
}

export const defaultDetector = (stream: boolean): string => (stream ? "AutoStream" : "Auto");
