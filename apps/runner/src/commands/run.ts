import { dirname, resolve } from "node:path";
import {
  type Blueprint,
  type Detector,
  isRecord,
  KeyedDetectors,
  type PipelineConfig,
  pipelineConfig,
  type Registry,
  resolveOptions,
  resolveSpec,
} from "@tsad/core";
import { inFile, readJsonFile } from "@tsad/io";
import type { Command } from "commander";
import { addPluginFlag, defaultDetector, wholeNumber } from "../flags.js";
import { checkSameDetector, fitDetectors, loadDetectors, Notices, runJob } from "../job.js";
import { loadRegistry } from "../registry.js";

interface Flags {
  plugin?: string[];
  report?: string;
  top: number;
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
  const stream = config.stream || live;
  const notices = new Notices();
  const loaded = load === undefined ? undefined : await loadDetectors(load, registry, notices, directory);
  if (loaded && detector) checkSameDetector(loaded, detector, false);
  const detectors =
    loaded ??
    new KeyedDetectors(detector ?? resolveSpec<Detector>(defaultDetector(stream, registry), registry), notices.add);
  if (fit) await fitDetectors(detectors, fit.build(), { directory, wide }, notices);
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
    .action(run);
}
