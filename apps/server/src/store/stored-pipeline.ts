import {
  AFRESH,
  type Blueprint,
  type Detector,
  IncidentGrouper,
  type IncidentNews,
  type KeyedDetectors,
  type KeyedState,
  type Labels,
  type Matrix,
  Pipeline,
  type PipelineOptions,
  type Registry,
  resolveSpec,
  type SeriesPart,
  type Signal,
  type Stage,
  type WatchedSeries,
} from "@tsad/core";
import { explainIncident } from "@tsad/explain";
import type { IncidentLog } from "../alerts/incident-log.js";
import type { Learner } from "../console/sources.js";
import type { History } from "../history/history.js";
import type { Tolerances } from "../marks/tolerances.js";
import type { Limits } from "../settings.js";
import { atOnce, inSlices, inTimeOrder, type Sliced } from "../slices.js";
import type { Database } from "./database.js";
import type { GroupCommit } from "./group-commit.js";
import { JournalledModels } from "./journalled-models.js";
import { type DetectorJournal, ReplayedDetector, SqliteStore } from "./sqlite-store.js";

/** What the pipelines of one service share. */
export interface Storage {
  database: Database;
  commits: GroupCommit;
  incidents: Pick<IncidentLog, "add">;
  history: History;
  tolerances: Tolerances;
  limits: Limits;
  /** Resolves the spec that a model was stored with. */
  blueprintOf(config: string): Blueprint<Detector>;
}

export function blueprintCache(registry: Registry): Storage["blueprintOf"] {
  const known = new Map<string, Blueprint<Detector>>();
  return (config) => {
    const blueprint = known.get(config) ?? resolveSpec<Detector>(JSON.parse(config), registry, "detector");
    known.set(config, blueprint);
    return blueprint;
  };
}

/** Within a commit: deletes all that a pipeline has stored. */
export function dropPipeline({ database, history }: Storage, name: string): void {
  history.retireAll(name);
  for (const table of ["chunks", "journal"])
    database.run(`DELETE FROM ${table} WHERE model IN (SELECT id FROM models WHERE kind = ?)`, name);
  database.run("DELETE FROM models WHERE kind = ?", name);
  database.run("DELETE FROM state WHERE name > ?1 || '/' AND name < ?1 || '0'", name);
}

interface Opened {
  store: SqliteStore;
  pipeline: Pipeline;
  grouper: IncidentGrouper;
  /** What the pipeline has signalled and the grouper has not had yet. */
  waiting: (readonly Signal[])[];
}

const SIGNALS_AT_ONCE = 1000;

/**
 * A pipeline whose rows, state, incidents and alerts reach the disk in one transaction, or not at all.
 *
 * @example
 * await commits.writeInSlices(() => stored.deliver(data.rows, (pipeline, i, j) => pipeline.step({ data: sliceRows(data, i, j) })), data.rows);
 */
export class StoredPipeline implements Learner {
  readonly journal: DetectorJournal;
  #opened: Opened | undefined;

  /** `name` keeps its state apart in the database. New keys start from `start`. */
  constructor(
    readonly name: string,
    private readonly start: KeyedDetectors,
    private readonly storage: Storage,
    private readonly options: PipelineOptions = {},
  ) {
    const { database, commits, limits, blueprintOf } = storage;
    const revive = (config: string, state?: never): ReplayedDetector => ReplayedDetector.of(blueprintOf(config), state);
    this.journal = new JournalledModels(name, database, commits, revive, limits.loadedEntities);
  }

  /** For reading: every series that it knows. */
  get series(): KeyedState<WatchedSeries> & { size: number } {
    return this.#open().store.table("series");
  }

  /** A table of the driver's own, which is committed and undone with the pipeline's. */
  table<Value>(name: string): KeyedState<Value> {
    const table = this.#open().store.table<Value>(name);
    const changing = (): KeyedState<Value> => {
      this.#change();
      return table;
    };
    return {
      get: (key) => table.get(key),
      entries: () => table.entries(),
      set: (key, value) => changing().set(key, value),
      delete: (key) => changing().delete(key),
    };
  }

  /** Reads its small state again, after another object of the same name has changed it. */
  reopen(): void {
    this.#opened = undefined;
  }

  /** Within a commit: drops all series and tables. */
  clear(): void {
    this.#change();
    for (const [key] of this.journal.inMemory()) this.journal.delete(key);
    dropPipeline(this.storage, this.name);
    this.reopen();
  }

  /** Within a commit, when no row is on its way: finds the series that have stopped, and applies new silences. */
  *settle(): Sliced {
    this.#change().settle();
    yield* this.#conclude();
  }

