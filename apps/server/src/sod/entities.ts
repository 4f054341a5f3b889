import {
  type AnomalyEvent,
  type Blueprint,
  columnOf,
  createMatrix,
  type IsSilenced,
  KeyedDetectors,
  type Matrix,
  OUTLIER,
  type Pipeline,
  type Prediction,
  pickColumns,
  preview,
  type StreamingDetector,
} from "@tsad/core";
import { SeriesRecorder, type SeriesView } from "@tsad/report";
import { keyMatcher } from "@tsad/streaming";
import type { Outbox } from "../alerts/outbox.js";
import type { Learner } from "../console/sources.js";
import { Refusal } from "../refusal.js";
import { isDefaultLof, type Policy, type Settings } from "../settings.js";
import { atOnce, inTimeOrder, paced, type Sliced } from "../slices.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";
import { JournalledModels } from "../store/journalled-models.js";
import { type Storage, StoredPipeline } from "../store/stored-pipeline.js";
import { type Batch, type Item, NO_TIME, readTimes, toRows } from "./bodies.js";
import { type Collected, Entity, type EntityEntry, RECENT_LEAD, type TimedRows } from "./entity.js";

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
  /** Where the detector has them. */
  reason?: string;
  expected?: number;
}

const KEPT_EVENTS = 1000;

/** The SOD protocol, as an adapter on a pipeline whose series are the entities. Each keeps the detector that it started with. */
export class Entities implements Learner {
  count: number;
  /** Since this process started. */
  readonly totals = { collected: 0, predicted: 0, outliers: 0 };
  readonly stored: StoredPipeline;
  readonly #models: JournalledModels<Entity, EntityEntry, Collected | undefined>;
  private readonly database: Database;
  private readonly commits: GroupCommit;

  constructor(
    private readonly settings: Settings,
    private readonly storage: Storage,
    private readonly outbox: Outbox,
    isSilenced: IsSilenced,
  ) {
    const { database, commits, limits } = storage;
    this.database = database;
    this.commits = commits;
    const revive = (config: string, state?: never): Entity => {
      const blueprint = storage.blueprintOf(config) as Blueprint<StreamingDetector>;
      return new Entity(blueprint, isDefaultLof(blueprint), state);
    };
    this.#models = new JournalledModels("entity", database, commits, revive, limits.loadedEntities);
    // The entities hold the detectors, so the pipeline's own stay unused.
    this.stored = new StoredPipeline("entities", new KeyedDetectors(settings.detectors[0].blueprint), storage, {
      name: "entities",
      isSilenced,
    });
    this.count = database.all<{ count: number }>("SELECT count(*) AS count FROM entities")[0].count;
  }

  get loadedCount(): number {
    return this.#models.loadedCount;
  }

