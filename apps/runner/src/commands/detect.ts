import { statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import {
  type Blueprint,
  type Detector,
  InputError,
  MemoryStore,
  type Registry,
  type RuleOptions,
  type Saved,
  stagesOf,
  withSettings,
} from "@tsad/core";
import { FileSink, FileSource, type ReadOptions } from "@tsad/io";
import type { Command } from "commander";
import {
  addDetectorFlags,
  addReadFlags,
  addRoomFlags,
  defaultDetector,
  detectorFrom,
  type RoomFlags,
  readOptionsOf,
  wholeNumber,
} from "../flags.js";
import { canFollow, checkSameDetector, checkSameSettings, fitDetectors, Notices, runJob } from "../job.js";
import { addQueryFlags, type QueryFlags, queriedSource, withoutStep } from "../query-flags.js";
import { loadRegistry } from "../registry.js";
import { addCheckFlags, rulesFrom } from "../rule-flags.js";
import { loadSnapshot, type Start } from "../scoring/snapshot-file.js";
import { SpreadDetectors } from "../scoring/spread-detectors.js";
import { print } from "../terminal/say.js";
import { withValidationRows } from "../validation-rows.js";

interface Flags extends ReadOptions, RoomFlags, RuleOptions, QueryFlags {
  detector?: string;
  set?: string[];
  plugin?: string[];
  fit?: string;
  load?: string;
  save?: string;
  stream?: boolean;
  wide?: boolean;
  mergeGap?: number;
  out?: string;
  layout?: "full" | "sagemaker";
  bands: boolean;
  events?: string;
  incidents?: string;
  report?: string;
  top: number;
}

const identity = (path: string): string => {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : resolve(path);
};

/** Where each input's rows go. With several inputs, or a folder, each gets a CSV of its own name. */
function outputPaths(files: readonly string[], out: string | undefined): (string | undefined)[] {
  if (out === undefined) return [];
  if (files.length > 1 && out === "-") throw new InputError("--out - takes one input. Give a folder for several.");
  const isFolder = files.length > 1 || /[/\\]$/.test(out) || statSync(out, { throwIfNoEntry: false })?.isDirectory();
  const csvName = (file: string): string =>
    `${file === "-" ? "stdin" : basename(file).replace(/(?:\.[a-z]\w*)?(?:\.gz)?$/i, "")}.csv`;
  return files.map((file) => (isFolder ? join(out, csvName(file)) : out));
}

function checkPaths(files: readonly string[], outputs: (string | undefined)[], flags: Flags): void {
  const single = (["save", "report", "events", "incidents"] as const).find((name) => flags[name] !== undefined);
  if (single && files.length > 1) throw new InputError(`--${single} takes one input. Run the files one by one.`);
  if ([...files, flags.fit, flags.load].filter((file) => file === "-").length > 1)
    throw new InputError("Standard input can be read only once. Give files.");
  const inputs = new Set([...files, flags.fit].flatMap((file) => (file && file !== "-" ? identity(file) : [])));
  const written = new Set<string>();
  for (const path of [...outputs, flags.events, flags.incidents, flags.report, flags.save]) {
    if (path === undefined || path === "/dev/null") continue;
    if (inputs.has(identity(path)))
      throw new InputError(`${path} is an input, and would be overwritten. Choose another place.`);
    if (written.has(identity(path)))
      throw new InputError(`Two outputs would go to ${path}. Give them, or the inputs, different names.`);
    written.add(identity(path));
  }
}

function detectorsOf(blueprint: Blueprint<Detector>, flags: Flags, notices: Notices): SpreadDetectors {
  return new SpreadDetectors(blueprint, { ...flags, plugins: { names: flags.plugin ?? [] } }, notices.add);
}

async function startOf(flags: Flags, stream: boolean, registry: Registry, notices: Notices): Promise<Start> {
  const create = (blueprint: Blueprint<Detector>): SpreadDetectors => detectorsOf(blueprint, flags, notices);
  const loaded = flags.load === undefined ? undefined : await loadSnapshot(flags.load, registry, create);
  const named = flags.detector ?? loaded?.detectors.blueprint.part.type ?? defaultDetector(stream);
  const bare = registry.find(named) !== undefined && !flags.set;
  if (loaded) checkSameSettings(loaded.detectors, flags);
  if (loaded && bare && !flags.detector) return loaded;
  const blueprint = withSettings(await detectorFrom(named, flags.set, registry), flags);
  if (loaded) checkSameDetector(loaded.detectors, blueprint, bare);
  return loaded ?? { detectors: create(await withValidationRows(blueprint, registry)), state: new MemoryStore() };
}

/** For several inputs, each of which starts from the same detectors. */
async function copier({ detectors }: Start, flags: Flags): Promise<(notices: Notices) => Start> {
  const states: [string, Saved][] = [];
  for await (const entry of detectors.states()) states.push(entry);
  detectors.close();
  return (notices) => {
    const copy = detectorsOf(detectors.blueprint, flags, notices);
    for (const [key, saved] of states) copy.restore(key, structuredClone(saved));
    return { detectors: copy, state: new MemoryStore() };
  };
}

async function detect(inputs: string[], flags: Flags): Promise<void> {
  const files = flags.prometheus === undefined ? inputs : ["prometheus"];
  if (files.length === 0) throw new InputError("Give a file, or --prometheus and --query. (see --help)");
  const { out, events, incidents, save, report, top, wide, mergeGap } = flags;
  const outputs = outputPaths(files, out);
  checkPaths(files, outputs, flags);
  const registry = await loadRegistry(flags.plugin);
  const reading = readOptionsOf(flags, registry);
  const queried = queriedSource(inputs, flags, registry);
  const rules = await rulesFrom(flags.prometheus === undefined ? flags : withoutStep(flags), registry);
  const sources = queried ? [queried.build()] : files.map((path) => FileSource({ ...reading, path }));
  const isLive = sources.some(({ live }) => live);
  const notices = new Notices();
  const start = await startOf(flags, flags.stream === true || isLive, registry, notices);
  const stages = stagesOf(rules, start.detectors.blueprint);
  if (flags.fit !== undefined)
    await fitDetectors(start.detectors, FileSource({ ...reading, path: flags.fit }), { wide, rules, stages }, notices);
  const stream = flags.stream === true || (isLive && canFollow(start.detectors));
  const copy = files.length > 1 ? await copier(start, flags) : undefined;

  for (const [index, path] of files.entries()) {
    if (files.length > 1) print(`${index > 0 ? "\n" : ""}${path}`);
    const own = copy ? new Notices() : notices;
    const sinks = [
      ...(outputs[index] === undefined
        ? []
        : [FileSink({ path: outputs[index], layout: flags.layout, bands: flags.bands })]),
      ...(events === undefined ? [] : [FileSink({ path: events, content: "events" })]),
      ...(incidents === undefined ? [] : [FileSink({ path: incidents, content: "incidents" })]),
    ];
    const piped = [out, events, incidents, save, report].includes("-");
    const job = { source: sources[index], sinks, stream, wide, rules, stages, mergeGap, save, report, top, piped };
    await runJob(job, copy?.(own) ?? start, own);
  }
}

export function define(command: Command): void {
  addDetectorFlags(command.argument("[file...]", 'tables in any format; "-" is standard input'))
    .option("--fit <file>", "train on this, and score the files as new rows")
    .option("--load <file>", "start from a snapshot")
    .option("--save <file>", "write a snapshot at the end")
    .option("--stream", "score each row from earlier rows alone, in constant memory")
    .option("--wide", "each column is a series of its own")
    .option("--merge-gap <rows>", "how many normal rows in a row an event may contain", wholeNumber)
    .option("--out <path>", 'write every row with anomaly_score and is_anomaly: a file, a folder, or "-"')
    .option(
      "--layout <layout>",
      "of --out: full, or sagemaker for LSTMAD's log-likelihood and predictions with no header",
    )
    .option("--no-bands", "leave expected, lower and upper out of --out")
    .option("--events <file>", "write every event")
    .option("--incidents <file>", "write every incident: events that began together, or a series that stopped")
    .option("--report <file.html>", "write a report with charts")
    .option("--top <count>", "how many events to list", wholeNumber, 20);
  addRoomFlags(addReadFlags(addQueryFlags(addCheckFlags(command)))).action(detect);
}
