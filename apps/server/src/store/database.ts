import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, messageOf } from "@tsad/core";
import { inFile } from "@tsad/io";
import Sqlite from "libsql";
import AsyncSqlite from "libsql/promise";

type Value = string | number | Buffer | null;

/** Entry n takes the schema from version n to n + 1. Add to the list, and never change a released entry. */
const MIGRATIONS = [
  `CREATE TABLE models (
     id INTEGER PRIMARY KEY, kind TEXT NOT NULL, name TEXT NOT NULL, config TEXT NOT NULL, state TEXT, UNIQUE (kind, name));
   CREATE TABLE chunks (model INTEGER NOT NULL, array INTEGER NOT NULL, start INTEGER NOT NULL, total INTEGER NOT NULL, bytes BLOB NOT NULL);
   CREATE INDEX chunks_by_model ON chunks (model);
   CREATE TABLE journal (id INTEGER PRIMARY KEY, model INTEGER NOT NULL, entry TEXT NOT NULL);
   CREATE INDEX journal_by_model ON journal (model, id);
   CREATE TABLE entities (
     name TEXT PRIMARY KEY, detector TEXT NOT NULL, points INTEGER NOT NULL, stored INTEGER, outliers INTEGER NOT NULL, latest REAL NOT NULL) WITHOUT ROWID;
   CREATE TABLE events (id INTEGER PRIMARY KEY, event TEXT NOT NULL);
   CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, target TEXT NOT NULL, entity TEXT NOT NULL, item TEXT NOT NULL);
   CREATE INDEX outbox_by_target ON outbox (target, id);`,
  `CREATE TABLE state (name TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, UNIQUE (name, key));
   CREATE TABLE incidents (serial INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, open INTEGER NOT NULL, incident TEXT NOT NULL);
   CREATE INDEX incidents_by_status ON incidents (open, serial);
   CREATE TABLE refused (id INTEGER PRIMARY KEY AUTOINCREMENT, problem TEXT NOT NULL, entity TEXT NOT NULL, item TEXT NOT NULL);`,
  `CREATE TABLE series (
     id INTEGER PRIMARY KEY AUTOINCREMENT, source TEXT NOT NULL, key TEXT NOT NULL, labels TEXT NOT NULL,
     features TEXT NOT NULL DEFAULT '[]', band INTEGER NOT NULL DEFAULT 0, retired INTEGER NOT NULL DEFAULT 0);
   CREATE INDEX retired_series ON series (id) WHERE retired;
   CREATE TABLE fresh_rows (id INTEGER PRIMARY KEY, shard INTEGER NOT NULL, bytes BLOB NOT NULL);
   CREATE INDEX fresh_rows_by_shard ON fresh_rows (shard);
   CREATE TABLE runs (
     id INTEGER PRIMARY KEY, series INTEGER NOT NULL, first REAL NOT NULL, last REAL NOT NULL, rows INTEGER NOT NULL, bytes BLOB NOT NULL);
   CREATE INDEX runs_by_series ON runs (series, last, first, id, rows);
   CREATE TABLE incident_index (
     id TEXT PRIMARY KEY, source TEXT NOT NULL, open INTEGER NOT NULL, critical INTEGER NOT NULL, size INTEGER NOT NULL,
     score REAL NOT NULL, start REAL NOT NULL, words TEXT NOT NULL);
   CREATE TABLE incident_series (incident TEXT NOT NULL, series INTEGER NOT NULL, start REAL, end REAL, PRIMARY KEY (incident, series)) WITHOUT ROWID;
   CREATE INDEX incidents_by_series ON incident_series (series, start, end);
   CREATE TABLE marks (incident TEXT PRIMARY KEY, kind TEXT NOT NULL, at REAL NOT NULL, note TEXT NOT NULL, silence TEXT, series TEXT NOT NULL);
   CREATE TRIGGER incident_dropped AFTER DELETE ON incidents BEGIN
     DELETE FROM incident_index WHERE id = old.id;
     DELETE FROM incident_series WHERE incident = old.id;
     DELETE FROM marks WHERE incident = old.id;
   END;
   INSERT INTO series (source, key, labels) SELECT 'entities', name, '{"entity":' || name || '}' FROM entities;
   INSERT INTO incident_index SELECT id,
     coalesce('monitor:' || (incident ->> 'monitor'), iif(incident -> '$.series[0].key' IN (SELECT name FROM entities), 'entities', 'series')),
     open, incident ->> 'severity' = 'critical', incident ->> 'seriesCount', coalesce(incident ->> '$.series[0].score', 0),
     coalesce(1000 * unixepoch(incident ->> 'start'), 0), lower(incident) FROM incidents;`,
];

