import { dirname, resolve } from "node:path";
import {
  type Blueprint,
  type Detector,
  InputError,
  MemoryStore,
  resolveSpec,
  stagesOf,
  withSettings,
} from "@tsad/core";
import { explainIncident } from "@tsad/explain";
import { readRules } from "@tsad/io";
import type { Command } from "commander";
import { addPluginFlag, addRoomFlags, defaultDetector, type RoomFlags, wholeNumber } from "../flags.js";
import { canFollow, checkSameDetector, checkSameSettings, fitDetectors, Notices, runJob } from "../job.js";
import { readConfig } from "../read-config.js";
import { loadSnapshot } from "../scoring/snapshot-file.js";
import { SpreadDetectors } from "../scoring/spread-detectors.js";
import { say } from "../terminal/say.js";
import { untilInterrupted } from "../until-interrupted.js";
import { withValidationRows } from "../validation-rows.js";

interface Flags extends RoomFlags {
  plugin?: string[];
  report?: string;
  top: number;
  reset?: boolean;
}

const isPipe = ({ options }: Blueprint): boolean => options.path === "-";

async function run(path: string, flags: Flags): Promise<void> {
  const { config, registry, plugins } = await readConfig(path, flags);
  const { sinks, detector, fit, load, save, wide, mergeGap, incidents, zone } = config;
  const directory = dirname(path);
  const source = config.source.build();
  const { host } = source;
  if (host && (save !== undefined || flags.report !== undefined))
    throw new InputError(
      `A ${config.source.part.type} worker keeps its own state and never ends. Leave out save and --report.`,
    );
  const rules = await readRules(config, { directory });
  if (host && (rules.last !== undefined || rules.failOnEvent))
    throw new InputError(`A ${config.source.part.type} worker never ends. Leave out last and failOnEvent.`);
  const stream = config.stream || source.live === true;
  const notices = new Notices();
  // A host copies the trained detectors, so they must stay on this thread.
  const spreading = { ...flags, plugins, threads: host ? 1 : flags.threads };
  const create = (blueprint: Blueprint<Detector>): SpreadDetectors =>
    new SpreadDetectors(blueprint, spreading, notices.add);
  const loaded = load === undefined ? undefined : await loadSnapshot(load, registry, create, directory);
  if (loaded && detector) checkSameDetector(loaded.detectors, withSettings(detector, config), false);
  if (loaded) checkSameSettings(loaded.detectors, config);
  const named = detector ?? resolveSpec<Detector>(defaultDetector(stream), registry);
  const start = loaded ?? {
    detectors: create(await withValidationRows(withSettings(named, config), registry)),
    state: new MemoryStore(),
  };
  const stages = [
    ...stagesOf(rules, start.detectors.blueprint),
    ...(config.stages ?? []).map((stage) => stage.build()),
  ];
  if (fit) await fitDetectors(start.detectors, fit.build(), { directory, wide, rules, stages }, notices);
  const settings = { directory, zone, stages, wide, mergeGap, incidents };
  if (host) {
    const job = {
      ...settings,
      explain: explainIncident,
      sinks,
      registry,
      detectors: start.detectors,
      model: loaded?.checksum,
    };
    return say(await untilInterrupted((control) => host.call(source, { ...job, ...control }), flags.reset));
  }
  const job = {
    ...settings,
    source,
    rules,
    stream: config.stream || (stream && canFollow(start.detectors)),
    save,
    top: flags.top,
    sinks: sinks.map((sink) => sink.build()),
    report: flags.report && resolve(flags.report),
    piped: sinks.some(isPipe),
  };
  await runJob(job, start, notices);
}

export function define(command: Command): void {
  addPluginFlag(command.argument("<config>", "a JSON file with source, detector and sinks"))
    .option("--report <file.html>", "write a report with charts")
    .option("--top <count>", "how many events to list", wholeNumber, 20)
    .option("--reset", "with a Kafka source: discard state that another spec left");
  addRoomFlags(command).action(run);
}
