// SOD's environment variables, under the command line's flags.
import { isIP } from "node:net";
import { dirname, join } from "node:path";
import { AutoStream } from "@tsad/auto";
import {
  type Blueprint,
  blueprintOf,
  type Detector,
  InputError,
  isRecord,
  parseDuration,
  preview,
  type ReadRules,
  type Stage,
  stagesOf,
  TailThreshold,
  withSettings,
} from "@tsad/core";
import { type Endpoint, urlProblem } from "@tsad/io";
import { IncrementalLOF } from "@tsad/streaming";
import type { MonitorSpec } from "./monitors/monitor-spec.js";

export const DEFAULT_LIMITS = {
  bodyBytes: 64 * 2 ** 20,
  /** Points in one request to /collect or /series. */
  batchPoints: 100_000,
  /** Points that wait for the next commit. */
  queuedPoints: 200_000,
  /** Entities, and as many series. */
  entities: 100_000,
  /** Entities in memory. The one unused for longest leaves first. */
  loadedEntities: 10_000,
  idleSeconds: 600,
  /** Outliers that wait for one webhook. Beyond it the oldest are dropped, and counted. */
  pendingAlerts: 100_000,
  /** 0 for no limit. */
  databaseMegabytes: 0,
};

export type Limits = typeof DEFAULT_LIMITS;

export interface Target extends Endpoint {
  /** A name, or a pattern such as `web-*`. */
  entityId: string;
  /** Without it, the target gets SOD's alerts. */
  content?: "incidents";
}

export interface ServiceOptions {
  host?: string;
  port?: number;
  /** The folder of the database and of Jubatus's saved models. */
  data?: string;
  /** Listen beyond loopback although there is no token. */
  allowUnauthenticated?: boolean;
  rpcPort?: number;
  /** Let the RPC port, which has no authentication, listen on `host` too. */
  exposeRpc?: boolean;
  /** The text of a Jubatus config. */
  jubatus?: string;
  /** A snapshot for /invocations. */
  model?: unknown;
  /** For new entities, the first whose pattern matches, and else LOF. For new series, that of `*`, and else AutoStream. */
  detectors?: readonly { pattern: string; blueprint: Blueprint<Detector> }[];
  /** Buckets, calendars and rules for /series. */
  rules?: ReadRules;
  /** Each gets the outliers of every entity. */
  webhooks?: readonly string[];
  /** Each is told of every incident when it opens, grows and resolves. */
  incidentWebhooks?: readonly string[];
  monitors?: readonly MonitorSpec[];
  /** Where people reach the console, for the links in alerts. Defaults to where it listens. */
  externalUrl?: string;
  /** How far back the console's history of each series reaches, such as "7d". */
  retention?: string;
  limits?: Partial<Limits>;
  logLevel?: string;
  /** Defaults to the process's. */
  env?: NodeJS.ProcessEnv;
}

/** How /collect treats points. It is journalled with them, so that a replay does not depend on later settings. */
export interface Policy {
  skip: number;
  keep: number;
  append: "all" | "normal" | "none";
  /** Whether the default LOF's flags on single values need confirming. Older journals lack it. */
  confirms?: boolean;
}

export interface Settings extends ServiceOptions {
  host: string;
  port: number;
  data: string;
  databaseFile: string;
  token?: string;
  limits: Limits;
  detectors: NonNullable<ServiceOptions["detectors"]>;
  seriesDetector: Blueprint<Detector>;
  seriesStages: readonly Stage[];
  policy: Policy;
  fewestToPredict: number;
  predictItems: number;
  requestTimeoutMs: number;
  retentionMs: number;
  historyMs: number;
  sweepMs: number;
  alerts: { targets: Target[]; intervalMs: number; concurrency: number };
  /** Set in scrape mode. */
  scrape?: { targets: Target[]; intervalMs: number; concurrency: number };
}

const UNIT_MS: Record<string, number> = { ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1e3, m: 6e4, h: 3.6e6 };
const LONGEST_TIMER_MS = 2 ** 31 - 1;

class Environment {
  constructor(private readonly env: NodeJS.ProcessEnv) {}

