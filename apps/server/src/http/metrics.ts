import { Type } from "@tsad/core";
import type { FastifyInstance } from "fastify";
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { documented } from "./documented.js";

/** By name. One that ends in `_total` is a counter, and a map has a value for each monitor. */
export type Readings = Record<string, [help: string, read: () => number | Map<string, number>]>;

/** No label comes from a request, so a client can neither inject text nor multiply the series. */
export function addMetrics(app: FastifyInstance, readings: Readings): void {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  for (const [name, [help, read]] of Object.entries(readings)) {
    const Metric = name.endsWith("_total") ? Counter : Gauge;
    new Metric({
      name: `tsad_${name}`,
      help,
      labelNames: read() instanceof Map ? ["monitor"] : [],
      registers: [registry],
      collect(this: Counter | Gauge): void {
        this.reset();
        const reading = read();
        if (typeof reading === "number") this.inc(reading);
        else for (const [monitor, value] of reading) this.inc({ monitor }, value);
      },
    });
  }
  const durations = new Histogram({
    name: "tsad_request_seconds",
    help: "Time to answer an HTTP request.",
    labelNames: ["route", "status"],
    buckets: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10],
    registers: [registry],
  });
  app.addHook("onResponse", (request, reply, done) => {
    const labels = { route: request.routeOptions.url ?? "unknown", status: reply.statusCode };
    durations.observe(labels, reply.elapsedTime / 1000);
    request.log[reply.statusCode >= 400 ? "info" : "debug"](
      { ...labels, method: request.method, ms: reply.elapsedTime },
      "request",
    );
    done();
  });
  app.get(
    "/metrics",
    documented("Prometheus metrics.", Type.String(), { produces: ["text/plain"] }),
    async (_request, reply) => reply.type(registry.contentType).send(await registry.metrics()),
  );
}
