import { Type } from "@tsad/core";
import type { Datum } from "@tsad/streaming";
import type { FastifyInstance } from "fastify";
import type { Rows } from "../jubatus/rows.js";
import { documented, OK, okSchema } from "./documented.js";

type Fields = Record<string, string | number>;
type OneRow = { Params: { id: string }; Body: Fields };

const examples = [{ path: "/login", bytes: 512 }];
const body = Type.Unsafe({
  type: "object",
  additionalProperties: { anyOf: [{ type: "number" }, { type: "string" }] },
  examples,
});
const params = Type.Object({ id: Type.String() });
const score = Type.Unsafe({ type: "number", nullable: true, description: "Null until there are enough rows." });
const written = Type.Object({ id: Type.String(), score, stored: Type.Boolean() });
const ids = Type.Array(Type.String());

function toDatum(fields: Fields): Datum {
  const entries = Object.entries(fields);
  return {
    strings: entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"),
    numbers: entries.filter((entry): entry is [string, number] => typeof entry[1] === "number"),
  };
}

/** Jubatus's row operations, on the same rows as the RPC port. */
export function addRowRoutes(app: FastifyInstance, rows: Rows): void {
  app.get("/rows", documented("The ids of all rows.", ids), () => rows.model.store.ids());
  app.post<OneRow>("/rows", documented("Add a row, and score it.", written, { body }), (request) =>
    rows.add(toDatum(request.body)),
  );
  app.delete("/rows", documented("Remove all rows.", okSchema), () => rows.change({ call: "clear" }).then(() => OK));
  app.post<{ Body: Fields[] }>(
    "/rows/bulk",
    documented("Add rows, and give the ids of those stored.", ids, {
      body: Type.Array(body, { examples: [examples] }),
    }),
    (request) => rows.addMany(request.body.map(toDatum)),
  );
  app.post<OneRow>(
    "/rows/score",
    documented("Score a row and store nothing.", Type.Object({ score }), { body }),
    (request) => ({
      score: rows.model.score(toDatum(request.body)),
    }),
  );
  const writes = [
    ["patch", "update", "Replace the given features of a row, or create it."],
    ["put", "overwrite", "Replace a whole row, or create it."],
  ] as const;
  for (const [method, call, summary] of writes) {
    app[method]<OneRow>("/rows/:id", documented(summary, written, { params, body }), async (request) => {
      const [result] = await rows.change({ call, id: request.params.id, datum: toDatum(request.body) });
      return result;
    });
  }
  app.delete<OneRow>("/rows/:id", documented("Remove a row.", okSchema, { params }), (request) =>
    rows.change({ call: "remove", id: request.params.id }).then(() => OK),
  );
}