  integer(name: string, initial: number, least = 0): number {
    const value = Number(this.env[name] || initial);
    return Number.isSafeInteger(value) && value >= least ? value : this.#fail(name, `a whole number from ${least}`);
  }

  choice(name: string, choices: string[]): string {
    const value = (this.env[name] || choices[0]).toUpperCase();
    return choices.includes(value) ? value : this.#fail(name, choices.join(" or "));
  }

  /** Defaults to true. */
  flag(name: string): boolean {
    return ["TRUE", "T", "1"].includes(this.choice(name, ["TRUE", "FALSE", "T", "F", "1", "0"]));
  }

  /** In Go's syntax, such as 1h30m. */
  duration(name: string, initial: string): number {
    const text = this.env[name] || initial;
    const parts = [...text.matchAll(/(\d*\.?\d+)(ns|us|µs|ms|s|m|h)/gy)];
    if (text !== "0" && parts.map(([part]) => part).join("") !== text)
      this.#fail(name, "a duration such as 500ms or 1h30m");
    return parts.reduce((total, [, count, unit]) => total + Number(count) * UNIT_MS[unit], 0);
  }

  interval(name: string, initial: string): number {
    return Math.min(LONGEST_TIMER_MS, Math.max(1, Math.round(this.duration(name, initial))));
  }

  /** The value may hold secrets, so no message repeats it. */
  targets(name: string): Target[] {
    try {
      return (JSON.parse(this.env[name] || "[]") as unknown[]).map(toTarget);
    } catch {
      throw new InputError(`${name} must be a JSON list such as [{"url": "http://host/path", "entityId": "name"}].`);
    }
  }

  #fail(name: string, expected: string): never {
    throw new InputError(`${name} is ${preview(this.env[name])}. Give ${expected}.`);
  }
}

