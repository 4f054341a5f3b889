import {
  type Blueprint,
  type Detector,
  type KeyedDetectors,
  type KeyedState,
  type Outcome,
  Pipeline,
  type PipelineOptions,
  type Registry,
  resolveSpec,
  type WatchedSeries,
} from "@tsad/core";
import { explainIncident } from "@tsad/explain";
import type { IncidentLog } from "../alerts/incident-log.js";
import type { Limits } from "../settings.js";
import { inSlices, type Sliced } from "../slices.js";
import type { Database } from "./database.js";
import type { GroupCommit } from "./group-commit.js";
import { JournalledModels } from "./journalled-models.js";
import { type DetectorJournal, ReplayedDetector, SqliteStore } from "./sqlite-store.js";

/** What the pipelines of one service share. */
export interface Storage {
  database: Database;
  commits: GroupCommit;
  incidents: IncidentLog;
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

/**
 * A pipeline whose rows, state, incidents and alerts reach the disk in one transaction, or not at all.
 *
 * @example
 * await commits.writeInSlices(() => stored.deliver(blocks.length, (pipeline, i, j) => …), rows);
 */
export class StoredPipeline {
  readonly journal: DetectorJournal;
  #opened: { pipeline: Pipeline; store: SqliteStore } | undefined;

  /** `name` keeps its state apart in the database. New keys start from `start`. */
  constructor(
    private readonly name: string,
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

  /** Within a commit: one delivery of `total` items, which `work` takes through the pipeline a slice at a time. */
  *deliver(total: number, work: (pipeline: Pipeline, start: number, end: number) => Outcome): Sliced {
    const pipeline = this.#change();
    pipeline.hold();
    yield* inSlices(total, (start, end) => this.storage.incidents.add(work(pipeline, start, end)));
    this.storage.incidents.add(pipeline.release());
  }

  /** Within a commit. */
  forget(key: string): void {
    this.storage.incidents.add(this.#change().forget(key));
  }

  /** Notices the series that have stopped. */
  tick(): Promise<void> {
    return this.storage.commits.write(() => this.storage.incidents.add(this.#change().tick()), 0);
  }

  #open(): { pipeline: Pipeline; store: SqliteStore } {
    if (this.#opened) return this.#opened;
    const store = new SqliteStore(this.storage.database, this.name, this.journal);
    this.#opened = {
      store,
      pipeline: new Pipeline(this.start.keptIn(store), { ...this.options, state: store, explain: explainIncident }),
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
