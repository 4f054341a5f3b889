import { type Incident, lowerBound, type SeriesPart } from "@tsad/core";
import { timeOf } from "../moments.js";
import type { Sliced } from "../slices.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";
import { Catalogue, type Recorded } from "./catalogue.js";
import { FreshRows, HEADER_BYTES, shardOf } from "./fresh-rows.js";
import { decodeRows, encodeRows, rowBytesOf, type StoredRows, timesIn } from "./row-codec.js";
import { addRuns, readRuns, type Stretch, trimRuns } from "./runs.js";

/** What a list shows of a series' last row. The figures are those of its first feature. */
export interface Latest {
  time: number;
  value: number;
  expected: number;
  /** The score as a multiple of its threshold. */
  excess: number;
}

interface Opened {
  catalogue: Catalogue;
  fresh: FreshRows;
  /** Of the series that someone has asked about. */
  latest: Map<number, Latest>;
  /** By series, the rows that were added since it was last trimmed. */
  untrimmed: Map<number, number>;
  due: Set<Recorded>;
}

/** After all rows. */
export const END = Number.MAX_VALUE;
const TRIM_EVERY_ROWS = 256;
const BACKLOG_BYTES = 2 ** 19;

const featuresOf = ({ data }: SeriesPart): readonly string[] =>
  data.names ?? Array.from({ length: data.width }, (_, j) => `x${j}`);

function fits({ features, hasBand }: Recorded, { data, scored }: SeriesPart): boolean {
  if (features.length !== data.width || (scored.expected && !hasBand)) return false;
  return data.names?.every((name, j) => name === features[j]) ?? true;
}

/** Each series' values, bands and scores, for the console. Whatever changes it works within a commit. */
export class History {
  #opened: Opened | undefined;

  constructor(
    private readonly database: Database,
    private readonly commits: GroupCommit,
    readonly retentionMs: number,
  ) {}

  get catalogue(): Pick<Catalogue, "of" | "get"> {
    return this.#open().catalogue;
  }

  /** `flush` must follow within the same piece of work. */
  add(source: string, part: SeriesPart): void {
    const { key, labels = {}, data, scored } = part;
    if (data.rows === 0 || !data.times) return;
    const { catalogue, fresh, latest } = this.#change();
    let series = catalogue.of(source).get(key);
    if (!series || !fits(series, part)) {
      this.retire(source, key);
      series = catalogue.add({ source, key, labels, features: featuresOf(part), hasBand: Boolean(scored.expected) });
    }
    fresh.add(series.id, encodeRows(part, series, HEADER_BYTES));
    if (!latest.has(series.id)) return;
    const row = data.rows - 1;
    latest.set(series.id, {
      time: data.times[row],
      value: data.values[row * data.width],
      expected: scored.expected?.[part.features.indexOf(series.features[0])]?.[row] ?? Number.NaN,
      excess: scored.scores[row] / scored.thresholds[row],
    });
  }

