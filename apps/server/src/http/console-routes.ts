// What the console's page asks for. It ships with them, so they are no promise to others, and not in /openapi.json.
import { DURATION_PATTERN, type Labels, parseDuration, type Static, Type } from "@tsad/core";
import type { FastifyInstance } from "fastify";
import type { IncidentLog } from "../alerts/incident-log.js";
import { IncidentViews } from "../console/incident-views.js";
import { wordsIn } from "../console/search.js";
import { SERIES_ORDERS, SeriesViews } from "../console/series-views.js";
import { nameOfSource, type Sources } from "../console/sources.js";
import { runTrial } from "../console/trial.js";
import { tuningOf } from "../console/tuning.js";
import type { MarkKind, Overview, SeriesDetail } from "../console/views.js";
import { END } from "../history/history.js";
import { LEAST_ROWS, MOST_BYTES } from "../history/runs.js";
import type { Marks } from "../marks/marks.js";
import type { Silences } from "../silences/silences.js";
import { paced } from "../slices.js";
import type { Storage } from "../store/stored-pipeline.js";
import { OK } from "./documented.js";
import { matchersSchema } from "./silence-routes.js";

export interface ConsoleParts {
  storage: Storage;
  incidents: IncidentLog;
  silences: Silences;
  sources: Sources;
  marks: Marks;
}

type Fields = Record<string, Type.TSchema>;
type ById = { Params: { id: string } };

const text = Type.Optional(Type.String({ maxLength: 4000 }));
const count = Type.Optional(Type.String({ pattern: "^\\d{1,9}$" }));
const time = Type.Optional(Type.String({ pattern: "^-?\\d{1,16}(\\.\\d+)?$" }));
const markSchema = Type.Object({
  kind: Type.Enum(["acknowledged", "silenced", "no anomaly", "new normal"]),
  note: Type.Optional(Type.String({ maxLength: 2000 })),
  labels: Type.Optional(matchersSchema),
  duration: Type.Optional(Type.String({ pattern: DURATION_PATTERN, maxLength: 7 })),
});

function overviewOf({ storage: { history, commits }, incidents, sources }: ConsoleParts): Overview {
  const counts = incidents.openBySource();
  const briefs = sources.all().map((source) => {
    const { kind, stored, detector, monitor } = source;
    return {
      id: stored.name,
      name: nameOfSource(stored.name),
      kind,
      detector: detector.part.type,
      series: history.catalogue.of(stored.name).size,
      open: counts.find((each) => each.source === stored.name)?.open ?? 0,
      report: monitor?.report(),
      tuning: tuningOf(source),
    };
  });
  return {
    now: Date.now(),
    open: counts.reduce((sum, { open }) => sum + open, 0),
    unattended: counts.reduce((sum, { unattended }) => sum + unattended, 0),
    failure: commits.failure?.message,
    retention: { ms: history.retentionMs, leastRows: LEAST_ROWS, mostBytes: MOST_BYTES },
    sources: briefs.filter(({ kind, series }) => kind === "monitor" || series > 0),
  };
}

export function addConsoleRoutes(app: FastifyInstance, parts: ConsoleParts): void {
  const { storage, silences, sources, marks } = parts;
  const incidents = new IncidentViews(parts.incidents, storage.history, silences, marks);
  const series = new SeriesViews(storage.history, sources);

  function get<Query extends Fields>(
    path: string,
    fields: Query,
    answer: (query: Static<Type.TObject<Query>>) => unknown,
  ): void {
    const schema = { hide: true, querystring: Type.Object(fields) };
    app.get(`/console/${path}`, { schema }, async ({ query }, reply) => {
      reply.header("cache-control", "no-store");
      return answer(query as never);
    });
  }

  get("overview", {}, () => overviewOf(parts));
  get(
    "incidents",
    { status: Type.Optional(Type.Enum(["open", "resolved", "marked"])), source: text, q: text, page: count },
    ({ status, source, q, page = 1 }) => incidents.list({ status, source, words: wordsIn(q) }, Number(page)),
  );
  get("incident", { id: Type.String(), page: count, series: text }, ({ id, page, series: key }) =>
    incidents.detail(id, page === undefined ? page : Number(page), key),
  );
  get(
    "series",
    { q: text, source: text, sort: Type.Optional(Type.Enum(SERIES_ORDERS)), reverse: text, page: count },
    ({ reverse, page = 1, ...filter }) => paced(series.list({ ...filter, reverse: Boolean(reverse) }, Number(page))),
  );
  get(
    "one-series",
    { source: Type.String(), key: Type.String(), page: count },
    ({ source, key, page = 1 }): SeriesDetail => {
      const brief = series.one(source, key);
      return { ...brief, incidents: incidents.list({ series: brief.history }, Number(page)) };
    },
  );
  get(
    "history",
    { id: count, from: time, to: time, before: count, after: count, feature: text },
    ({ id, from, to, before = 0, after = 0, feature }) => {
      const start = from === undefined ? (before ? END : -END) : Number(from);
      const stretch = { from: start, to: Number(to ?? END), before: Number(before), after: Number(after) };
      return series.chart(Number(id ?? 0), stretch, feature);
    },
  );
  get(
    "trial",
    {
      source: Type.String(),
      sensitivity: Type.Optional(Type.String({ pattern: "^\\d*\\.?\\d+$" })),
      direction: Type.Enum(["both", "up", "down"]),
      minChange: text,
    },
    ({ source, sensitivity, direction, minChange = "" }) => {
      const tuning = { sensitivity: sensitivity === undefined ? undefined : Number(sensitivity), direction, minChange };
      return paced(runTrial(storage, sources.require(source), tuning));
    },
  );
  app.post<{ Body: Labels }>("/console/matching", { schema: { hide: true, body: matchersSchema } }, ({ body }) => ({
    series: series.countMatching(body),
  }));
  app.put<ById & { Body: { kind: MarkKind; note?: string; labels?: Labels; duration?: string } }>(
    "/console/marks/:id",
    { schema: { hide: true, body: markSchema } },
    async ({ params, body: { duration, ...asked } }) => {
      await marks.set(params.id, {
        ...asked,
        durationMs: duration === undefined ? undefined : parseDuration(duration),
      });
      return OK;
    },
  );
  app.delete<ById>("/console/marks/:id", { schema: { hide: true } }, ({ params }) =>
    marks.undo(params.id).then(() => OK),
  );
}
