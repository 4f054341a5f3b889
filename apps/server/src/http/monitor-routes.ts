import { Type } from "@tsad/core";
import { SeriesGauges } from "@tsad/io";
import type { FastifyInstance } from "fastify";
import type { Monitors } from "../monitors/monitors.js";
import { documented } from "./documented.js";

const moment = (description: string): Type.TOptional<Type.TString> => Type.Optional(Type.String({ description }));

/** What `/health` shows to anyone. */
export const monitorHealthSchema = Type.Object({
  name: Type.String(),
  status: Type.Enum(["learning", "ok", "source failing", "source empty", "sink failing"], { type: "string" }),
  lastPoll: moment("When a poll last succeeded."),
  latestRow: moment("The time of the latest row."),
  series: Type.Integer(),
});

const monitorSchema = Type.Object({
  ...monitorHealthSchema.properties,
  stepSeconds: Type.Number(),
  pollSeconds: Type.Optional(Type.Number({ description: "How long the last poll took, fetching included." })),
  problem: Type.Optional(Type.String({ description: "What is wrong with the source." })),
  notices: Type.Array(Type.String(), { description: "The latest, such as the source's warnings." }),
  sinks: Type.Array(
    Type.Object({ type: Type.String(), waiting: Type.Integer(), problem: Type.Optional(Type.String()) }),
  ),
});

export function addMonitorRoutes(app: FastifyInstance, monitors: Monitors): void {
  app.get(
    "/monitors",
    documented(
      "The monitors of tsad watch, with what is wrong with each.",
      Type.Object({ data: Type.Array(monitorSchema) }),
    ),
    () => ({ data: monitors.all.map((monitor) => monitor.report()) }),
  );
  app.get(
    "/metrics/series",
    documented("The latest value, band and score of each monitored series, for Prometheus.", Type.String(), {
      produces: ["text/plain"],
    }),
    (_request, reply) =>
      reply
        .type("text/plain; version=0.0.4; charset=utf-8")
        .send(SeriesGauges.toText(monitors.all.map(({ gauges }) => gauges))),
  );
}
