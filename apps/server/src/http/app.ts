import swagger from "@fastify/swagger";
import { Type } from "@tsad/core";
import Fastify, { type FastifyBaseLogger, type FastifyInstance, type FastifyReply, LogController } from "fastify";
import type { MonitorHealth } from "../monitors/monitor.js";
import type { Refusal } from "../refusal.js";
import type { Settings } from "../settings.js";
import { documented, OK } from "./documented.js";
import { addGuards } from "./guards.js";
import { monitorHealthSchema } from "./monitor-routes.js";
import { addPages } from "./pages.js";

export interface Health {
  /** Why the service is unwell, if it is. */
  failure?: Refusal;
  /** What an operator should know although it works. */
  warnings?: Record<string, number>;
  monitors: MonitorHealth[];
}

const MOST_CONNECTIONS = 4096;
const healthSchema = Type.Object({
  status: Type.Enum(["ok", "degraded"], { type: "string", description: "Degraded while a monitor has a fault." }),
  monitors: Type.Optional(Type.Array(monitorHealthSchema)),
  alertsRefused: Type.Optional(Type.Integer({ description: "Alerts that webhooks refused for good, if any." })),
});

/** The HTTP server with what all protocols share. */
export async function createApp(
  settings: Settings,
  log: FastifyBaseLogger,
  health: () => Health,
): Promise<FastifyInstance> {
  const app = Fastify({
    loggerInstance: log,
    logController: new LogController({ disableRequestLogging: true }),
    bodyLimit: settings.limits.bodyBytes,
    requestTimeout: settings.requestTimeoutMs,
    http: {
      connectionsCheckingInterval: 1000,
      headersTimeout: Math.min(10_000, settings.requestTimeoutMs),
      requestTimeout: settings.requestTimeoutMs,
    },
    routerOptions: { maxParamLength: 4096 },
    forceCloseConnections: "idle",
    ajv: { customOptions: { coerceTypes: false, removeAdditional: false } },
  });
  app.server.maxConnections = MOST_CONNECTIONS;
  // The replies' schemas are documentation, and must not drop what a client put in `extra`.
  app.setSerializerCompiler(() => (reply) => JSON.stringify(reply));
  await app.register(swagger, {
    openapi: {
      info: {
        title: "tsad",
        version: "1",
        description: "Anomaly detection on labelled series, and with the SOD, Jubatus and SageMaker protocols.",
      },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: settings.token === undefined ? [] : [{ token: [] }],
    },
  });
  addGuards(app, settings);
  addPages(app);
  // As in SOD, any method and any body will do, so the answer comes before the body is read.
  const onRequest = async (_request: unknown, reply: FastifyReply): Promise<FastifyReply> => {
    const { failure, warnings, monitors } = health();
    const isDegraded = monitors.some(({ status }) => status !== "ok" && status !== "learning");
    const watching = monitors.length > 0 && { status: isDegraded ? "degraded" : "ok", monitors };
    return failure ? reply.code(503).send({ error: failure.message }) : reply.send({ ...OK, ...warnings, ...watching });
  };
  app.get(
    "/health",
    { ...documented("200 unless the latest write to disk failed.", healthSchema), onRequest },
    () => OK,
  );
  app.route({
    method: ["POST", "PUT", "PATCH", "DELETE", "OPTIONS"],
    url: "/health",
    schema: { hide: true },
    onRequest,
    handler: () => OK,
  });
  return app;
}
