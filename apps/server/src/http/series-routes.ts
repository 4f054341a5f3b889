import { Type } from "@tsad/core";
import type { FastifyInstance } from "fastify";
import type { IncidentLog } from "../alerts/incident-log.js";
import type { LabelledSeries } from "../series/labelled-series.js";
import { type Point, pointsSchema, verdictsSchema } from "../series/points.js";
import { documented, limitSchema } from "./documented.js";
import { validatedInSlices } from "./large-bodies.js";

const JSON_TYPE = "application/json; charset=utf-8";
const labels = Type.Unsafe({ type: "object", additionalProperties: { type: "string" } });
const span = { start: Type.String(), end: Type.Unsafe({ type: "string", nullable: true }) };
const figures = Object.fromEntries(
  ["score", "value", "expected", "lower", "upper"].map((name) => [name, Type.Optional(Type.Number())]),
);
const incident = Type.Object({
  id: Type.String(),
  status: Type.Enum(["open", "resolved"], { type: "string" }),
  change: Type.Enum(["opened", "updated", "resolved"], { type: "string" }),
  ...span,
  severity: Type.Enum(["warning", "critical"], { type: "string" }),
  reason: Type.String(),
  labels,
  seriesCount: Type.Integer(),
  series: Type.Array(
    Type.Object({
      key: Type.String(),
      labels,
      ...span,
      peak: Type.String(),
      reason: Type.Optional(Type.String()),
      ...figures,
    }),
  ),
  explanation: Type.Optional(
    Type.Object({
      summary: Type.String(),
      causes: Type.Array(
        Type.Object({ where: labels, value: Type.Number(), expected: Type.Number(), share: Type.Number() }),
      ),
    }),
  ),
});

export function addSeriesRoutes(app: FastifyInstance, series: LabelledSeries, incidents: IncidentLog): void {
  app.post<{ Body: { data: Point[] } }>(
    "/series",
    {
      ...documented("Score and store labelled points. They are on disk before the reply.", verdictsSchema, {
        body: pointsSchema,
      }),
      ...validatedInSlices,
    },
    async ({ body }, reply) => reply.type(JSON_TYPE).send(`{"data":[${await series.add(body.data)}]}`),
  );
  app.get<{ Querystring: { limit?: string } }>(
    "/incidents",
    documented(
      "Incidents: the open ones, and then those that changed last.",
      Type.Object({ data: Type.Array(incident) }),
      {
        querystring: Type.Object({ limit: limitSchema }),
      },
    ),
    ({ query }, reply) => reply.type(JSON_TYPE).send(`{"data":[${incidents.list(Number(query.limit ?? 100))}]}`),
  );
}