function toTarget(given: unknown): Target {
  const { url, entityId = "*", httpConfig } = given as Record<string, unknown>;
  const problem = urlProblem(String(url));
  if (problem) throw new InputError(`A webhook's ${problem}`);
  const { bearerToken, basicAuth } = isRecord(httpConfig) ? httpConfig : ({} as Record<string, unknown>);
  const headers: Target["headers"] = { "user-agent": "SOD/0.1" };
  if (bearerToken) headers.authorization = `Bearer ${bearerToken}`;
  else if (isRecord(basicAuth))
    headers.authorization = `Basic ${Buffer.from(`${basicAuth.username}:${basicAuth.password}`).toString("base64")}`;
  return { url: new URL(String(url)), entityId: String(entityId), headers };
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

function addressOf(options: ServiceOptions, env: NodeJS.ProcessEnv): Pick<Settings, "host" | "port" | "token"> {
  const token = env.TSAD_TOKEN || undefined;
  const mayExpose = token !== undefined || options.allowUnauthenticated;
  const [, named, digits] = /^\[?(.*?)\]?:(\d+)$/.exec(env.SOD_ADDR || "127.0.0.1:8787") ?? [];
  if (digits === undefined) throw new InputError(`SOD_ADDR is ${preview(env.SOD_ADDR)}. Give host:port or :port.`);
  const { host = named || (mayExpose ? "0.0.0.0" : "127.0.0.1"), port = Number(digits) } = options;
  if (Math.max(port, options.rpcPort ?? 0) > 65_535) throw new InputError("A port is at most 65535.");
  if (!isLoopback(host) && !mayExpose) {
    throw new InputError(
      `Anyone who can reach ${host} could use the service. Set a token in TSAD_TOKEN, or give --allow-unauthenticated.`,
    );
  }
  return { host, port, token };
}

/** The scale of LOF is known, so a cutoff can stand from the first score. Its tail is heavier than exponential. */
const LOF_THRESHOLD = { risk: 1e-6, initial: 8, floor: 2.5 };

/** Whether a stored spec is the default, with any number of neighbours and any distance. */
export function isDefaultLof({ part, options }: Blueprint): boolean {
  const threshold = (options.thresholdCriterion as Blueprint | undefined)?.options ?? {};
  return (
    part.type === "IncrementalLOF" && Object.entries(LOF_THRESHOLD).every(([name, value]) => threshold[name] === value)
  );
}

function defaultLof(environment: Environment): Blueprint<Detector> {
  environment.choice("SOD_PREDICTOR_TYPE", ["LOF"]);
  environment.choice("LOF_ALG_TYPE", ["KD_TREE", "BRUTE"]);
  return blueprintOf(
    IncrementalLOF({
      nNeighbors: environment.integer("LOF_K_NUM", 3, 3),
      metric: environment.choice("LOF_DISTANCE_FUNC", ["EUCLIDEAN", "CHEBYSHEV", "MANHATTAN"]).toLowerCase(),
      windowSize: 0,
      thresholdCriterion: TailThreshold(LOF_THRESHOLD),
    }),
  );
}

export function readSettings(options: ServiceOptions): Settings {
  const { env = process.env, detectors = [], webhooks = [], incidentWebhooks = [] } = options;
  const environment = new Environment(env);
  const unfit = detectors.find(({ blueprint }) => blueprint.build().mode !== "streaming");
  if (unfit)
    throw new InputError(
      `${unfit.blueprint.part.type} must be fitted first, so it cannot learn an entity's stream. Wrap it in Refit.`,
    );
  const databaseFile =
    options.data === undefined && env.SOD_DB_FILE ? env.SOD_DB_FILE : join(options.data ?? "tsad-data", "tsad.db");
  const append = environment.flag("SOD_OUTLIER_ALLOW_APPEND_OUTLIER") ? "all" : "normal";
  const scrapes = environment.choice("SOD_SVC_MODE", ["COLLECT", "SCRAPE"]) === "SCRAPE";
  const givenLimits = Object.entries(options.limits ?? {}).filter(([, value]) => value !== undefined);
  const { rules = {} } = options;
  const forAll = detectors.find(({ pattern }) => pattern === "*")?.blueprint;
  const seriesDetector = withSettings(forAll ?? blueprintOf(AutoStream()), rules);
  return {
    ...options,
    ...addressOf(options, env),
    databaseFile,
    data: dirname(databaseFile),
    limits: { ...DEFAULT_LIMITS, ...Object.fromEntries(givenLimits) },
    detectors: [...detectors, { pattern: "*", blueprint: defaultLof(environment) }],
    seriesDetector,
    seriesStages: stagesOf(rules, seriesDetector),
    policy: {
      skip: environment.integer("SOD_OUTLIER_SKIP_ITEMS", 0),
      keep: environment.integer("SOD_OUTLIER_MAX_ITEMS_STORED", 1_000_000),
      confirms: true,
      append: environment.flag("SOD_OUTLIER_ALLOW_APPEND_DATA") ? append : "none",
    },
    fewestToPredict: environment.integer("SKIP_ITEMS", 0),
    predictItems: environment.integer("SOD_PREDICT_MAX_DATA_ITEMS_LEN", 10, 1),
    requestTimeoutMs: Math.max(
      environment.interval("SOD_COLLECT_REQUEST_TIMEOUT", "60s"),
      environment.interval("SOD_PREDICT_REQUEST_TIMEOUT", "30s"),
    ),
    retentionMs: environment.duration("SOD_OUTLIER_MAX_STORAGE_TIME", "0s"),
    historyMs: parseDuration(options.retention ?? "7d"),
    sweepMs: environment.interval("SOD_OUTLIER_REBUILD_DB_TIME", "15s"),
    alerts: {
      targets: [
        ...(environment.flag("SOD_ALLOW_ALERTS")
          ? [...environment.targets("SOD_ALERT_TARGETS"), ...webhooks.map((url) => toTarget({ url }))]
          : []),
        ...incidentWebhooks.map((url): Target => ({ ...toTarget({ url }), headers: {}, content: "incidents" })),
      ],
      intervalMs: environment.interval("SOD_ALERT_INTERVAL", "5s"),
      concurrency: environment.integer("SOD_ALERT_MAX_CONCURRENT_REQUEST", 64, 1),
    },
    scrape: scrapes
      ? {
          targets: environment.targets("SOD_SCRAPE_TARGET_URLS"),
          intervalMs: environment.interval("SOD_SCRAPE_INTERVAL", "1s"),
          concurrency: environment.integer("SOD_SCRAPE_MAX_CONCURRENT_REQUEST", 64, 1),
        }
      : undefined,
  };
}
