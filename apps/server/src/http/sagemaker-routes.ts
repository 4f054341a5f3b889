import {
  categoricalColumns,
  KeyedDetectors,
  MISSING,
  type Registry,
  runPipeline,
  type ScoredBlock,
  Type,
} from "@tsad/core";
import { csvCell, openFeed } from "@tsad/io";
import type { FastifyInstance } from "fastify";
import { Refusal } from "../refusal.js";
import { documented } from "./documented.js";

/** In a single column, an empty line is a row even at the end. */
function withoutBlankEnd(body: Buffer): Buffer {
  let end = body.length;
  while (end > 0 && (body[end - 1] === 0x0a || body[end - 1] === 0x0d)) end--;
  return body.includes(",") ? body.subarray(0, end) : body;
}

/** Each request starts from the snapshot, so that one cannot change what the next gets. */
function scorer(snapshot: unknown, registry: Registry): (body: Buffer) => Promise<ScoredBlock[]> {
  const loaded = KeyedDetectors.fromSnapshot(snapshot, registry);
  const isKeyed = [...loaded.entries()].every(([key]) => key !== "");
  return async (body) => {
    const detectors = loaded.mode === "batch" && !isKeyed ? loaded : KeyedDetectors.fromSnapshot(snapshot, registry);
    const context = { expected: detectors.features, categorical: categoricalColumns(detectors.blueprint) };
    // The answer is matched to the request line by line, so an empty row must get its own. It has no place for notices.
    const options = {
      format: "csv",
      key: isKeyed ? undefined : false,
      keepEmptyRows: true,
      strictNumbers: true,
    } as const;
    const feed = await openFeed(withoutBlankEnd(body), options, context);
    const scored: ScoredBlock[] = [];
    await runPipeline(feed, detectors, [{ write: ({ blocks }) => void scored.push(...blocks) }]);
    return scored;
  };
}

/** With no header, the score and then the method's further values, as SageMaker's algorithms answer. */
function toCsv(blocks: ScoredBlock[]): string {
  const hasHeader = blocks[0].records?.names.some((name, column) => name !== `x${column}`);
  const extras = [...new Set(blocks.flatMap(({ scored }) => Object.keys(scored.extras)))];
  // The LSTM-AD algorithm gives its log-likelihood in the place of a score.
  const hasScore = hasHeader || extras[0] !== "log_likelihood";
  const rows = blocks.flatMap(({ scored: { scores, labels, extras: values } }) =>
    Array.from(scores, (score, row) => [
      ...(hasScore ? [score] : []),
      ...(hasHeader ? [labels[row] === MISSING ? null : labels[row]] : []),
      ...extras.map((name) => values[name]?.[row] ?? null),
    ]),
  );
  // A lone empty cell is quoted, because readers skip an empty line.
  return [...(hasHeader ? [["anomaly_score", "is_anomaly", ...extras]] : []), ...rows]
    .map((row) => `${row.map(csvCell).join() || '""'}\n`)
    .join("");
}

/** `score` is the name that SageMaker's own detectors use. JSON writes NaN as null. */
function toObjects(blocks: ScoredBlock[]): object[] {
  return blocks.flatMap(({ scored: { scores, labels, extras } }) =>
    Array.from(scores, (score, row) => ({
      score,
      is_anomaly: labels[row] === MISSING ? null : labels[row],
      ...Object.fromEntries(Object.entries(extras).map(([name, values]) => [name, values[row]])),
    })),
  );
}

const toJsonLines = (blocks: ScoredBlock[]): string =>
  toObjects(blocks)
    .map((row) => `${JSON.stringify(row)}\n`)
    .join("");

/** In order of preference. */
const ANSWERS: Record<string, (blocks: ScoredBlock[]) => string> = {
  "text/csv": toCsv,
  "application/json": (blocks) => JSON.stringify({ scores: toObjects(blocks) }),
  "application/jsonlines": toJsonLines,
  "application/x-ndjson": toJsonLines,
};

/** The type of the highest quality, which the most specific range that covers it gives (RFC 9110, 12.5.1). */
function acceptedType(accept: string): string {
  const qualities = new Map(
    accept.split(",").map((range) => {
      const quality = /;\s*q=([\d.]+)/i.exec(range)?.[1] ?? 1;
      return [range.split(";")[0].trim().toLowerCase().replace("text/plain", "text/csv"), Number(quality)];
    }),
  );
  const qualityOf = (type: string): number =>
    qualities.get(type) ?? qualities.get(type.replace(/\/.*/, "/*")) ?? qualities.get("*/*") ?? 0;
  const types = Object.keys(ANSWERS);
  const best = types.reduce((best, type) => (qualityOf(type) > qualityOf(best) ? type : best));
  if (qualityOf(best) > 0) return best;
  throw new Refusal(406, `accept is none of ${types.join(", ")}`);
}

export async function addSageMakerRoutes(app: FastifyInstance, snapshot: unknown, registry: Registry): Promise<void> {
  const score = snapshot === undefined ? undefined : scorer(snapshot, registry);
  app.get("/ping", documented("SageMaker's health check.", Type.Null()), (_request, reply) => reply.send());
  await app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("text/csv", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
    const route = documented("Score CSV with the model of --load.", Type.String(), {
      consumes: ["text/csv"],
      produces: Object.keys(ANSWERS),
    });
    scope.post<{ Body?: Buffer }>("/invocations", route, async ({ body = Buffer.alloc(0), headers }, reply) => {
      if (!score) throw new Refusal(409, "no model is loaded; start the service with --load");
      const type = acceptedType(headers.accept || "*/*");
      const answer = Buffer.from(ANSWERS[type](await score(body)));
      return reply.type(type === "text/csv" ? `${type}; charset=utf-8` : type).send(answer);
    });
  });
}