export const SCHEMA_VERSION: number = MIGRATIONS.length;
const PAGE_BYTES = 4096;
/** Syncing more than this takes too long for the main thread. */
const LARGE_COMMIT_BYTES = 2 ** 20;

/** One SQLite file, which this process alone has open. Names are stored as JSON strings, so that any text survives. */
export class Database {
  readonly #connection: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();
  /** About how much the open transaction has written. */
  #written = 0;

  constructor(path: string, mostMegabytes = 0) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      this.#connection = new Sqlite(path);
      this.#connection.exec(`PRAGMA busy_timeout = 1000; PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL; PRAGMA journal_size_limit = ${2 ** 26}; PRAGMA temp_store = MEMORY;`);
      this.#migrate();
      if (mostMegabytes > 0)
        this.#connection.exec(`PRAGMA max_page_count = ${Math.ceil((mostMegabytes * 2 ** 20) / PAGE_BYTES)}`);
    } catch (error) {
      if (/locked/.test(messageOf(error)))
        throw new InputError(`${path} is in use by another process. Stop that one, or give another --data.`);
      if (/not a database/.test(messageOf(error)))
        throw new InputError(`${path} is not a tsad database. Give another --data or SOD_DB_FILE.`);
      throw inFile(path, error);
    }
  }

  run(sql: string, ...values: Value[]): { changes: number; lastInsertRowid: number | bigint } {
    const result = this.#statement(sql).run(values);
    if (result.changes > 0)
      for (const value of values) this.#written += typeof value === "number" ? 8 : (value?.length ?? 0) + 1;
    return result;
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#statement(sql).all(values) as Row[];
  }

  begin(): void {
    this.#connection.exec("BEGIN IMMEDIATE");
    this.#written = 0;
  }

  /** Marks, undoes or ends one piece of work within the transaction. */
  savepoint(verb: "SAVEPOINT" | "ROLLBACK TO" | "RELEASE"): void {
    this.#statement(`${verb} work`).run([]);
  }

  /** All since `begin` is on disk when this settles. Gives whether that was anything. */
  async commit(): Promise<boolean> {
    // The driver's two classes wrap the same native connection, and this one's `exec` runs on another thread.
    if (this.#written > LARGE_COMMIT_BYTES) await AsyncSqlite.prototype.exec.call(this.#connection, "COMMIT");
    else this.#connection.exec("COMMIT");
    return this.#written > 0;
  }

  /** SQLite has rolled back by itself after some failures, such as a full disk. */
  rollBack(): void {
    // Asking a closed connection about its transaction makes the driver abort the process.
    if (this.#connection.open && this.#connection.inTransaction) this.#connection.exec("ROLLBACK");
  }

  /** The driver closes the file only when its statements are collected, so the log is folded in and the lock let go. */
  close(): void {
    try {
      this.#connection.exec(
        "PRAGMA journal_mode = DELETE; PRAGMA locking_mode = NORMAL; SELECT count(*) FROM sqlite_master",
      );
    } finally {
      this.#connection.close();
    }
  }

  #statement(sql: string): Sqlite.Statement {
    const statement = this.#statements.get(sql) ?? this.#connection.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #migrate(): void {
    this.begin();
    try {
      this.#applyMigrations();
      this.#connection.exec("COMMIT");
    } finally {
      this.rollBack();
    }
  }

  #applyMigrations(): void {
    const [{ user_version: version }] = this.all<{ user_version: number }>("PRAGMA user_version");
    if (version > SCHEMA_VERSION)
      throw new InputError(
        `the database has schema version ${version}, and this release reads up to ${SCHEMA_VERSION}. Upgrade tsad.`,
      );
    for (const migration of MIGRATIONS.slice(version)) this.#connection.exec(migration);
    if (version < SCHEMA_VERSION) this.#connection.exec(`PRAGMA user_version = ${SCHEMA_VERSION}`);
  }
}
