import { DURATION_PATTERN, type Labels, parseDuration, parseTime, preview, Type } from "@tsad/core";
import type { FastifyInstance } from "fastify";
import { Refusal } from "../refusal.js";
import type { Silence, Silences } from "../silences/silences.js";
import { documented, OK, okSchema } from "./documented.js";

interface Asked {
  labels: Labels;
  start?: string;
  end?: string;
  duration?: string;
  comment?: string;
}

export const matchersSchema = Type.Unsafe({
  type: "object",
  maxProperties: 64,
  propertyNames: { maxLength: 2000 },
  additionalProperties: { type: "string", maxLength: 2000 },
  description: 'A series must have them all. A value may be a pattern such as "web-*", and monitor names a monitor.',
});
const askedSchema = Type.Object(
  {
    labels: matchersSchema,
    start: Type.Optional(Type.String({ description: "ISO 8601. Defaults to now." })),
    end: Type.Optional(Type.String({ description: "ISO 8601." })),
    duration: Type.Optional(Type.String({ pattern: DURATION_PATTERN, description: 'In place of end, such as "30m".' })),
    comment: Type.Optional(Type.String({ maxLength: 2000 })),
  },
  { additionalProperties: false, examples: [{ labels: { host: "web-*" }, duration: "30m", comment: "release 1.4" }] },
);
const silenceSchema = Type.Object({
  id: Type.String(),
  status: Type.Enum(["pending", "active", "expired"], { type: "string" }),
  labels: matchersSchema,
  start: Type.String(),
  end: Type.String(),
  comment: Type.String(),
});

function instant(name: string, text: string): number {
  const time = parseTime(text, "ymd");
  if (Number.isNaN(time)) throw new Refusal(400, `invalid value ${name}: ${preview(text)} is not an ISO time`);
  return time;
}

function spanOf(asked: Asked): Pick<Silence, "start" | "end"> {
  if ((asked.end === undefined) === (asked.duration === undefined))
    throw new Refusal(400, "give either end or duration");
  const start = asked.start === undefined ? Date.now() : instant("start", asked.start);
  const end = asked.end === undefined ? start + parseDuration(asked.duration as string) : instant("end", asked.end);
  if (!(new Date(end).getTime() > start)) throw new Refusal(400, "the end must be a date after the start");
  return { start, end };
}

function shown(silence: Silence): object {
  const { start, end } = silence;
  const now = Date.now();
  const status = now < start ? "pending" : now < end ? "active" : "expired";
  return { ...silence, status, start: new Date(start), end: new Date(end) };
}

/** `apply` ends the incidents that a new silence covers. */
export function addSilenceRoutes(app: FastifyInstance, silences: Silences, apply: () => Promise<void>): void {
  app.get(
    "/silences",
    documented("Silences, until 30 days after their end.", Type.Object({ data: Type.Array(silenceSchema) })),
    () => ({ data: silences.list().map(shown) }),
  );
  app.post<{ Body: Asked }>(
    "/silences",
    documented("Neither judge nor learn some series for a time.", silenceSchema, { body: askedSchema }),
    async ({ body }) => {
      const silence = await silences.add({ labels: body.labels, ...spanOf(body), comment: body.comment ?? "" });
      await apply();
      return shown(silence);
    },
  );
  app.delete<{ Params: { id: string } }>(
    "/silences/:id",
    documented("End a silence now.", okSchema, { params: Type.Object({ id: Type.String() }) }),
    ({ params }) => silences.end(params.id).then(() => OK),
  );
}
