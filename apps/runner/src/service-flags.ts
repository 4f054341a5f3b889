// What `serve` and `watch` share.
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { InputError, KeyedDetectors, type Registry } from "@tsad/core";
import { inFile, readJsonFile } from "@tsad/io";
import { DEFAULT_LIMITS, type Service, type ServiceOptions } from "@tsad/server";
import { type Command, Option } from "commander";
import { addDetectorFlags, collect, detectorFrom, wholeNumber } from "./flags.js";
import { rulesFrom } from "./rule-flags.js";

export interface ServiceFlags
  extends Pick<
    ServiceOptions,
    "host" | "port" | "data" | "allowUnauthenticated" | "rpcPort" | "exposeRpc" | "logLevel" | "retention"
  > {
  detector?: string;
  set?: string[];
  plugin?: string[];
  entity?: string[];
  webhook?: string[];
  incidentWebhook?: string[];
  jubatus?: string;
  load?: string;
  maxBody: number;
  maxEntities: number;
  maxLoaded: number;
  maxQueue: number;
  maxDatabase: number;
  idle: number;
}

async function detectorsOf(
  { entity = [], detector, set }: ServiceFlags,
  registry: Registry,
): Promise<ServiceOptions["detectors"]> {
  if (set && detector === undefined)
    throw new InputError("--set needs -d. The default LOF is set by LOF_K_NUM and LOF_DISTANCE_FUNC.");
  const byPattern = entity.map(async (text) => {
    const [, pattern, spec] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (!pattern)
      throw new InputError(`--entity ${text} has no detector. Write it as pattern=spec, such as "web-*=AutoStream".`);
    return { pattern, blueprint: await detectorFrom(spec, [], registry) };
  });
  const chosen = await Promise.all(byPattern);
  return detector === undefined
    ? chosen
    : [...chosen, { pattern: "*", blueprint: await detectorFrom(detector, set, registry) }];
}

/** SageMaker unpacks a model's archive into a folder. */
async function snapshotIn(path: string): Promise<string> {
  const names = await readdir(path).catch(() => undefined);
  if (!names) return path;
  const snapshots = names.filter((name) => /^[^.].*\.json(?:\.gz)?$/.test(name));
  const chosen = snapshots.length === 1 ? snapshots[0] : snapshots.find((name) => name === "model.json");
  if (chosen) return join(path, chosen);
  throw new InputError(`${path} has ${snapshots.length} JSON files. Put the snapshot there as model.json.`);
}

async function readModel(path: string, registry: Registry): Promise<unknown> {
  const snapshot = await readJsonFile(path);
  try {
    KeyedDetectors.fromSnapshot(snapshot, registry);
    return snapshot;
  } catch (error) {
    throw inFile(path, error);
  }
}

export async function serviceOptionsOf(flags: ServiceFlags, registry: Registry): Promise<ServiceOptions> {
  const { jubatus, load } = flags;
  const limits = {
    ...{ bodyBytes: Math.max(1, flags.maxBody), entities: flags.maxEntities, loadedEntities: flags.maxLoaded },
    ...{ queuedPoints: flags.maxQueue, databaseMegabytes: flags.maxDatabase, idleSeconds: flags.idle },
  };
  return {
    ...flags,
    limits,
    rules: await rulesFrom(flags, registry),
    webhooks: flags.webhook,
    incidentWebhooks: flags.incidentWebhook,
    detectors: await detectorsOf(flags, registry),
    model: load === undefined ? undefined : await readModel(await snapshotIn(load), registry),
    jubatus:
      jubatus &&
      (await readFile(jubatus, "utf8").catch((error) => Promise.reject(inFile(jubatus, error)))).replace(/^\ufeff/, ""),
  };
}

/** Runs a service until SIGTERM or SIGINT, and then ends the process. */
export async function runUntilSignal(start: () => Promise<Service>): Promise<void> {
  const signalled = new Promise((resolve) => process.once("SIGTERM", resolve).once("SIGINT", resolve));
  const service = await start();
  await signalled;
  await service.close();
  // A request to a dead webhook may still be waiting.
  process.stdout.write("", () => process.exit(0));
}

export function addServiceFlags(command: Command): Command {
  return addDetectorFlags(command)
    .option(
      "--entity <pattern=spec>",
      'the detector of new entities that match, such as "web-*=AutoStream" (repeatable)',
      collect,
    )
    .option("--host <address>", "where to listen (default: 127.0.0.1)")
    .option("--port <port>", "the HTTP port (default: 8787)", wholeNumber)
    .option("--data <folder>", "where the database lies (default: tsad-data)")
    .option("--allow-unauthenticated", "listen beyond loopback with no token in TSAD_TOKEN")
    .option("--webhook <url>", "post every entity's outliers here (repeatable)", collect)
    .option("--incident-webhook <url>", "post incidents here when they open, grow and resolve (repeatable)", collect)
    .option("--load <file>", "a snapshot for SageMaker's /invocations, or a folder with one")
    .option("--jubatus <config>", "a Jubatus anomaly config; opens the RPC port")
    .option("--rpc-port <port>", "the MessagePack-RPC port (default with --jubatus: 9199)", wholeNumber)
    .option("--expose-rpc", "let the RPC port, which has no authentication, listen beyond loopback")
    .addOption(
      new Option("--log-level <level>", "debug logs every request").choices([
        "debug",
        "info",
        "warn",
        "error",
        "silent",
      ]),
    )
    .optionsGroup("Limits:")
    .option("--retention <duration>", "how far back the console's history of each series reaches (default: 7d)")
    .option("--max-body <bytes>", "the size of a request", wholeNumber, DEFAULT_LIMITS.bodyBytes)
    .option("--max-entities <count>", "entities on disk, and as many series", wholeNumber, DEFAULT_LIMITS.entities)
    .option(
      "--max-loaded <count>",
      "entities in memory, and as many series",
      wholeNumber,
      DEFAULT_LIMITS.loadedEntities,
    )
    .option("--max-queue <points>", "points that wait for a commit", wholeNumber, DEFAULT_LIMITS.queuedPoints)
    .option(
      "--max-database <megabytes>",
      "the size of the database; 0 for no limit",
      wholeNumber,
      DEFAULT_LIMITS.databaseMegabytes,
    )
    .option("--idle <seconds>", "after which an unused entity leaves memory", wholeNumber, DEFAULT_LIMITS.idleSeconds);
}
