import type { AddressInfo } from "node:net";
import { autoPlugin } from "@tsad/auto";
import { type Awaitable, corePlugin, createRegistry, InputError, type Registry } from "@tsad/core";
import { streamingPlugin } from "@tsad/streaming";
import { pino } from "pino";
import { IncidentLog } from "./alerts/incident-log.js";
import { Outbox } from "./alerts/outbox.js";
import { type Source, Sources } from "./console/sources.js";
import { History } from "./history/history.js";
import { createApp } from "./http/app.js";
import { addConsoleRoutes } from "./http/console-routes.js";
import { addMetrics, type Readings } from "./http/metrics.js";
import { addMonitorRoutes } from "./http/monitor-routes.js";
import { addRowRoutes } from "./http/row-routes.js";
import { addSageMakerRoutes } from "./http/sagemaker-routes.js";
import { addSeriesRoutes } from "./http/series-routes.js";
import { addSilenceRoutes } from "./http/silence-routes.js";
import { addSodRoutes } from "./http/sod-routes.js";
import { DEFAULT_CONFIG, readJubatusConfig } from "./jubatus/config.js";
import { Rows } from "./jubatus/rows.js";
import { RpcServer } from "./jubatus/rpc-server.js";
import { Marks } from "./marks/marks.js";
import { Tolerances } from "./marks/tolerances.js";
import type { Surroundings } from "./monitors/monitor.js";
import type { MonitorSpec } from "./monitors/monitor-spec.js";
import { Monitors } from "./monitors/monitors.js";
import { LabelledSeries } from "./series/labelled-series.js";
import { isLoopback, readSettings, type ServiceOptions, type Settings } from "./settings.js";
import { Silences } from "./silences/silences.js";
import { Entities } from "./sod/entities.js";
import { poll } from "./sod/polling.js";
import { scrape } from "./sod/scrape.js";
import { Database } from "./store/database.js";
import { GroupCommit } from "./store/group-commit.js";
import { blueprintCache } from "./store/stored-pipeline.js";

export interface Service {
  url: string;
  rpcPort?: number;
  /** Replaces the monitors. If one of the new is wrong, this fails and the old ones go on. */
  watch(monitors: Awaitable<readonly MonitorSpec[]>): Promise<void>;
  /** Answers the requests that have begun, writes snapshots and closes the database. */
  close(): Promise<void>;
}

const JUBATUS_PORT = 9199;
const DRAIN_MS = 5000;
const TICK_MS = 1000;

/** A caller's registry need not know the default of /series. */
function withDefaults(registry: Registry): Registry {
  return registry.find("AutoStream") ? registry : createRegistry(registry.parts, autoPlugin);
}

function readingsOf(
  entities: Entities,
  series: LabelledSeries,
  incidents: IncidentLog,
  outbox: Outbox,
  commits: GroupCommit,
): Readings {
  return {
    points_collected_total: ["Points stored durably.", () => entities.totals.collected],
    points_predicted_total: ["Points scored by /predict.", () => entities.totals.predicted],
    outliers_total: ["Collected points that were outliers.", () => entities.totals.outliers],
    entities: ["Entities on disk.", () => entities.count],
    entities_loaded: ["Entities in memory.", () => entities.loadedCount],
    series: ["Labelled series on disk.", () => series.stored.series.size],
    series_points_total: ["Their points that were stored durably.", () => series.totals.points],
    series_points_late_total: ["Their points that were left out as late or repeated.", () => series.totals.late],
    incidents_open: ["Incidents that have not resolved.", () => incidents.openCount],
    queued_points: ["Points that wait for the next commit.", () => commits.queuedPoints],
    alerts_pending: ["Alerts that wait for a webhook.", () => outbox.pending],
    alerts_dropped_total: ["Alerts dropped because too many waited.", () => outbox.dropped],
    alerts_refused_total: ["Alerts that a webhook refused for good, and that were set aside.", () => outbox.refused],
  };
}

function sourcesOf(settings: Settings, monitors: Monitors, { stored }: LabelledSeries, entities: Entities): Sources {
  const forAll = settings.detectors.find(({ pattern }) => pattern === "*") ?? settings.detectors[0];
  return new Sources(() => [
    ...monitors.all.map((monitor): Source => {
      const { detector, stages = [] } = monitor.spec;
      const { stored } = monitor.follower;
      return { kind: "monitor", stored, learner: stored, detector, stages, monitor };
    }),
    { kind: "series", stored, learner: stored, detector: settings.seriesDetector, stages: settings.seriesStages },
    { kind: "entities", stored: entities.stored, learner: entities, detector: forAll.blueprint, stages: [] },
  ]);
}

function listenProblem(error: unknown): unknown {
  const { code, address, port } = error as NodeJS.ErrnoException & Partial<AddressInfo>;
  return port === undefined
    ? error
    : new InputError(
        `Cannot listen on ${address}:${port} (${code}). Stop what is there, or choose another port or host.`,
      );
}

interface Foundation extends Surroundings {
  outbox: Outbox;
  incidents: IncidentLog;
}

