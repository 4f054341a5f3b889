import { Type } from "@tsad/core";
import type { FastifySchema } from "fastify";

export const OK = { status: "ok" };
export const okSchema = Type.Object({ status: Type.Enum(["ok"], { type: "string" }) });
export const limitSchema = Type.Optional(
  Type.String({ pattern: "^\\d{1,4}$", description: "How many, up to 9999. Defaults to 100." }),
);
const refusalSchema = Type.Object({ error: Type.String() }, { description: "A refusal, with its cause." });

/** A route's options, from which both its validation and its OpenAPI entry derive. */
export function documented(summary: string, reply: object, request: FastifySchema = {}): { schema: FastifySchema } {
  return { schema: { summary, ...request, response: { 200: reply, default: refusalSchema } } };
}