  /** Whether so much waits for `flush` that writing it at once would hold up the service. */
  get isBacklogged(): boolean {
    return (this.#opened?.fresh.pendingBytes ?? 0) > BACKLOG_BYTES;
  }

  *flush(): Sliced {
    for (const shard of this.#opened?.fresh.pendingShards ?? []) {
      if (!this.#open().fresh.write(shard)) this.#sortOut(shard);
      yield;
    }
  }

  /** Applies the retention to the series that have grown. Call it when their incidents are known. */
  *expire(): Sliced {
    for (const series of this.#opened?.due ?? []) {
      this.#opened?.due.delete(series);
      trimRuns(this.database, series, this.retentionMs);
      yield;
    }
  }

  /** Drops all rows of a series but those around its incidents. */
  retire(source: string, key: string): void {
    const series = this.catalogue.of(source).get(key);
    if (!series) return;
    const { catalogue, latest, untrimmed } = this.#change();
    this.#sortOut(shardOf(series.id));
    catalogue.retire(series);
    latest.delete(series.id);
    untrimmed.delete(series.id);
    trimRuns(this.database, { ...series, isRetired: true }, 0);
  }

  retireAll(source: string): void {
    for (const key of [...this.catalogue.of(source).keys()]) this.retire(source, key);
  }

  /** Drops all rows of a retired series, those around its incidents too. */
  erase(source: string, key: string): void {
    const named = "SELECT id FROM series WHERE retired AND source = ? AND key = ?";
    for (const table of ["incident_series", "runs"])
      this.database.run(`DELETE FROM ${table} WHERE series IN (${named})`, source, JSON.stringify(key));
  }

  /** Keeps the rows around an incident for as long as that is kept. */
  keepFor(source: string, { id, series, reason }: Incident): void {
    const known = this.catalogue.of(source);
    const spans = series.map(({ key, start, end }) => [known.get(key)?.id, timeOf(start), timeOf(end)]);
    this.database.run(
      `INSERT OR REPLACE INTO incident_series SELECT ?, value ->> 0, value ->> 1, value ->> 2
       FROM json_each(?) WHERE value ->> 0 IS NOT NULL`,
      id,
      JSON.stringify(spans),
    );
    // A series that was forgotten meanwhile is no longer known by its key.
    if (series.every(({ end }) => end !== null))
      this.database.run("UPDATE incident_series SET end = start WHERE incident = ? AND end IS NULL", id);
    if (reason !== "no data" || series.every(({ key }) => known.has(key))) return;
    // Where pods come and go all day, their last rows would fill the disk. The one that the incident shows first stays.
    this.database.run(
      "DELETE FROM incident_series WHERE incident = ? AND series IN (SELECT id FROM series WHERE retired AND key != ?)",
      id,
      JSON.stringify(series[0].key),
    );
    this.trim();
  }

  /** By key: the series as they were when the incident had them. */
  seriesOf(incident: string, keys: readonly string[]): Map<string, Recorded> {
    const kept = this.database.all<{ id: number }>(
      `SELECT series.id FROM incident_series JOIN series ON series.id = incident_series.series
       WHERE incident = ? AND key IN (SELECT value FROM json_each(?)) ORDER BY series.id`,
      incident,
      JSON.stringify(keys.map((key) => JSON.stringify(key))),
    );
    return new Map(kept.flatMap(({ id }) => this.catalogue.get(id) ?? []).map((series) => [series.key, series]));
  }

  /** Drops the retired series that no incident has any more. */
  trim(): void {
    const unused = "SELECT id FROM series WHERE retired AND id NOT IN (SELECT series FROM incident_series)";
    this.database.run(`DELETE FROM runs WHERE series IN (${unused})`);
    this.database.run(`DELETE FROM series WHERE id IN (${unused})`);
  }

  /** In time order. */
  read(series: Recorded, stretch: Stretch): StoredRows {
    const { from, to, before = 0, after = 0 } = stretch;
    const bytes = Buffer.concat([...readRuns(this.database, series, stretch), ...this.#open().fresh.read(series.id)]);
    let times = timesIn(bytes, series);
    const order = new Int32Array(times.length).map((_, row) => row);
    if (times.some((time, row) => time < times[row - 1])) {
      order.sort((a, b) => times[a] - times[b] || a - b);
      times = times.toSorted();
    }
    const end = times.findLastIndex((time) => time <= to) + 1;
    return decodeRows(bytes, series, order.subarray(Math.max(0, lowerBound(times, from) - before), end + after));
  }

  /** The first time that is kept. */
  startOf(series: Recorded): number | undefined {
    return this.read(series, { from: -END, to: -END, after: 1 }).data.times[0];
  }

  latestOf(series: Recorded): Latest | undefined {
    const { fresh, latest } = this.#open();
    if (latest.has(series.id)) return latest.get(series.id);
    const size = rowBytesOf(series);
    const sql = "SELECT substr(bytes, -?) AS bytes FROM runs WHERE series = ? ORDER BY last DESC LIMIT 1";
    const stored = (): Buffer[] =>
      this.database.all<{ bytes: ArrayBuffer }>(sql, size, series.id).map(({ bytes }) => Buffer.from(bytes));
    const bytes = fresh.read(series.id).at(-1) ?? stored()[0];
    if (!bytes) return undefined;
    const { data, band, scores, thresholds } = decodeRows(bytes, series, [bytes.length / size - 1]);
    const expected = band?.expected[0][0] ?? Number.NaN;
    const last = { time: data.times[0], value: data.values[0], expected, excess: scores[0] / thresholds[0] };
    if (!series.isRetired) latest.set(series.id, last);
    return last;
  }

  #sortOut(shard: number): void {
    const { catalogue, fresh, untrimmed, due } = this.#open();
    for (const [id, pieces] of fresh.take(shard)) {
      const series = catalogue.get(id) as Recorded;
      const bytes = Buffer.concat(pieces);
      addRuns(this.database, series, bytes);
      // A process that runs for one poll must trim too.
      const rows = (untrimmed.get(id) ?? TRIM_EVERY_ROWS) + bytes.length / rowBytesOf(series);
      if (rows >= TRIM_EVERY_ROWS) due.add(series);
      untrimmed.set(id, rows >= TRIM_EVERY_ROWS ? 0 : rows);
    }
  }

  #open(): Opened {
    const { database } = this;
    this.#opened ??= {
      catalogue: new Catalogue(database),
      fresh: new FreshRows(database),
      latest: new Map(),
      untrimmed: new Map(),
      due: new Set(),
    };
    return this.#opened;
  }

  #change(): Opened {
    this.commits.onRollback(this.#close);
    return this.#open();
  }

  /** After a rollback only the disk is known to be right. */
  readonly #close = (): void => {
    this.#opened = undefined;
  };
}
