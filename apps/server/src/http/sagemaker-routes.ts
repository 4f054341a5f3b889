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

/** Each request starts from the snapshot, so that one cannot change what the next gets. */
function scorer(snapshot: unknown, registry: Registry): (body: Buffer) => Promise<ScoredBlock[]> {
  const loaded = KeyedDetectors.fromSnapshot(snapshot, registry);
  const isKeyed = [...loaded.entries()].every(([key]) => key !== "");
  return async (body) => {
    const detectors = loaded.mode === "batch" && !isKeyed ? loaded : KeyedDetectors.fromSnapshot(snapshot, registry);
    const context = { expected: detectors.features, categorical: categoricalColumns(detectors.blueprint) };
    const feed = await openFeed(body, { format: "csv", key: isKeyed ? undefined : false }, context);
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

export async function addSageMakerRoutes(app: FastifyInstance, snapshot: unknown, registry: Registry): Promise<void> {
  const score = snapshot === undefined ? undefined : scorer(snapshot, registry);
  app.get("/ping", documented("SageMaker's health check.", Type.Null()), (_request, reply) => reply.send());
  await app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser("text/csv", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
    const route = documented("Score CSV with the model of --load.", Type.String(), {
      consumes: ["text/csv"],
      produces: ["text/csv"],
    });
    scope.post<{ Body?: Buffer }>("/invocations", route, async ({ body = Buffer.alloc(0) }, reply) => {
      if (!score) throw new Refusal(409, "no model is loaded; start the service with --load");
      const csv = toCsv(await score(body));
      return reply.type("text/csv; charset=utf-8").send(csv);
    });
  });
}
