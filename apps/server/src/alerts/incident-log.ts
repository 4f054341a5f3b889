import type { Incident, IncidentNews } from "@tsad/core";
import type { Database } from "../store/database.js";
import type { Outbox } from "./outbox.js";

const KEPT_RESOLVED = 10_000;

/** The service's sink for incidents: a record of each, and a message in the outbox for each change worth telling. */
export class IncidentLog {
  constructor(
    private readonly database: Database,
    private readonly outbox: Outbox,
  ) {}

  get openCount(): number {
    return this.database.all<{ count: number }>("SELECT count(*) AS count FROM incidents WHERE open")[0].count;
  }

  /** Within a commit. */
  add({ incidents = [], revised = [] }: Partial<IncidentNews>): void {
    for (const incident of incidents) this.outbox.addIncident(incident);
    for (const incident of [...incidents, ...revised]) this.#record(incident);
  }

  /** As JSON texts: the open ones first, and then the one that changed last. */
  list(limit: number): string[] {
    return this.database
      .all<{ incident: string }>("SELECT incident FROM incidents ORDER BY open DESC, serial DESC LIMIT ?", limit)
      .map(({ incident }) => incident);
  }

  #record(incident: Incident): void {
    const isOpen = incident.status === "open";
    const sql = "INSERT OR REPLACE INTO incidents (id, open, incident) VALUES (?, ?, ?)";
    this.database.run(sql, incident.id, Number(isOpen), JSON.stringify(incident));
  }

  /** Within a commit. */
  trim(): void {
    this.database.run(
      "DELETE FROM incidents WHERE open = 0 AND serial <= (SELECT serial FROM incidents WHERE open = 0 ORDER BY serial DESC LIMIT 1 OFFSET ?)",
      KEPT_RESOLVED,
    );
  }
}
