import {
  type AnomalyEvent,
  type Blueprint,
  columnOf,
  createMatrix,
  OUTLIER,
  pickColumns,
  pickRows,
  preview,
  type Registry,
  resolveSpec,
  type StreamingDetector,
} from "@tsad/core";
import { SeriesRecorder, type SeriesView } from "@tsad/report";
import { keyMatcher } from "@tsad/streaming";
import { Refusal } from "../refusal.js";
import type { Settings } from "../settings.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";
import { JournalledModels } from "../store/journalled-models.js";
import { type Batch, NO_TIME, toRows } from "./bodies.js";
import { Entity, type EntityEntry, type Outlier, RECENT_LEAD, type TimedRows } from "./entity.js";
import type { Outbox } from "./outbox.js";

export interface EntitySummary {
  name: string;
  detector: string;
  /** How many were ever collected. */
  points: number;
  stored: number | null;
  outliers: number;
  latest: string;
}

export interface RecentEvent {
  entity: string;
  createdAt: string;
  score: number;
  vector: number[];
}

const KEPT_EVENTS = 1000;

/** The entities of the SOD protocol. Each keeps the detector that it started with. */
export class Entities {
  count: number;
  /** Since this process started. */
  readonly totals = { collected: 0, predicted: 0, outliers: 0 };
  readonly #models: JournalledModels<Entity, EntityEntry, Outlier[]>;

  constructor(
    private readonly settings: Settings,
    registry: Registry,
    private readonly database: Database,
    private readonly commits: GroupCommit,
    private readonly outbox: Outbox,
  ) {
    const blueprints = new Map<string, Blueprint<StreamingDetector>>();
    const revive = (config: string, state?: never): Entity => {
      const blueprint =
        blueprints.get(config) ?? resolveSpec<StreamingDetector>(JSON.parse(config), registry, "detector");
      blueprints.set(config, blueprint);
      return new Entity(blueprint, state);
    };
    this.#models = new JournalledModels("entity", database, commits, revive, settings.limits.loadedEntities);
    this.count = database.all<{ count: number }>("SELECT count(*) AS count FROM entities")[0].count;
  }

  get loadedCount(): number {
    return this.#models.loadedCount;
  }

  /** Settles once the points, and the alerts for them, are on disk. */
  async collect({ entity: name, data }: Batch): Promise<void> {
    if (!data?.length) return;
    const { policy, limits } = this.settings;
    if (data.length > limits.batchPoints)
      throw new Refusal(413, `a request holds at most ${limits.batchPoints} points`);
    const given = toRows(data);
    const order = [...data.keys()].sort((a, b) => given.times[a] - given.times[b]);
    const rows = pickRows(given, order) as TimedRows;
    const found = await this.commits.write(() => {
      const { model, result } = this.#models.apply(name, { rows, policy }, () => this.#configFor(name));
      if (model.points === rows.rows) this.#recount(1);
      this.#summarise(name, model);
      for (const { row, score, norm } of result) {
        const { vector, extra = null } = data[order[row]];
        const createdAt = data[order[row]].createdAt ?? new Date(rows.times[row]).toISOString();
        this.#remember({ entity: name, createdAt, score, vector: vector.slice(0, 16) });
        this.outbox.add(name, { norm, outlier: vector, createdAt, extra, score });
      }
      return result.length;
    }, data.length);
    this.totals.collected += data.length;
    this.totals.outliers += found;
  }

  predict({ entity: name, data }: Batch): { entity: string; data: unknown[] | null } {
    const { predictItems, fewestToPredict } = this.settings;
    if (!data?.length) return { entity: name, data: null };
    if (data.length > predictItems)
      throw new Refusal(400, `data items is too large, max allowed len is ${predictItems}`);
    const entity = this.#require(name);
    const predictions = entity.predict(toRows(data));
    if (entity.points < fewestToPredict || predictions.some(({ score }) => Number.isNaN(score))) {
      throw new Refusal(
        409,
        `entity ${preview(name)} is not ready: its ${entity.stored ?? entity.points} points are too few; collect more`,
      );
    }
    this.totals.predicted += data.length;
    const judged = data.map(({ vector, extra = null, createdAt }, i) => {
      return {
        outlier: predictions[i].label === OUTLIER,
        score: predictions[i].score,
        vector,
        extra,
        createdAt: createdAt ?? NO_TIME,
      };
    });
    return { entity: name, data: judged };
  }

