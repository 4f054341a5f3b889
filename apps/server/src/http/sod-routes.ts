import { Type } from "@tsad/core";
import type { FastifyInstance } from "fastify";
import { Refusal } from "../refusal.js";
import { type Batch, batchSchema, itemSchema } from "../sod/bodies.js";
import type { Entities } from "../sod/entities.js";
import { documented, limitSchema as limit, OK, okSchema } from "./documented.js";
import { validatedInSlices } from "./large-bodies.js";

type Named = { Params: { name: string } };
type Listing = { Querystring: { search?: string; after?: string; limit?: string } };

const params = Type.Object({ name: Type.String() });
const predictions = Type.Object({
  entity: Type.String(),
  data: Type.Array(Type.Object({ outlier: Type.Boolean(), score: Type.Number(), ...itemSchema.properties })),
});
const summary = Type.Object({
  name: Type.String(),
  detector: Type.String(),
  points: Type.Integer({ description: "How many were ever collected." }),
  stored: Type.Unsafe({ type: "integer", nullable: true, description: "How many a LOF model holds." }),
  outliers: Type.Integer(),
  latest: Type.String({ description: "The newest createdAt." }),
});
const event = Type.Object({
  entity: Type.String(),
  createdAt: Type.String(),
  score: Type.Number(),
  vector: Type.Array(Type.Number()),
  reason: Type.Optional(Type.String()),
  expected: Type.Optional(Type.Number({ description: "Of the value that is most to blame." })),
});

export function addSodRoutes(app: FastifyInstance, entities: Entities, scrapes: boolean): void {
  app.post<{ Body: Batch }>(
    "/collect",
    {
      ...documented("Score and store points. They are on disk before the reply.", okSchema, { body: batchSchema }),
      ...validatedInSlices,
    },
    async ({ body }) => {
      if (scrapes) throw new Refusal(404, "the service is in scrape mode, and has no /collect");
      await entities.collect(body);
      return OK;
    },
  );
  app.post<{ Body: Batch }>(
    "/predict",
    documented("Score points and store nothing.", predictions, { body: batchSchema }),
    ({ body }) => entities.predict(body),
  );

  const search = Type.Object({
    search: Type.Optional(Type.String({ description: "A part of the name." })),
    after: Type.Optional(Type.String({ description: "The last name of the page before." })),
    limit,
  });
  app.get<Listing>(
    "/entities",
    documented("List entities by name.", Type.Array(summary), { querystring: search }),
    ({ query }) => entities.list(query.search ?? "", query.after, Number(query.limit ?? 100)),
  );
  app.get<Named>("/entities/:name", documented("One entity's counts.", summary, { params }), (request) =>
    entities.summary(request.params.name),
  );
  app.get<Named>(
    "/entities/:name/series",
    documented("Its latest points, packed for the charts of @tsad/report.", Type.Object({}), { params }),
    (request) => entities.series(request.params.name),
  );
  app.delete<Named>("/entities/:name", documented("Forget an entity.", okSchema, { params }), (request) =>
    entities.delete(request.params.name).then(() => OK),
  );
  app.get<Listing>(
    "/events",
    documented("The latest outliers, newest first.", Type.Array(event), { querystring: Type.Object({ limit }) }),
    ({ query }) => entities.events(Number(query.limit ?? 100)),
  );
}
