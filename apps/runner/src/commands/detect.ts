import { statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { InputError, KeyedDetectors, type Registry } from "@tsad/core";
import { FileSink, FileSource, type ReadOptions } from "@tsad/io";
import type { Command } from "commander";
import { addDetectorFlags, addReadFlags, defaultDetector, detectorFrom, readOptionsOf, wholeNumber } from "../flags.js";
import { checkSameDetector, fitDetectors, loadDetectors, Notices, runJob } from "../job.js";
import { loadRegistry } from "../registry.js";
import { print } from "../terminal/say.js";

interface Flags extends ReadOptions {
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
  const single = (["save", "report", "events"] as const).find((name) => flags[name] !== undefined);
  if (single && files.length > 1) throw new InputError(`--${single} takes one input. Run the files one by one.`);
  if ([...files, flags.fit, flags.load].filter((file) => file === "-").length > 1)
    throw new InputError("Standard input can be read only once. Give files.");
  const inputs = new Set([...files, flags.fit].flatMap((file) => (file && file !== "-" ? identity(file) : [])));
  const written = new Set<string>();
  for (const path of [...outputs, flags.events, flags.report, flags.save]) {
    if (path === undefined || path === "/dev/null") continue;
    if (inputs.has(identity(path)))
      throw new InputError(`${path} is an input, and would be overwritten. Choose another place.`);
    if (written.has(identity(path)))
      throw new InputError(`Two outputs would go to ${path}. Give them, or the inputs, different names.`);
    written.add(identity(path));
  }
}

async function startingDetectors(
  flags: Flags,
  stream: boolean,
  registry: Registry,
  notices: Notices,
): Promise<KeyedDetectors> {
  const loaded = flags.load === undefined ? undefined : await loadDetectors(flags.load, registry, notices);
  const named = flags.detector ?? loaded?.blueprint.part.type ?? defaultDetector(stream);
  const bare = registry.find(named) !== undefined && !flags.set;
  if (loaded && bare && !flags.detector) return loaded;
  const blueprint = await detectorFrom(named, flags.set, registry);
  if (loaded) checkSameDetector(loaded, blueprint, bare);
  return loaded ?? new KeyedDetectors(blueprint, notices.add);
}

async function detect(files: string[], flags: Flags): Promise<void> {
  const { out, events, save, report, top, wide, mergeGap } = flags;
  const outputs = outputPaths(files, out);
  checkPaths(files, outputs, flags);
  const registry = await loadRegistry(flags.plugin);
  const reading = readOptionsOf(flags, registry);
  const stream = flags.stream === true || files.includes("-");
  const notices = new Notices();
  const start = await startingDetectors(flags, stream, registry, notices);
  if (flags.fit !== undefined)
    await fitDetectors(start, FileSource({ ...reading, path: flags.fit }), { wide }, notices);
  const snapshot = files.length > 1 ? start.toSnapshot() : undefined;

  for (const [index, path] of files.entries()) {
    if (files.length > 1) print(`${index > 0 ? "\n" : ""}${path}`);
    const own = snapshot ? new Notices() : notices;
    const sinks = [
      ...(outputs[index] === undefined
        ? []
        : [FileSink({ path: outputs[index], layout: flags.layout, bands: flags.bands })]),
      ...(events === undefined ? [] : [FileSink({ path: events, content: "events" })]),
    ];
    const job = {
      ...{ source: FileSource({ ...reading, path }), sinks, stream, wide, mergeGap, save, report, top },
      name: path === "-" ? "standard input" : path,
      live: path === "-",
      piped: [out, events, save, report].includes("-"),
    };
    await runJob(job, snapshot ? KeyedDetectors.fromSnapshot(snapshot, registry, own.add) : start, own);
  }
}

export function define(command: Command): void {
  addDetectorFlags(command.argument("<file...>", 'tables in any format; "-" is standard input'))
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
    .option("--report <file.html>", "write a report with charts")
    .option("--top <count>", "how many events to list", wholeNumber, 20);
  addReadFlags(command).action(detect);
}
