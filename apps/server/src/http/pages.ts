import { htmlDocument, renderPage, type Section } from "@tsad/report";
import type { FastifyInstance } from "fastify";
import { CLIENT_SCRIPT } from "../generated/client.js";

interface Schema {
  type?: string;
  items?: Schema;
  properties?: Record<string, Schema>;
  additionalProperties?: unknown;
}

type Content = { content?: Record<string, { schema?: Schema }> };
type Operation = { summary?: string; requestBody?: Content; responses?: Record<string, Content> };

/** A schema in one line, such as `{entity: string, data: [{…}]}`. */
function sketch({ type = "any", items, properties, additionalProperties }: Schema): string {
  if (items) return `[${sketch(items)}]`;
  if (additionalProperties)
    return `{NAME: ${(additionalProperties as Schema).type === "string" ? "string" : "number or string"}}`;
  return properties
    ? `{${Object.entries(properties)
        .map(([name, schema]) => `${name}: ${sketch(schema)}`)
        .join(", ")}}`
    : type;
}

function routeSections(paths: Record<string, Record<string, Operation>>): Section[] {
  const line = (what: string, { content = {} }: Content = {}): string[] =>
    Object.entries(content).map(([type, { schema = {} }]) => `${what} (${type}): ${sketch(schema)}`);
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, { summary = "", requestBody, responses }]) => ({
      title: `${method.toUpperCase()} ${path}`,
      notes: [summary, ...line("Body", requestBody), ...line("Reply", responses?.[200])],
    })),
  );
}

export function addPages(app: FastifyInstance): void {
  const hidden = { schema: { hide: true } };
  const live = htmlDocument("tsad", "<main></main>", CLIENT_SCRIPT, "'self'");
  app.get("/", hidden, (_request, reply) => reply.type("text/html; charset=utf-8").send(live));
  app.get("/openapi.json", hidden, () => app.swagger());
  app.get("/docs", hidden, (_request, reply) => {
    const sections = [
      { notes: ["The OpenAPI document is at /openapi.json."] },
      ...routeSections(app.swagger().paths as Parameters<typeof routeSections>[0]),
    ];
    return reply.type("text/html; charset=utf-8").send(renderPage({ title: "tsad API", sections }));
  });
}