  /** Settles once the points, and the alerts for them, are on disk. */
  async collect({ entity: name, data }: Batch): Promise<void> {
    if (!data?.length) return;
    const { limits } = this.settings;
    if (data.length > limits.batchPoints)
      throw new Refusal(413, `a request holds at most ${limits.batchPoints} points`);
    const times = await paced(readTimes(data));
    const found = await this.commits.writeInSlices(() => this.#collect(name, data, times), data.length);
    this.totals.collected += data.length;
    this.totals.outliers += found;
  }

  predict({ entity: name, data }: Batch): { entity: string; data: unknown[] | null } {
    const { predictItems, fewestToPredict, policy } = this.settings;
    if (!data?.length) return { entity: name, data: null };
    if (data.length > predictItems)
      throw new Refusal(400, `data items is too large, max allowed len is ${predictItems}`);
    const entity = this.#require(name);
    const predictions = entity.predict(toRows(data, atOnce(readTimes(data)), [...data.keys()]), policy);
    if (entity.points < fewestToPredict || predictions.some(({ score }) => Number.isNaN(score))) {
      throw new Refusal(
        409,
        `entity ${preview(name)} is not ready: its ${entity.stored ?? entity.points} points are too few; collect more`,
      );
    }
    this.totals.predicted += data.length;
    const judged = data.map(({ vector, extra = null, createdAt }, i) => {
      return {
        outlier: predictions[i].label === OUTLIER && !this.#isTolerated(name, predictions[i], vector),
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
    await this.#models.unload(1000 * limits.idleSeconds);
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
    return this.#models.unload(0);
  }

  learnAfresh(name: string, mark: string, rows: Matrix): void {
    this.#replace(name, rows, { ...this.settings.policy, append: "all" }, () => this.#models.shelve(name, mark));
  }

  takeBack(name: string, mark: string, missed: Matrix): void {
    this.#replace(name, missed, this.settings.policy, () => (this.#models.unshelve(name, mark) ? "" : undefined));
  }

  /** `swap` changes the model, and gives the config for one that is yet to be made. The entity's counts go on. */
  #replace(name: string, { names: _names, ...rows }: Matrix, policy: Policy, swap: () => string | undefined): void {
    const before = this.#models.get(name);
    const config = before && swap();
    if (!before || config === undefined) return;
    const { points, outliers, latest } = before;
    if (rows.rows > 0) this.#models.append(name, { rows: rows as TimedRows, policy }, () => config);
    this.#summarise(name, this.#models.apply(name, { counts: { points, outliers, latest } }, () => config).model);
  }

  #isTolerated(name: string, { score, expected, lower, upper }: Prediction, vector: readonly number[]): boolean {
    const alone = vector.length === 1 && {
      value: vector[0],
      expected: expected?.[0],
      lower: lower?.[0],
      upper: upper?.[0],
    };
    return this.storage.tolerances.covers(this.stored.name, name, { row: vector, score, ...alone });
  }

  /** Gives the number of outliers. */
  *#collect(name: string, items: readonly Item[], times: Float64Array): Sliced<number> {
    const order = yield* inTimeOrder(
      items.map((_, index) => index),
      times,
    );
    const known = this.#models.get(name);
    // A refusal within the delivery would make the pipeline read all its state again.
    known?.checkWidth(items[0].vector.length);
    const config = known ? undefined : this.#configFor(name);
    const before = known?.outliers ?? 0;
    if (!known) this.#recount(1);
    const labels = { entity: name };
    const isSilenced = (place: number): boolean => this.stored.isSilenced(labels, times[order[place]]);
    yield* this.stored.deliver(order.length, (pipeline, start, end) => {
      for (let from = start, to = start; from < end; from = to) {
        while (to < end && isSilenced(to) === isSilenced(from)) to++;
        const indices = order.slice(from, to);
        const own = indices.map((index) => items[index]);
        this.#step(pipeline, name, own, toRows(items, times, indices), isSilenced(from), config);
      }
    });
    const entity = this.#require(name);
    this.#summarise(name, entity);
    yield* this.#models.compact(name);
    return entity.outliers - before;
  }

  #step(
    pipeline: Pipeline,
    name: string,
    items: readonly Item[],
    rows: TimedRows,
    isSilenced: boolean,
    config?: string,
  ): void {
    const entry = { rows, policy: this.settings.policy, ...(isSilenced && { isSilenced }) };
    const { scored, features, norms } = this.#models.append(name, entry, () => config as string).result as Collected;
    // With one value there is nothing to choose between, so it is to blame even where the detector does not explain.
    const explain: typeof scored.explain = (row) =>
      scored.explain(row) ?? (rows.width === 1 ? { shares: Float64Array.of(1) } : undefined);
    const setAside = isSilenced ? new Uint8Array(rows.rows).fill(1) : undefined;
    const part = {
      key: name,
      labels: { entity: name },
      data: rows,
      features,
      scored: { ...scored, explain },
      setAside,
    };
    const [judged] = pipeline.conclude([{ data: rows }], [part]).series;
    for (const [row, norm] of norms) {
      if (judged.scored.labels[row] !== OUTLIER) continue;
      const { vector, extra = null } = items[row];
      const createdAt = items[row].createdAt ?? new Date(rows.times[row]).toISOString();
      const score = scored.scores[row];
      const { reason, expected, shares = [] } = scored.explain(row) ?? {};
      const banded = scored.expected?.[shares.indexOf(Math.max(...shares) as never)]?.[row];
      const event = { entity: name, createdAt, score, vector: vector.slice(0, 16), reason };
      this.#remember({ ...event, expected: expected ?? (Number.isFinite(banded) ? banded : undefined) });
      this.outbox.addOutlier(name, { norm, outlier: vector, createdAt, extra, score });
    }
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
    this.#models.deleteShelved(name);
    this.stored.forget(name);
    this.storage.history.erase(this.stored.name, name);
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
