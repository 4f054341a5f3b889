import { definePart, type Outcome, type Sink, secretFrom, Type } from "@tsad/core";
import { eventRecords, rowTable, toObjects } from "../output/output-table.js";
import { BatchSender, deliveryOptions, type Endpoint, urlProblem } from "./http.js";

function itemsOf({ blocks, events, incidents = [] }: Outcome, content: "rows" | "events" | "incidents"): string[] {
  if (content === "incidents") return incidents.map((incident) => JSON.stringify(incident));
  const tables =
    content === "events"
      ? [{ records: eventRecords(events), added: [] }]
      : blocks.map((block) => rowTable(block, Object.keys(block.scored.extras)));
  return tables.flatMap(toObjects).map((item) => JSON.stringify(item));
}

export const Webhook = definePart({
  type: "Webhook",
  kind: "sink",
  description:
    'Posts JSON of the form {"events": [...]}, {"incidents": [...]} or {"rows": [...]}. A retry may deliver a batch twice.',
  options: Type.Object({
    url: Type.String({ description: "Where to post." }),
    content: Type.Enum(["events", "incidents", "rows"], {
      default: "events",
      description: "Each event when it ends; each incident when it opens, grows and resolves; or every row.",
    }),
    secretEnv: Type.Optional(
      Type.String({ minLength: 1, description: "The environment variable that holds a bearer token." }),
    ),
    ...deliveryOptions.properties,
  }),
  check: ({ url }) => urlProblem(url),
  create: (chosen): Sink => ({
    content: chosen.content,
    open({ notice } = {}) {
      const { url, content, secretEnv } = chosen;
      const headers: Endpoint["headers"] = { "content-type": "application/json" };
      if (secretEnv) headers.authorization = `Bearer ${secretFrom("secretEnv", secretEnv)}`;
      const sender = new BatchSender(
        { url: new URL(url), headers },
        (items) => `{"${content}":[${items.join(",")}]}`,
        chosen,
        notice,
      );
      return {
        write: (outcome) => sender.add(itemsOf(outcome, content)),
        flush: () => sender.flush(),
        close: () => sender.close(),
        abort: () => void sender.discard(),
      };
    },
  }),
});
