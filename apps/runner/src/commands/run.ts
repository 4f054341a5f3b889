import { dirname, resolve } from "node:path";
import {
  type Blueprint,
  type Detector,
  InputError,
  isRecord,
  KeyedDetectors,
  type PipelineConfig,
  pipelineConfig,
  type Registry,
  resolveOptions,
  resolveSpec,
  type Snapshot,
} from "@tsad/core";
import { inFile, readJsonFile } from "@tsad/io";
import { isKafka, type RunControl, runWorker } from "@tsad/kafka";
import { formatCount } from "@tsad/report";
import type { Command } from "commander";
import { addPluginFlag, defaultDetector, wholeNumber } from "../flags.js";
import { checkSameDetector, fitDetectors, loadDetectors, Notices, runJob } from "../job.js";
import { loadRegistry } from "../registry.js";
import { say } from "../terminal/say.js";
import { untilInterrupted } from "../until-interrupted.js";

interface Flags {
  plugin?: string[];
  report?: string;
  top: number;
  reset?: boolean;
}

const isPipe = ({ options }: Blueprint): boolean => options.path === "-";

async function readConfig(path: string, flags: Flags): Promise<{ config: PipelineConfig; registry: Registry }> {
  const document = await readJsonFile(path);
  const listed = isRecord(document) && Array.isArray(document.plugins) ? document.plugins.map(String) : [];
  // Paths on the command line are relative to the working folder, and those in the config to the config.
  const flagged = (flags.plugin ?? []).map((name) => (/^\.|\.[cm]?[jt]s$/.test(name) ? resolve(name) : name));
  try {
    const registry = await loadRegistry([...listed, ...flagged], dirname(path));
    return { config: resolveOptions(pipelineConfig, document, registry), registry };
  } catch (error) {
    throw inFile(path, error);
  }
}

async function run(path: string, flags: Flags): Promise<void> {
  const { config, registry } = await readConfig(path, flags);
  const { source, sinks, detector, fit, load, save, wide, mergeGap } = config;
  const directory = dirname(path);
  const live = isPipe(source);
  const stream = config.stream || live || isKafka(source);
  const notices = new Notices();
  const loaded = load === undefined ? undefined : await loadDetectors(load, registry, notices, directory);
  if (loaded && detector) checkSameDetector(loaded, detector, false);
  const detectors =
    loaded ?? new KeyedDetectors(detector ?? resolveSpec<Detector>(defaultDetector(stream), registry), notices.add);
  if (fit) await fitDetectors(detectors, fit.build(), { directory, wide }, notices);
  if (isKafka(source)) {
    if (save !== undefined || flags.report !== undefined)
      throw new InputError("A Kafka worker keeps its state in Kafka and never ends. Leave out save and --report.");
    const model = load === undefined ? undefined : ((await readJsonFile(load, directory)) as Snapshot).checksum;
    const work = (control: RunControl): ReturnType<typeof runWorker> =>
      runWorker({ source, sinks, detectors, model, registry, directory, wide, mergeGap }, control);
    const { records_in, dead_letters } = await untilInterrupted(work, flags.reset);
    return say(`Stopped after ${formatCount(records_in, "record")}, with ${formatCount(dead_letters, "dead letter")}.`);
  }
  const job = {
    ...{ directory, stream, wide, mergeGap, save, live, top: flags.top },
    name: live ? "standard input" : String(source.options.path ?? source.part.type),
    source: source.build(),
    sinks: sinks.map((sink) => sink.build()),
    report: flags.report && resolve(flags.report),
    piped: sinks.some(isPipe),
  };
  await runJob(job, detectors, notices);
}

export function define(command: Command): void {
  addPluginFlag(command.argument("<config>", "a JSON file with source, detector and sinks"))
    .option("--report <file.html>", "write a report with charts")
    .option("--top <count>", "how many events to list", wholeNumber, 20)
    .option("--reset", "with a Kafka source: discard state that another spec left")
    .action(run);
}
