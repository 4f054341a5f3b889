import type { Incident, IncidentNews } from "@tsad/core";
import type { Mark } from "../console/views.js";
import type { History } from "../history/history.js";
import { timeOf } from "../moments.js";
import { Refusal } from "../refusal.js";
import type { Database } from "../store/database.js";
import type { Outbox } from "./outbox.js";

const KEPT_RESOLVED = 10_000;

export interface LoggedIncident {
  incident: Incident;
  /** The name of the pipeline that found it. */
  source: string;
  mark?: Omit<Mark, "until"> & { silence: string | null };
}

export interface IncidentFilter {
  status?: "open" | "resolved" | "marked";
  source?: string;
  /** In lower case. Each must be a part of its reason, its monitor or a label of one of its series. */
  words?: readonly string[];
  /** The stored history of one of its series. */
  series?: number;
}

type Row = Record<"incident" | "source" | "note", string> & NonNullable<LoggedIncident["mark"]>;

const MATCHING = `FROM incident_index AS listed LEFT JOIN marks ON marks.incident = listed.id
  WHERE CASE ?1 WHEN 'open' THEN open WHEN 'resolved' THEN NOT open WHEN 'marked' THEN kind IS NOT NULL ELSE 1 END
    AND (?2 IS NULL OR source = ?2)
    AND NOT EXISTS (SELECT 1 FROM json_each(?3) WHERE NOT instr(words, value))
    AND (?4 IS NULL OR listed.id IN (SELECT incident FROM incident_series WHERE series = ?4))`;

/** The open ones that nobody has seen to, the worst first; the other open ones; and then the latest. */
const WORST_FIRST = `open DESC, open AND kind IS NOT NULL, open * critical DESC, open AND size = 0 DESC,
  open * size DESC, open * score DESC, start DESC, listed.id`;

function wordsOf({ reason, monitor, series }: Incident): string {
  const pairs = series.flatMap(({ labels }) => Object.entries(labels).map(([name, value]) => `${name}=${value}`));
  return JSON.stringify([reason, monitor, ...new Set(pairs)].join(" ").toLowerCase());
}

/** The service's sink for incidents: a record of each, and a message in the outbox for each change worth telling. */
export class IncidentLog {
  constructor(
    private readonly database: Database,
    private readonly outbox: Outbox,
    private readonly history: History,
  ) {}

  get openCount(): number {
    return this.database.all<{ count: number }>("SELECT count(*) AS count FROM incidents WHERE open")[0].count;
  }

  /** Within a commit. */
  add({ incidents = [], revised = [] }: Partial<IncidentNews>, source: string): void {
    for (const incident of incidents) {
      this.outbox.addIncident(incident);
      // It has grown markedly, or opened again, which nobody has acknowledged.
      if (incident.change === "updated")
        this.database.run("DELETE FROM marks WHERE incident = ? AND kind = 'acknowledged'", incident.id);
    }
    const latest = new Map([...incidents, ...revised].map((incident) => [incident.id, incident]));
    for (const incident of [...incidents, ...revised])
      if (latest.get(incident.id) === incident) this.#record(incident, source);
  }

  /** As JSON texts: the open ones first, and then the one that changed last. */
  list(limit: number): string[] {
    return this.database
      .all<{ incident: string }>("SELECT incident FROM incidents ORDER BY open DESC, serial DESC LIMIT ?", limit)
      .map(({ incident }) => incident);
  }

  require(id: string): LoggedIncident {
    const [row] = this.database.all<Row>(
      `SELECT incidents.incident, source, kind, at, note, silence FROM incidents JOIN incident_index USING (id)
       LEFT JOIN marks ON marks.incident = id WHERE id = ?`,
      id,
    );
    if (!row) throw new Refusal(404, "there is no such incident; it may have been dropped as too old");
    const { incident, source, kind, at, note, silence } = row;
    return {
      incident: JSON.parse(incident),
      source,
      mark: kind ? { kind, at, note: JSON.parse(note), silence } : undefined,
    };
  }

  count(filter: IncidentFilter): number {
    return this.#matching<{ count: number }>(`SELECT count(*) AS count ${MATCHING}`, filter)[0].count;
  }

  search(filter: IncidentFilter, offset: number, limit: number): LoggedIncident[] {
    const sql = `SELECT listed.id ${MATCHING} ORDER BY ${WORST_FIRST} LIMIT ?5 OFFSET ?6`;
    return this.#matching<{ id: string }>(sql, filter, limit, offset).map(({ id }) => this.require(id));
  }

  /** How many are open, and how many of those have no mark. */
  openBySource(): { source: string; open: number; unattended: number }[] {
    return this.database.all(
      `SELECT source, count(*) AS open, sum(kind IS NULL) AS unattended
       FROM incident_index LEFT JOIN marks ON incident = id WHERE open GROUP BY source`,
    );
  }

  /** Within a commit. One whose mark still has an effect stays, so that the mark can be undone. */
  trim(): void {
    this.database.run(
      `DELETE FROM incidents WHERE open = 0
         AND serial <= (SELECT serial FROM incidents WHERE open = 0 ORDER BY serial DESC LIMIT 1 OFFSET ?)
         AND id NOT IN (SELECT incident FROM marks WHERE kind IN ('no anomaly', 'new normal'))`,
      KEPT_RESOLVED,
    );
    this.history.trim();
  }

  #matching<Found>(sql: string, { status, source, words = [], series }: IncidentFilter, ...more: number[]): Found[] {
    const escaped = words.map((word) => JSON.stringify(word).slice(1, -1));
    return this.database.all(sql, status ?? null, source ?? null, JSON.stringify(escaped), series ?? null, ...more);
  }

  #record(incident: Incident, source: string): void {
    const { id, status, severity, seriesCount, series, start } = incident;
    const open = Number(status === "open");
    const sql = "INSERT OR REPLACE INTO incidents (id, open, incident) VALUES (?, ?, ?)";
    this.database.run(sql, id, open, JSON.stringify(incident));
    this.database.run(
      "INSERT OR REPLACE INTO incident_index VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      ...[id, source, open, Number(severity === "critical"), seriesCount, series[0]?.score || 0],
      ...[timeOf(start) || 0, wordsOf(incident)],
    );
    this.history.keepFor(source, incident);
  }
}