  /** By name. `after` continues a listing. */
  list(search: string, after: string | undefined, limit: number): EntitySummary[] {
    const sql = "SELECT * FROM entities WHERE name > ? AND instr(name, ?) ORDER BY name LIMIT ?";
    return this.#summaries(
      sql,
      after === undefined ? "" : JSON.stringify(after),
      JSON.stringify(search).slice(1, -1),
      limit,
    );
  }

  summary(name: string): EntitySummary {
    return this.#summaries("SELECT * FROM entities WHERE name = ?", JSON.stringify(name))[0] ?? this.#unknown(name);
  }

  /** The newest first. */
  events(limit: number): RecentEvent[] {
    return this.database
      .all<{ event: string }>("SELECT event FROM events ORDER BY id DESC LIMIT ?", limit)
      .map(({ event }) => JSON.parse(event));
  }

  series(name: string): SeriesView {
    const recent = this.#require(name).recent ?? this.#unknown(name);
    const all = createMatrix(recent.size, recent.width, recent.toArray());
    const [stamps, scores, thresholds, labels] = [0, 1, 2, 3].map((column) => columnOf(all, column));
    // Points that came with no time share their request's, so they are drawn by position.
    const dated = stamps.every((time, i) => i === 0 || time > stamps[i - 1]);
    const features = Array.from({ length: recent.width - RECENT_LEAD }, (_, j) => RECENT_LEAD + j);
    const recorder = new SeriesRecorder(dated);
    recorder.add({
      data: { ...pickColumns(all, features), times: dated ? stamps : undefined },
      scored: { scores, thresholds },
    });
    const events = [...labels.keys()]
      .filter((row) => labels[row] === 1)
      .map((row): AnomalyEvent => {
        const moment = { row, time: dated ? stamps[row] : Number.NaN };
        return { key: name, start: moment, end: moment, peak: moment, score: scores[row], flaggedRows: 1, blame: [] };
      });
    return recorder.view(events, recent.capacity + 2);
  }

  delete(name: string): Promise<void> {
    return this.commits.write(() => (this.#delete(name) ? undefined : this.#unknown(name)));
  }

  /** Applies the retention by age, and lets idle entities leave memory. */
  async sweep(): Promise<void> {
    const { retentionMs, limits } = this.settings;
    await this.#models.unload(Date.now() - 1000 * limits.idleSeconds);
    if (retentionMs === 0) return;
    const expireBefore = Date.now() - retentionMs;
    await this.commits.write(() => {
      for (const { name } of this.#summaries("SELECT * FROM entities WHERE latest < ?", expireBefore))
        this.#delete(name);
      for (const [name, entity] of this.#models.inMemory()) {
        if (entity.hasOlderThan(expireBefore)) this.#summarise(name, this.#models.apply(name, { expireBefore }).model);
      }
    }, 0);
  }

  unloadAll(): Promise<void> {
    return this.#models.unload(Infinity);
  }

  #configFor(name: string): string {
    const { limits, detectors } = this.settings;
    if (this.count >= limits.entities)
      throw new Refusal(429, `the limit of ${limits.entities} entities is reached; delete some`);
    return JSON.stringify(detectors.find(({ pattern }) => keyMatcher(pattern)(name))?.blueprint.spec);
  }

  #recount(change: number): void {
    this.count += change;
    this.commits.onRollback(() => {
      this.count -= change;
    });
  }

  #delete(name: string): boolean {
    if (!this.#models.delete(name)) return false;
    this.database.run("DELETE FROM entities WHERE name = ?", JSON.stringify(name));
    this.database.run("DELETE FROM events WHERE event -> '$.entity' = ?", JSON.stringify(name));
    this.#recount(-1);
    return true;
  }

  #summarise(name: string, { type, points, stored, outliers, latest }: Entity): void {
    this.database.run(
      "INSERT OR REPLACE INTO entities VALUES (?, ?, ?, ?, ?, ?)",
      JSON.stringify(name),
      type,
      points,
      stored,
      outliers,
      latest,
    );
  }

  #summaries(sql: string, ...values: (string | number)[]): EntitySummary[] {
    return this.database
      .all<EntitySummary>(sql, ...values)
      .map((row) => ({ ...row, name: JSON.parse(row.name), latest: new Date(row.latest).toISOString() }));
  }

  #remember(event: RecentEvent): void {
    const { lastInsertRowid } = this.database.run("INSERT INTO events (event) VALUES (?)", JSON.stringify(event));
    this.database.run("DELETE FROM events WHERE id <= ?", Number(lastInsertRowid) - KEPT_EVENTS);
  }

  #require(name: string): Entity {
    return this.#models.get(name) ?? this.#unknown(name);
  }

  #unknown(name: string): never {
    throw new Refusal(404, `there is no entity ${preview(name)}; collect points for it first`);
  }
}