  /** Within a commit: one delivery of `total` items, which `work` takes through the pipeline a slice at a time. */
  *deliver(total: number, work: (pipeline: Pipeline, start: number, end: number) => void): Sliced {
    const pipeline = this.#change();
    pipeline.hold();
    for (const _slice of inSlices(total, (start, end) => work(pipeline, start, end))) {
      yield;
      if (this.storage.history.isBacklogged) yield* this.storage.history.flush();
    }
    pipeline.release();
    yield* this.#conclude();
  }

  /** Within a commit. */
  forget(key: string): void {
    this.#change().forget(key);
    atOnce(this.#conclude());
    this.journal.deleteShelved(key);
    this.storage.history.retire(this.name, key);
  }

  /** Within a commit: ends these series' part in their incident. */
  *dismiss(keys: readonly string[], kind: Signal["kind"]): Sliced {
    const pipeline = this.#change();
    for (const key of keys) pipeline.dismiss(key, kind);
    yield* this.#conclude();
  }

  /** Within a commit. Only a punctual series is missed when it stops. Gives how punctual it was. */
  setPunctuality(key: string, punctuality: number): number | undefined {
    const table = this.table<WatchedSeries>("series");
    const series = table.get(key);
    if (series) table.set(key, { ...series, cadence: { ...series.cadence, punctuality } });
    return series?.cadence.punctuality;
  }

  isSilenced(labels: Labels, time: number): boolean {
    return this.options.isSilenced?.(labels, time) ?? false;
  }

  learnAfresh(key: string, mark: string, rows: Matrix): void {
    const name = this.#detectorName(key);
    const config = this.journal.shelve(name, mark);
    if (config !== undefined) this.journal.apply(name, rows, () => config);
  }

  takeBack(key: string, mark: string, missed: Matrix): void {
    const name = this.#detectorName(key);
    if (this.journal.unshelve(name, mark) && missed.rows > 0) this.journal.apply(name, missed);
  }

  /** Notices the series that have stopped. */
  tick(): Promise<void> {
    return this.storage.commits.writeInSlices(() => {
      this.#change().tick();
      return this.#conclude();
    }, 0);
  }

  /** After a new normal among the known ranges, a series' detector has a name of its own. */
  #detectorName(key: string): string {
    return this.journal.lastNameFrom(`${key} ${AFRESH}`.trimStart()) ?? key;
  }

  /** The last stage: heeds the marks, and keeps the rows as incidents and sinks see them. */
  #recording(): Stage {
    const { history, tolerances } = this.storage;
    const judge = (given: SeriesPart): SeriesPart => {
      const part = tolerances.judge(this.name, given);
      history.add(this.name, part);
      return part;
    };
    return { open: () => ({ judge }) };
  }

  *#conclude(): Sliced {
    const { history } = this.storage;
    yield* history.flush();
    yield* this.#group();
    yield* history.expire();
  }

  /** A large request may bring tens of thousands of signals, so the pipeline leaves them to be grouped here in slices. */
  *#group(): Sliced {
    const { grouper, waiting } = this.#open();
    const signals = waiting.splice(0).flat();
    if (signals.length === 0) return;
    const times = Float64Array.from(signals, ({ at }) => at);
    const order = yield* inTimeOrder([...signals.keys()], times);
    for (let start = 0; start < order.length; start += SIGNALS_AT_ONCE) {
      const slice = order.slice(start, start + SIGNALS_AT_ONCE).map((place) => signals[place]);
      this.storage.incidents.add(grouper.push(slice), this.name);
      yield;
    }
  }

  #open(): Opened {
    if (this.#opened) return this.#opened;
    const store = new SqliteStore(this.storage.database, this.name, this.journal);
    const waiting: Opened["waiting"] = [];
    const push = (signals: readonly Signal[]): IncidentNews => {
      waiting.push(signals);
      return { incidents: [], revised: [] };
    };
    const { incidents, name, stages = [] } = this.options;
    const options = { ...this.options, stages: [...stages, this.#recording()], state: store, grouper: { push } };
    this.#opened = {
      store,
      waiting,
      pipeline: new Pipeline(this.start.keptIn(store), options),
      grouper: new IncidentGrouper(store, incidents || undefined, name, explainIncident),
    };
    return this.#opened;
  }

  /** After a rollback only the disk is known to be right. */
  #change(): Pipeline {
    this.storage.commits.onRollback(() => {
      this.#opened = undefined;
    });
    return this.#open().pipeline;
  }
}
