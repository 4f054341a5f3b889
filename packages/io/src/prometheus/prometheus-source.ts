import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import {
  type Block,
  definePart,
  type Feed,
  InputError,
  type Poller,
  type Source,
  type SourceContext,
  type Static,
  Type,
} from "@tsad/core";
import { inFile } from "../file-errors.js";
import { scheduleOf, scheduleOptions, scheduleProblem } from "../schedule.js";
import { urlProblem } from "../sinks/http.js";
import { accessHeaders, accessOptions, routeOf } from "./access.js";
import { FEATURES, RangeReader } from "./range-reader.js";

const options = Type.Object({
  url: Type.String({ description: "The server, with any path that comes before /api/v1." }),
  query: Type.String({ minLength: 1, description: "PromQL. Each series of its result is judged alone." }),
  ...scheduleOptions.properties,
  ...accessOptions.properties,
  caFile: Type.Optional(Type.String({ minLength: 1, description: "PEM certificates to trust for https." })),
  timeoutMs: Type.Integer({
    default: 60_000,
    minimum: 1,
    maximum: 600_000,
    description: "How long to wait for a reply.",
  }),
});

type Options = Static<typeof options>;

function readCertificates(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw inFile(path, error);
  }
}

function pollerOf(chosen: Options, { directory = "", notice }: SourceContext = {}): Poller {
  const { url, query, caFile, timeoutMs, tenant } = chosen;
  const schedule = scheduleOf(chosen);
  const server = {
    url: routeOf(url, "/api/v1/query_range"),
    headers: accessHeaders(chosen),
    ca: caFile === undefined ? undefined : readCertificates(resolve(directory, caFile)),
    timeoutMs,
    notice,
  };
  const reader = new RangeReader(server, query, schedule.stepMs);
  return {
    ...schedule,
    // The address is left out, because a server that has moved still has the same series.
    identity: JSON.stringify(["Prometheus", query, schedule.stepMs, tenant]),
    intervalMs: schedule.stepMs,
    overlapMs: 0,
    read: (request) => reader.read(request),
  };
}

async function openHistory(chosen: Options, context: SourceContext = {}): Promise<Feed> {
  const poller = pollerOf(chosen, context);
  const until = Date.now() - poller.delayMs;
  const after = until - poller.historyMs;
  async function* blocks(): AsyncGenerator<Block> {
    let isEmpty = true;
    for await (const block of poller.read({ after, until, memo: {}, signal: context.signal })) {
      isEmpty = false;
      context.progress?.(((block.data.times?.at(-1) ?? after) - after) / poller.historyMs);
      yield block;
    }
    if (isEmpty) throw new InputError("the query has no samples in that time. Check it, or give a longer history.");
  }
  return { features: FEATURES, dated: true, live: false, blocks: blocks() };
}

/**
 * @example
 * const feed = await Prometheus({ url: "http://localhost:9090", query: "node_load1", every: "5m" }).open();
 */
export const Prometheus = definePart({
  type: "Prometheus",
  kind: "source",
  description:
    "Range queries to Prometheus, VictoriaMetrics, Thanos or Mimir. tsad watch follows it; other commands read its history once.",
  options,
  check: (chosen) => urlProblem(chosen.url) ?? scheduleProblem(chosen),
  create: (chosen): Source => ({
    name: new URL(chosen.url).origin,
    open: (context) => openHistory(chosen, context),
    poller: (context) => pollerOf(chosen, context),
  }),
});
