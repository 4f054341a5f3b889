// From configs or flags to monitors.
import { basename, dirname } from "node:path";
import {
  type Blueprint,
  blueprintOf,
  type Detector,
  InputError,
  isRecord,
  type PipelineConfig,
  type ReadRules,
  type Registry,
  resolveSpec,
  ruleOptions,
  type Sink,
  stagesOf,
  withSettings,
} from "@tsad/core";
import { Alertmanager, inFile, RemoteWrite, readRules, Slack } from "@tsad/io";
import type { MonitorSpec } from "@tsad/server";
import { defaultDetector, detectorFrom, optionsOf } from "../flags.js";
import { type QueryFlags, queriedSource, withoutStep } from "../query-flags.js";
import { readConfig } from "../read-config.js";
import type { Plugins } from "../scoring/messages.js";
import type { ServiceFlags } from "../service-flags.js";

export interface MonitorFlags extends QueryFlags, Pick<ServiceFlags, "detector" | "set" | "plugin"> {
  name?: string;
  wide?: boolean;
  alertmanager?: string[];
  remoteWrite?: string[];
  slack?: boolean;
}

export interface Plan {
  monitor: MonitorSpec;
  plugins: Plugins;
  rules?: ReadRules;
  /** It knows the parts of the monitor's plugins. */
  registry: Registry;
}

type Settings = Partial<PipelineConfig> & Pick<PipelineConfig, "source" | "sinks">;

const SOURCE_FLAGS = ["name", "wide", "time", "key", "columns", "ignore", ...Object.keys(ruleOptions.properties)];

export function withoutMonitorFlags<Flags extends MonitorFlags>(flags: Flags): Flags {
  return { ...flags, ...Object.fromEntries([...SOURCE_FLAGS, "detector", "set"].map((name) => [name, undefined])) };
}

/** A config's `every` is its source's step too, as the flag is, unless the source has one of its own. */
function withStep(document: unknown): unknown {
  if (!isRecord(document) || typeof document.every !== "string" || !isRecord(document.source)) return document;
  const { source, every } = document;
  if (!isRecord(source.config) || source.config.every !== undefined || source.config.query === undefined)
    return document;
  return { ...withoutStep(document), source: { ...source, config: { ...source.config, every } } };
}

export function sinksOf({ alertmanager = [], remoteWrite = [], slack }: MonitorFlags): Blueprint<Sink>[] {
  return [
    ...alertmanager.map((url) => Alertmanager({ url })),
    ...remoteWrite.map((url) => RemoteWrite({ url })),
    ...(slack ? [Slack()] : []),
  ].map((sink) => blueprintOf(sink));
}

async function monitorOf(
  name: string,
  settings: Settings,
  registry: Registry,
  directory?: string,
): Promise<Pick<Plan, "monitor" | "rules">> {
  const { sinks, wide, mergeGap, incidents, zone } = settings;
  const unfit = (["fit", "load", "save", "last", "failOnEvent"] as const).find((key) => settings[key] !== undefined);
  if (unfit)
    throw new InputError(`A monitor learns from its source, keeps its own state and never ends. Leave out ${unfit}.`);
  const detector = withSettings(settings.detector ?? resolveSpec<Detector>(defaultDetector(true), registry), settings);
  const rules = await readRules(settings, { directory });
  const stages = [...stagesOf(rules, detector), ...(settings.stages ?? []).map((stage) => stage.build())];
  const shaping = JSON.stringify([rules.every, rules.aggregate]);
  const source = settings.source.build();
  return {
    rules,
    monitor: { name, source, detector, stages, shaping, sinks, wide, mergeGap, incidents, zone, directory },
  };
}

async function planOfFile(path: string, flags: MonitorFlags): Promise<Plan> {
  const { config, registry, plugins } = await readConfig(path, flags, withStep);
  const sinks = [...config.sinks, ...sinksOf(flags)];
  const made = await monitorOf(basename(path, ".json"), { ...config, sinks }, registry, dirname(path)).catch((error) =>
    Promise.reject(inFile(path, error)),
  );
  return { ...made, plugins, registry };
}

/** A monitor for each config, or one for the flags' query. The flags' sinks are those of every monitor. */
export async function plansOf(inputs: readonly string[], flags: MonitorFlags, registry: Registry): Promise<Plan[]> {
  const source = queriedSource(inputs, flags, registry);
  if (!source) {
    if (inputs.length === 0)
      throw new InputError("Give configs, or --prometheus and --query. To look around, give --demo.");
    const needless = SOURCE_FLAGS.find((name) => flags[name as keyof MonitorFlags] !== undefined);
    if (needless) throw new InputError(`With configs, ${needless} belongs in each of them. Leave the flag out.`);
    return Promise.all(inputs.map((path) => planOfFile(path, flags)));
  }
  const detector = await detectorFrom(flags.detector ?? defaultDetector(true), flags.set, registry);
  const settings = {
    ...optionsOf(ruleOptions, withoutStep(flags), registry),
    source,
    detector,
    wide: flags.wide,
    sinks: sinksOf(flags),
  };
  const made = await monitorOf(flags.name ?? "default", settings, registry);
  return [{ ...made, registry, plugins: { names: flags.plugin ?? [] } }];
}
