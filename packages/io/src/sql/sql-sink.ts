import {
  definePart,
  type Incident,
  InputError,
  MISSING,
  type Outcome,
  type ScoredBlock,
  type Sink,
  Type,
} from "@tsad/core";
import { FIGURES, scoredColumns } from "../sinks/scored-columns.js";
import { connector, databaseOptions, databaseProblem, type SqlValue } from "./database.js";

interface Layout {
  /** Types that both databases understand, by column. */
  columns: Record<string, string>;
  /** The first so many columns are the primary key. */
  keySize: number;
  rowsOf(outcome: Outcome, monitor: string): SqlValue[][];
}

function scoreRows(block: ScoredBlock, monitor: string): SqlValue[][] {
  const { data, scored } = block;
  const { times } = data;
  if (!times) throw new InputError("The SQL sink needs rows with times. Name the time column.");
  return [...scoredColumns(block)].flatMap(({ key, labels, feature, rows, figure }) => {
    const labelText = JSON.stringify(labels);
    return rows
      .filter((row) => !Number.isNaN(times[row]))
      .map((row) => [
        ...[monitor, key, feature, new Date(times[row]).toISOString(), labelText],
        ...FIGURES.map((name) => figure(name, row)).map((value) => (Number.isFinite(value) ? value : null)),
        scored.labels[row] === MISSING ? null : scored.labels[row],
      ]);
  });
}

function incidentRow(incident: Incident, monitor: string): SqlValue[] {
  const { id, status, start, end, severity, reason, labels, seriesCount } = incident;
  const instant = (moment: Incident["end"]): SqlValue => (typeof moment === "string" ? moment : null);
  return [
    monitor,
    id,
    status,
    instant(start),
    instant(end),
    severity,
    reason,
    JSON.stringify(labels),
    seriesCount,
    JSON.stringify(incident),
  ];
}

const LAYOUTS: Record<"rows" | "incidents", Layout> = {
  rows: {
    columns: {
      ...{ monitor: "text", series: "text", feature: "text", time: "timestamptz", labels: "text" },
      ...Object.fromEntries(FIGURES.map((name) => [name, "double precision"])),
      is_anomaly: "integer",
    },
    keySize: 4,
    rowsOf: ({ blocks }, monitor) => blocks.flatMap((block) => scoreRows(block, monitor)),
  },
  incidents: {
    columns: {
      ...{ monitor: "text", id: "text", status: "text", started: "timestamptz", ended: "timestamptz" },
      ...{ severity: "text", reason: "text", labels: "text", series_count: "integer", incident: "text" },
    },
    keySize: 2,
    rowsOf: ({ incidents = [], revised = [] }, monitor) =>
      [...incidents, ...revised].map((each) => incidentRow(each, monitor)),
  },
};

const quoted = (name: string): string => `"${name}"`;

function statementsFor(table: string, { columns, keySize }: Layout): { create: string; upsert: string } {
  const name = table.split(".").map(quoted).join(".");
  const names = Object.keys(columns).map(quoted);
  const key = names.slice(0, keySize);
  const typed = Object.values(columns).map((type, place) => `${names[place]} ${type}`);
  const updates = names.slice(keySize).map((column) => `${column} = excluded.${column}`);
  return {
    create: `CREATE TABLE IF NOT EXISTS ${name} (${typed}, PRIMARY KEY (${key}))`,
    upsert: `INSERT INTO ${name} (${names}) VALUES ? ON CONFLICT (${key}) DO UPDATE SET ${updates}`,
  };
}

const { database, ...connecting } = databaseOptions.properties;

/**
 * @example
 * const writer = await SqlSink({ database: "postgres://tsad@db/shop", table: "tsad_scores" }).open();
 */
export const SqlSink = definePart({
  type: "SQL",
  kind: "sink",
  description:
    "Keeps a table of scored rows or of incidents in PostgreSQL or SQLite. A row that is written again replaces itself.",
  options: Type.Object({
    database,
    table: Type.Optional(
      Type.String({
        pattern: "^\\w+(?:\\.\\w+)?$",
        description: "It is made if it is not there. Defaults to tsad_rows or tsad_incidents.",
      }),
    ),
    content: Type.Enum(["rows", "incidents"], {
      default: "rows",
      description: "A row for each series, feature and time, with its band and score; or one for each incident.",
    }),
    ...connecting,
  }),
  check: (chosen) => databaseProblem(chosen.database),
  create: (chosen): Sink => ({
    content: chosen.content,
    open(context = {}) {
      const layout = LAYOUTS[chosen.content];
      const { create, upsert } = statementsFor(chosen.table ?? `tsad_${chosen.content}`, layout);
      const connect = connector(chosen, context, false);
      let opening: ReturnType<typeof connect> | undefined;
      const close = async (): Promise<void> => (await opening?.catch(() => undefined))?.close();
      return {
        async write(outcome) {
          // PostgreSQL refuses a statement that changes one row twice.
          const rows = layout.rowsOf(outcome, context.monitor?.name ?? "");
          const latest = new Map(rows.map((row) => [JSON.stringify(row.slice(0, layout.keySize)), row]));
          if (latest.size === 0) return;
          const isFirst = opening === undefined;
          opening ??= connect();
          const connection = await opening;
          if (isFirst) await connection.execute(create);
          await connection.execute(upsert, [...latest.values()]);
        },
        flush() {},
        close,
        abort: close,
      };
    },
  }),
});
