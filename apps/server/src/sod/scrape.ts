import { createRegistry, isRecord, resolveOptions, Type } from "@tsad/core";
import type { Target } from "../settings.js";
import { type Batch, batchSchema, itemSchema } from "./bodies.js";

const TIMEOUT_MS = 10_000;
const scrapedSchema = Type.Object({
  entity: batchSchema.properties.entity,
  data: Type.Array(Type.Object({ vector: itemSchema.properties.vector })),
});

/** Fetches a body of the form that /collect takes. Its own entity comes before the target's. */
export async function scrape(
  { url, headers, entityId }: Target,
  mostBytes: number,
  signal: AbortSignal,
): Promise<Batch> {
  // A redirect would let the target choose an address for us.
  const reply = await fetch(url, {
    headers,
    redirect: "error",
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (reply.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > mostBytes) throw new Error(`${url.origin} sent more than ${mostBytes} bytes`);
    chunks.push(chunk);
  }
  if (!reply.ok) throw new Error(`${url.origin} answered ${reply.status}`);
  const body: unknown = JSON.parse(Buffer.concat(chunks).toString());
  const { entity, data } = (isRecord(body) ? body : {}) as Partial<Batch>;
  const batch = { entity: entity || entityId, data: data ?? [] };
  resolveOptions(
    scrapedSchema,
    { entity: batch.entity, data: batch.data.map(({ vector }) => ({ vector })) },
    createRegistry(),
    url.origin,
  );
  return batch;
}