function openFoundation(settings: Settings, registry: Registry, once: boolean): Foundation {
  const { limits, alerts } = settings;
  const log = pino(
    { level: settings.logLevel ?? "info", base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
    process.stdout,
  );
  const database = new Database(settings.databaseFile, limits.databaseMegabytes);
  const commits = new GroupCommit(database, limits.queuedPoints, log);
  const outbox = new Outbox(alerts.targets, limits.pendingAlerts, database, commits, log);
  const history = new History(database, commits, settings.historyMs);
  const incidents = new IncidentLog(database, outbox, history);
  const blueprintOf = blueprintCache(withDefaults(registry));
  const storage = { database, commits, incidents, history, tolerances: new Tolerances(database), limits, blueprintOf };
  const silences = new Silences(database, commits);
  return { log, storage, outbox, incidents, silences, once, consoleUrl: settings.externalUrl };
}

/**
 * Lets each monitor catch up and deliver, and opens no port. It fails if a source or a sink did.
 *
 * @example
 * await watchOnce({ monitors: demoMonitors(), data: "tsad-data" });
 */
export async function watchOnce(
  options: ServiceOptions,
  registry: Registry = createRegistry(corePlugin, streamingPlugin),
): Promise<void> {
  const settings = readSettings(options);
  const foundation = openFoundation(settings, registry, true);
  const { storage, outbox, incidents, silences } = foundation;
  const monitors = new Monitors(foundation);
  try {
    await monitors.replace(settings.monitors ?? []);
    await monitors
      .runOnce()
      .finally(() => Promise.all(settings.alerts.targets.map((target) => outbox.deliver(target))));
  } finally {
    await monitors.stop();
    await Promise.allSettled([incidents, silences].map((kept) => storage.commits.write(() => kept.trim(), 0)));
    storage.database.close();
  }
}

/** `registry` must know the parts of every stored entity's detector. */
export async function startService(
  options: ServiceOptions = {},
  registry: Registry = createRegistry(corePlugin, streamingPlugin),
): Promise<Service> {
  const settings = readSettings(options);
  const {
    host,
    limits,
    alerts,
    exposeRpc,
    jubatus,
    rpcPort = jubatus === undefined ? undefined : JUBATUS_PORT,
  } = settings;
  if (rpcPort !== undefined && !isLoopback(host) && !exposeRpc) {
    throw new InputError(
      `The RPC port has no authentication, and would listen on ${host}. Give --expose-rpc if that is meant.`,
    );
  }
  const jubatusConfig = readJubatusConfig(jubatus ?? DEFAULT_CONFIG);
  const foundation = openFoundation(settings, registry, false);
  const { log, storage, outbox, incidents, silences } = foundation;
  const { database, commits } = storage;
  const monitors = new Monitors(foundation);
  const entities = new Entities(settings, storage, outbox, silences.optionsFor().isSilenced);
  const series = new LabelledSeries(settings.seriesDetector, storage, {
    ...silences.optionsFor(settings.seriesStages),
    zone: settings.rules?.zone,
    notice: (message) => log.warn(message),
  });
  const pipelines = [entities.stored, series.stored];
  const rows = new Rows(jubatusConfig, settings.data, database, commits);
  const rpc = new RpcServer(rows, log);
  const app = await createApp(settings, log, () => ({
    failure: commits.failure,
    warnings: outbox.refused > 0 ? { alertsRefused: outbox.refused } : undefined,
    monitors: monitors.all.map((monitor) => monitor.health()),
  }));

  async function sweep(): Promise<void> {
    await entities.sweep();
    for (const { journal } of pipelines) await journal.unload(1000 * limits.idleSeconds);
    await Promise.all([incidents, silences].map((kept) => commits.write(() => kept.trim(), 0)));
  }

  async function applySilences(): Promise<void> {
    const settled = pipelines.map((pipeline) => commits.writeInSlices(() => pipeline.settle(), 0));
    await Promise.all([monitors.applySilences(), ...settled]);
  }

  const stopping = new AbortController();
  const stops = [
    poll(alerts, (target) => outbox.deliver(target), log),
    poll({ targets: [entities], intervalMs: settings.sweepMs, concurrency: 1 }, sweep, log),
    poll({ targets: pipelines, intervalMs: TICK_MS, concurrency: Infinity }, (pipeline) => pipeline.tick(), log),
    settings.scrape &&
      poll(
        settings.scrape,
        async (target) => entities.collect(await scrape(target, limits.bodyBytes, stopping.signal)),
        log,
      ),
  ];

  async function close(): Promise<void> {
    for (const stop of stops) stop?.();
    stopping.abort();
    outbox.close();
    const impatience = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
    // A connection that is kept alive becomes idle only when its last reply is out.
    const sweeping = setInterval(() => app.server.closeIdleConnections(), 50);
    await Promise.all([app.close(), rpc.close(), monitors.stop()]);
    clearTimeout(impatience);
    clearInterval(sweeping);
    // The journal already holds everything, so a snapshot that fails costs only time at the next start.
    await Promise.allSettled([entities.unloadAll(), series.stored.journal.unload(0), rows.unloadAll()]);
    await commits.settled();
    database.close();
    log.info("stopped");
  }

  try {
    addMetrics(app, { ...readingsOf(entities, series, incidents, outbox, commits), ...monitors.readings() });
    addMonitorRoutes(app, monitors);
    addSilenceRoutes(app, silences, applySilences);
    addSodRoutes(app, entities, settings.scrape !== undefined);
    addSeriesRoutes(app, series, incidents);
    const sources = sourcesOf(settings, monitors, series, entities);
    const marks = new Marks(storage, incidents, silences, sources);
    addConsoleRoutes(app, { storage, incidents, silences, sources, marks });
    addRowRoutes(app, rows);
    await addSageMakerRoutes(app, settings.model, registry);
    const boundRpcPort = rpcPort === undefined ? undefined : await rpc.listen(host, rpcPort);
    const url = await app.listen({ host, port: settings.port });
    foundation.consoleUrl ??= url;
    await monitors.replace(settings.monitors ?? []);
    log.info({ url, rpcPort: boundRpcPort, database: settings.databaseFile, entities: entities.count }, "ready");
    return { url, rpcPort: boundRpcPort, watch: (specs) => monitors.replace(specs), close };
  } catch (error) {
    await close();
    throw listenProblem(error);
  }
}
