import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, messageOf } from "@tsad/core";
import { inFile } from "@tsad/io";
import Sqlite from "libsql";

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
];

export const SCHEMA_VERSION: number = MIGRATIONS.length;
const PAGE_BYTES = 4096;

/** One SQLite file, which this process alone has open. Names are stored as JSON strings, so that any text survives. */
export class Database {
  readonly #connection: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();

  constructor(path: string, mostMegabytes = 0) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      this.#connection = new Sqlite(path);
      this.#connection.exec(`PRAGMA busy_timeout = 1000; PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL; PRAGMA journal_size_limit = ${2 ** 26}; PRAGMA temp_store = MEMORY;`);
      this.transaction(() => this.#migrate());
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
    return this.#statement(sql).run(values);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#statement(sql).all(values) as Row[];
  }

  /** All of `work` is on disk when this returns, or none of it. */
  transaction(work: () => void): void {
    this.#connection.exec("BEGIN IMMEDIATE");
    try {
      work();
      this.#connection.exec("COMMIT");
    } catch (error) {
      // SQLite has rolled back by itself after some failures, such as a full disk.
      if (this.#connection.inTransaction) this.#connection.exec("ROLLBACK");
      throw error;
    }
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
    const [{ user_version: version }] = this.all<{ user_version: number }>("PRAGMA user_version");
    if (version > SCHEMA_VERSION)
      throw new InputError(
        `the database has schema version ${version}, and this release reads up to ${SCHEMA_VERSION}. Upgrade tsad.`,
      );
    for (const migration of MIGRATIONS.slice(version)) this.#connection.exec(migration);
    if (version < SCHEMA_VERSION) this.#connection.exec(`PRAGMA user_version = ${SCHEMA_VERSION}`);
  }
}
