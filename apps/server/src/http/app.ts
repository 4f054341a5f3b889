import swagger from "@fastify/swagger";
import Fastify, { type FastifyBaseLogger, type FastifyInstance, type FastifyReply, LogController } from "fastify";
import type { Refusal } from "../refusal.js";
import type { Settings } from "../settings.js";
import { documented, OK, okSchema } from "./documented.js";
import { addGuards } from "./guards.js";
import { addPages } from "./pages.js";

const MOST_CONNECTIONS = 4096;

/** The HTTP server with what all protocols share. `trouble` says why the service is unwell, if it is. */
export async function createApp(
  settings: Settings,
  log: FastifyBaseLogger,
  trouble: () => Refusal | undefined,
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
        description: "Anomaly detection with the SOD, Jubatus and SageMaker protocols.",
      },
      components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
      security: settings.token === undefined ? [] : [{ token: [] }],
    },
  });
  addGuards(app, settings);
  addPages(app);
  // As in SOD, any method and any body will do, so the answer comes before the body is read.
  const onRequest = async (_request: unknown, reply: FastifyReply): Promise<FastifyReply> => {
    const refusal = trouble();
    return refusal ? reply.code(503).send({ error: refusal.message }) : reply.send(OK);
  };
  app.get("/health", { ...documented("200 unless the latest write to disk failed.", okSchema), onRequest }, () => OK);
  app.route({
    method: ["POST", "PUT", "PATCH", "DELETE", "OPTIONS"],
    url: "/health",
    schema: { hide: true },
    onRequest,
    handler: () => OK,
  });
  return app;
}
