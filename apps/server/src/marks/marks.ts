import {
  type Incident,
  type IncidentSeries,
  type Labels,
  type Matrix,
  OUTLIER,
  pickRows,
  type Signal,
} from "@tsad/core";
import type { IncidentLog, LoggedIncident } from "../alerts/incident-log.js";
import type { Source, Sources } from "../console/sources.js";
import type { MarkKind } from "../console/views.js";
import { type Figured, stretchOf, withFigures } from "../history/figures.js";
import { END } from "../history/history.js";
import { SET_ASIDE } from "../history/row-codec.js";
import { timeOf } from "../moments.js";
import { Refusal } from "../refusal.js";
import type { Silences } from "../silences/silences.js";
import type { Sliced } from "../slices.js";
import type { Storage } from "../store/stored-pipeline.js";

export interface AskedMark {
  kind: MarkKind;
  note?: string;
  /** Of a silence. */
  labels?: Labels;
  durationMs?: number;
}

/** What a mark, and undoing it, need to know of each series. */
interface Marked extends Figured {
  /** The time of its latest row at the mark. */
  through?: number;
  punctuality?: number;
}

const kindOf = ({ reason }: Incident): Signal["kind"] => (reason === "no data" ? "silence" : "departure");

/** What people have said of incidents, and what follows from it. An incident has one mark at a time. */
export class Marks {
  constructor(
    private readonly storage: Storage,
    private readonly incidents: IncidentLog,
    private readonly silences: Silences,
    private readonly sources: Sources,
  ) {}

  offersFor({ incident, source, mark }: LoggedIncident): MarkKind[] {
    if (mark && mark.kind !== "acknowledged") return [];
    const isOpen = incident.status === "open";
    const hasSeries = incident.seriesCount > 0 && this.sources.find(source) !== undefined;
    const offers: Record<MarkKind, boolean> = {
      acknowledged: isOpen && !mark,
      silenced: hasSeries,
      "no anomaly": hasSeries && kindOf(incident) === "departure",
      "new normal": hasSeries && isOpen,
    };
    return (Object.keys(offers) as MarkKind[]).filter((kind) => offers[kind]);
  }

  set(id: string, asked: AskedMark): Promise<void> {
    return this.#change(id, (logged) => this.#set(logged, asked));
  }

  undo(id: string): Promise<void> {
    return this.#change(id, (logged) => this.#undo(logged));
  }

  async #change(id: string, work: (logged: LoggedIncident) => Sliced): Promise<void> {
    const { commits, tolerances } = this.storage;
    const { incidents } = this;
    await commits.writeInSlices(function* () {
      commits.onRollback(tolerances.reread);
      yield* work(incidents.require(id));
      tolerances.reread();
    }, 0);
    // A monitor holds its news back until it concludes.
    await this.sources.find(incidents.require(id).source)?.monitor?.applySilences();
  }

  *#set(logged: LoggedIncident, { kind, note = "", labels, durationMs }: AskedMark): Sliced {
    if (!this.offersFor(logged).includes(kind))
      throw new Refusal(409, `this incident cannot be marked as ${kind} now; someone may have been quicker`);
    const { incident } = logged;
    const open = incident.series.filter(({ end }) => end === null);
    const source = this.sources.find(logged.source) as Source;
    const at = Date.now();
    let marked: Marked[] = [];
    let ended = kind === "acknowledged" ? [] : open;
    let silence: string | null = null;
    if (kind === "no anomaly") marked = yield* this.#figured(incident);
    else if (kind === "new normal") marked = yield* this.#accept(source, incident, open);
    else if (kind === "silenced") {
      if (!labels || !durationMs) throw new Refusal(400, "a silence needs labels and a duration");
      // Silences go by the times of rows, which lag behind the clock.
      const start = incident.status === "open" ? Math.min(at, timeOf(incident.start)) : at;
      silence = this.silences.open({ labels, start, end: at + durationMs, comment: note }).id;
      ended = open.filter((series) => source.stored.isSilenced(series.labels, at));
    }
    this.storage.database.run(
      "INSERT OR REPLACE INTO marks VALUES (?, ?, ?, ?, ?, ?)",
      ...[incident.id, kind, at, JSON.stringify(note), silence, JSON.stringify(marked)],
    );
    const keys = ended.map(({ key }) => key);
    if (keys.length > 0) yield* source.stored.dismiss(keys, kindOf(incident));
  }

  *#figured({ id, series }: Incident): Sliced<Marked[]> {
    const { history } = this.storage;
    const unfigured = series.filter(({ expected }) => expected === undefined).map(({ key }) => key);
    const recorded = history.seriesOf(id, unfigured);
    const marked: Marked[] = [];
    for (const each of series) {
      const stored = recorded.get(each.key);
      marked.push(stored ? withFigures(each, history.read(stored, stretchOf(each))) : each);
      yield;
    }
    return marked;
  }

  /** A series that has stopped is no longer waited for. One that has moved is learnt afresh from where it did. */
  *#accept(source: Source, incident: Incident, open: readonly IncidentSeries[]): Sliced<Marked[]> {
    const marked: Marked[] = [];
    for (const series of open) {
      const { key, start } = series;
      if (kindOf(incident) === "silence") {
        marked.push({ ...series, punctuality: source.stored.setPunctuality(key, 0) });
        continue;
      }
      const rows = this.#learnable(source, key, timeOf(start));
      if (rows) source.learner.learnAfresh(key, incident.id, rows);
      marked.push({ ...series, through: rows?.times?.at(-1) ?? timeOf(start) });
      yield;
    }
    return marked;
  }

  *#undo({ incident, source: id, mark }: LoggedIncident): Sliced {
    if (!mark) return;
    const { database } = this.storage;
    const [{ silence, series }] = database.all<{ silence: string | null; series: string }>(
      "SELECT silence, series FROM marks WHERE incident = ?",
      incident.id,
    );
    if (silence !== null) this.silences.withdraw(silence);
    const source = this.sources.find(id);
    if (mark.kind === "new normal") {
      if (!source) throw new Refusal(409, "its monitor is not running; start that first");
      yield* this.#takeBack(source, incident, JSON.parse(series));
    }
    database.run("DELETE FROM marks WHERE incident = ?", incident.id);
  }

  *#takeBack(source: Source, incident: Incident, marked: readonly Marked[]): Sliced {
    for (const { key, through, punctuality } of marked) {
      if (punctuality !== undefined) source.stored.setPunctuality(key, punctuality);
      const missed = through === undefined ? undefined : this.#learnable(source, key, through, through);
      if (missed) source.learner.takeBack(key, incident.id, missed);
      yield;
    }
    // Which series are overdue is worked out when a pipeline opens.
    if (kindOf(incident) === "silence") source.stored.reopen();
  }

  /** The stored rows from a time on, less those that were kept from the detector and those up to `known`. */
  #learnable({ stored }: Source, key: string, from: number, known = -Infinity): Matrix | undefined {
    const { history } = this.storage;
    const series = history.catalogue.of(stored.name).get(key);
    if (!series) return undefined;
    const { data, states } = history.read(series, { from, to: END });
    // Points that share their request's time may be from before the first flagged one.
    const flagged = states.indexOf(OUTLIER);
    const first = data.times[flagged] === from ? flagged : 0;
    return pickRows(
      data,
      [...states.keys()].filter((row) => row >= first && states[row] !== SET_ASIDE && data.times[row] > known),
    );
  }
}
