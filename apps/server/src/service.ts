import type { AddressInfo } from "node:net";
import { corePlugin, createRegistry, InputError, type Registry } from "@tsad/core";
import { streamingPlugin } from "@tsad/streaming";
import { pino } from "pino";
import { createApp } from "./http/app.js";
import { addMetrics, type Readings } from "./http/metrics.js";
import { addRowRoutes } from "./http/row-routes.js";
import { addSageMakerRoutes } from "./http/sagemaker-routes.js";
import { addSodRoutes } from "./http/sod-routes.js";
import { DEFAULT_CONFIG, readJubatusConfig } from "./jubatus/config.js";
import { Rows } from "./jubatus/rows.js";
import { RpcServer } from "./jubatus/rpc-server.js";
import { isLoopback, readSettings, type ServiceOptions } from "./settings.js";
import { Entities } from "./sod/entities.js";
import { Outbox } from "./sod/outbox.js";
import { poll } from "./sod/polling.js";
import { scrape } from "./sod/scrape.js";
import { Database } from "./store/database.js";
import { GroupCommit } from "./store/group-commit.js";

export interface Service {
  url: string;
  rpcPort?: number;
  /** Answers the requests that have begun, writes snapshots and closes the database. */
  close(): Promise<void>;
}

const JUBATUS_PORT = 9199;
const DRAIN_MS = 5000;

function readingsOf(entities: Entities, outbox: Outbox, commits: GroupCommit): Readings {
  return {
    points_collected_total: ["Points stored durably.", () => entities.totals.collected],
    points_predicted_total: ["Points scored by /predict.", () => entities.totals.predicted],
    outliers_total: ["Collected points that were outliers.", () => entities.totals.outliers],
    entities: ["Entities on disk.", () => entities.count],
    entities_loaded: ["Entities in memory.", () => entities.loadedCount],
    queued_points: ["Points that wait for the next commit.", () => commits.queuedPoints],
    alerts_pending: ["Outliers that wait for a webhook.", () => outbox.pending],
    alerts_dropped_total: ["Outliers dropped because too many waited.", () => outbox.dropped],
  };
}

function listenProblem(error: unknown): unknown {
  const { code, address, port } = error as NodeJS.ErrnoException & Partial<AddressInfo>;
  return port === undefined
    ? error
    : new InputError(
        `Cannot listen on ${address}:${port} (${code}). Stop what is there, or choose another port or host.`,
      );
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
  const log = pino(
    { level: settings.logLevel ?? "info", base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
    process.stdout,
  );
  const database = new Database(settings.databaseFile, limits.databaseMegabytes);
  const commits = new GroupCommit(database, limits.queuedPoints, log);
  const outbox = new Outbox(alerts.targets, limits.pendingAlerts, database, commits);
  const entities = new Entities(settings, registry, database, commits, outbox);
  const rows = new Rows(jubatusConfig, settings.data, database, commits);
  const rpc = new RpcServer(rows, log);
  const app = await createApp(settings, log, () => commits.failure);

  const stopping = new AbortController();
  const stops = [
    poll(alerts, (target) => outbox.deliver(target), log),
    poll({ targets: [entities], intervalMs: settings.sweepMs, concurrency: 1 }, () => entities.sweep(), log),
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
    await Promise.all([app.close(), rpc.close()]);
    clearTimeout(impatience);
    clearInterval(sweeping);
    // The journal already holds everything, so a snapshot that fails costs only time at the next start.
    await Promise.allSettled([entities.unloadAll(), rows.unloadAll()]);
    commits.flush();
    database.close();
    log.info("stopped");
  }

  try {
    addMetrics(app, readingsOf(entities, outbox, commits));
    addSodRoutes(app, entities, settings.scrape !== undefined);
    addRowRoutes(app, rows);
    await addSageMakerRoutes(app, settings.model, registry);
    const boundRpcPort = rpcPort === undefined ? undefined : await rpc.listen(host, rpcPort);
    const url = await app.listen({ host, port: settings.port });
    log.info({ url, rpcPort: boundRpcPort, database: settings.databaseFile, entities: entities.count }, "ready");
    return { url, rpcPort: boundRpcPort, close };
  } catch (error) {
    await close();
    throw listenProblem(error);
  }
}
