import { mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { DAY, InputError, messageOf } from "@tsad/core";
import Sqlite from "libsql";
import { BATCH_ROWS, bind, type Connecting, type Connection, type RowBatch, type SqlValue } from "./database.js";

/** The driver waits for a lock on this thread, so it waits briefly and is asked again. */
const BUSY_MS = 20;

const isBusy = (error: unknown): boolean => /locked|busy/i.test(messageOf(error));

function explained(error: unknown): Error {
  return new (isBusy(error) ? Error : InputError)(`SQLite says: ${messageOf(error)}.`);
}

export async function connectSqlite({ database, readOnly, timeoutMs, signal }: Connecting): Promise<Connection> {
  // The driver would create a file that is not there.
  if (readOnly && !statSync(database, { throwIfNoEntry: false })?.isFile())
    throw new InputError("there is no such file. Check the path.");
  if (!readOnly) mkdirSync(dirname(database), { recursive: true });
  const connection = new Sqlite(database);
  connection.exec(`PRAGMA busy_timeout = ${BUSY_MS}; PRAGMA query_only = ${readOnly}`);

  async function whenFree<Result>(work: () => Result): Promise<Result> {
    for (const deadline = Date.now() + timeoutMs; ; await nextTurn()) {
      signal?.throwIfAborted();
      try {
        return work();
      } catch (error) {
        if (connection.inTransaction) connection.exec("ROLLBACK");
        if (!isBusy(error) || Date.now() > deadline) throw explained(error);
      }
    }
  }

  async function* select(query: string, since: SqlValue): AsyncGenerator<RowBatch> {
    const [text, values] = bind(query, since, "?");
    const { names, rows } = await whenFree(() => {
      // As a subquery it can be nothing but a SELECT.
      const statement = connection.prepare(`SELECT * FROM (${text}\n)`).raw(true).safeIntegers(true);
      // Taking the read lock here keeps a writer from failing the query half-way.
      connection.exec("BEGIN; SELECT count(*) FROM sqlite_master");
      return { names: statement.columns().map(({ name }) => name), rows: statement.iterate(values) };
    });
    let batch: unknown[][] = [];
    try {
      for (const row of rows) {
        if (batch.push(row as unknown[]) < BATCH_ROWS) continue;
        yield { names, rows: batch };
        batch = [];
        await nextTurn();
      }
    } catch (error) {
      throw explained(error);
    }
    if (batch.length > 0) yield { names, rows: batch };
  }

  const execute = (statement: string, rows?: readonly SqlValue[][]): Promise<void> =>
    whenFree(() => {
      if (!rows) return void connection.exec(statement);
      if (rows.length === 0) return;
      connection.exec("BEGIN IMMEDIATE");
      const insert = connection.prepare(statement.replace("VALUES ?", `VALUES (${rows[0].map(() => "?")})`));
      for (const row of rows) insert.run(row);
      connection.exec("COMMIT");
    });

  async function close(): Promise<void> {
    if (connection.inTransaction) connection.exec("ROLLBACK");
    connection.close();
  }

  return { lowerBound, select, execute, close };
}

/** SQLite compares times as text. The date of the day before comes before every ISO spelling in every zone. */
function lowerBound(time: number): string {
  return new Date(time - DAY).toISOString().slice(0, 10);
}
