import { hashText, type Incident, type IncidentNews, type KeyedState } from "@tsad/core";
import type { IncidentLog } from "../alerts/incident-log.js";
import { timeOf } from "../moments.js";
import type { StoredPipeline } from "../store/stored-pipeline.js";
import type { SinkQueue } from "./sink-queue.js";

interface Untold {
  incident: Incident;
  /** Whether the pipeline thought any of its changes worth telling. */
  isNews: boolean;
}

export interface Horizon {
  /** What ended before this is history. */
  liveFrom: number;
  /** What ended before this is long over, and is not told. */
  toldFrom: number;
  listsHistory?: boolean;
}

/**
 * Holds a monitor's incidents back until it has caught up, and then tells how each stands now. So history, and what
 * came and went during an outage, page nobody. All its methods that change anything work within a commit.
 */
export class Announcer {
  constructor(
    private readonly monitor: string,
    private readonly stored: StoredPipeline,
    private readonly log: Pick<IncidentLog, "add">,
    private readonly queues: readonly SinkQueue[],
  ) {}

  /** The incidents that were told and have not resolved. */
  get open(): Incident[] {
    return Array.from(this.#told().entries(), ([, incident]) => incident);
  }

  get hasFault(): boolean {
    return this.#fault() !== undefined;
  }

  hold({ incidents = [], revised = [] }: Partial<IncidentNews>): void {
    const untold = this.#untold();
    for (const incident of incidents) untold.set(incident.id, { incident, isNews: true });
    for (const incident of revised)
      untold.set(incident.id, { incident, isNews: untold.get(incident.id)?.isNews ?? false });
  }

  announce({ liveFrom, toldFrom, listsHistory }: Horizon): void {
    for (const [id, { incident, isNews }] of [...this.#untold().entries()]) {
      this.#untold().delete(id);
      const { status, reason, start, end } = incident;
      const isAbsence = reason === "no data";
      if (this.#told().get(id)) {
        if (isNews) this.#tell(incident);
        else this.#list(incident);
      } else if (status === "open") {
        // A series that went away in the history is not missed by anyone now.
        if (isNews && !(isAbsence && timeOf(start) < Math.min(liveFrom, toldFrom))) this.#tell(incident);
      } else if (!isAbsence && (listsHistory || timeOf(end) >= liveFrom)) {
        if (isNews && timeOf(end) >= Math.max(liveFrom, toldFrom)) this.#tell(incident);
        else this.#list(incident);
      }
    }
  }

  /** The source's own incident. It is told once, however long it lasts. */
  sourceFailed(reason: string, problem: string, since: number): void {
    if (this.#fault()) return;
    const start = new Date(since).toISOString();
    this.#tell({
      id: hashText(`${this.monitor} source ${since}`).toString(16).padStart(14, "0"),
      ...{ status: "open", change: "opened", start, end: null, severity: "critical", reason },
      ...{ labels: {}, seriesCount: 0, series: [], explanation: { summary: problem, causes: [] } },
    });
  }

  sourceRecovered(): void {
    const fault = this.#fault();
    if (fault) this.#end(fault);
  }

  /** For a monitor that stops for good, or starts afresh. */
  endAll(): void {
    for (const incident of this.open) this.#end(incident);
  }

  #fault(): Incident | undefined {
    return this.open.find(({ seriesCount }) => seriesCount === 0);
  }

  #end(incident: Incident): void {
    const end = new Date().toISOString();
    this.#tell({
      ...incident,
      status: "resolved",
      end,
      series: incident.series.map((each) => ({ ...each, end: each.end ?? end })),
    });
  }

  #list(incident: Incident): void {
    this.log.add({ revised: [{ ...incident, monitor: this.monitor }] }, this.stored.name);
  }

  #tell(given: Incident): void {
    const told = this.#told();
    const change = given.status === "resolved" ? "resolved" : told.get(given.id) ? "updated" : "opened";
    const incident: Incident = { ...given, change, monitor: this.monitor };
    if (incident.status === "open") told.set(incident.id, incident);
    else told.delete(incident.id);
    this.log.add({ incidents: [incident] }, this.stored.name);
    for (const queue of this.queues) queue.addIncident(incident);
  }

  #told(): KeyedState<Incident> {
    return this.stored.table("told");
  }

  #untold(): KeyedState<Untold> {
    return this.stored.table("untold");
  }
}
