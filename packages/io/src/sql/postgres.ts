import { InputError, messageOf, Zone } from "@tsad/core";
import pg from "pg";
import { BATCH_ROWS, bind, type Connecting, type Connection, type RowBatch, type SqlValue } from "./database.js";

const { BOOL, INT2, INT4, FLOAT4, FLOAT8 } = pg.types.builtins;
/** The protocol counts parameters in 16 bits. */
const MOST_PARAMETERS = 30_000;
/** The classes of SQLSTATE that are a mistake in the query or the login, and not of the moment. */
const USERS_MISTAKE = /^(?:0A|22|25|28|3D|42)/;

/** All else stays text. The driver would read a date in the zone of this process, and round a long id. */
function getTypeParser(type: number): (text: string) => unknown {
  if (type === BOOL) return (text) => text === "t";
  return [INT2, INT4, FLOAT4, FLOAT8].includes(type) ? Number : String;
}

function explained(error: unknown): Error {
  const { code = "" } = error as { code?: string };
  const message = messageOf(error) || code;
  return USERS_MISTAKE.test(code)
    ? new InputError(`PostgreSQL says: ${message}.`)
    : new Error(`PostgreSQL failed: ${message}.`);
}

export async function connectPostgres(settings: Connecting): Promise<Connection> {
  const { database, password, timeoutMs, zone, signal } = settings;
  const client = new pg.Client({
    connectionString: database,
    connectionTimeoutMillis: timeoutMs,
    query_timeout: timeoutMs + 1000,
    fallback_application_name: "tsad",
    types: { getTypeParser },
  });
  // The address would override a password among the options.
  if (password !== undefined) client.password = password;
  // A connection that breaks while idle fails the next query.
  client.on("error", () => {});
  const close = async (): Promise<void> => {
    signal?.removeEventListener("abort", close);
    await client.end().catch(() => {});
  };
  signal?.addEventListener("abort", close);
  // The extended protocol takes one statement, so a query cannot end its read-only transaction and go on.
  const run = (text: string, values: SqlValue[] = []): Promise<pg.QueryArrayResult> =>
    client
      .query({ text, values, rowMode: "array", queryMode: "extended" } as pg.QueryArrayConfig)
      .catch((error) => Promise.reject(explained(error)));
  await client.connect().catch(async (error) => {
    await close();
    throw explained(error);
  });

  async function* select(query: string, since: SqlValue): AsyncGenerator<RowBatch> {
    const [text, values] = bind(query, since, "$");
    await run("BEGIN READ ONLY");
    // Settings of the transaction, unlike those of the session, also hold behind a pooler.
    await run(
      "SELECT set_config('TimeZone', $1, true), set_config('DateStyle', 'ISO', true), set_config('statement_timeout', $2, true)",
      [zone ?? "UTC", String(timeoutMs)],
    );
    await run(`DECLARE tsad NO SCROLL CURSOR FOR ${text}`, values);
    for (;;) {
      const { fields, rows } = await run(`FETCH ${BATCH_ROWS} FROM tsad`);
      if (rows.length > 0) yield { names: fields.map(({ name }) => name), rows };
      if (rows.length < BATCH_ROWS) return;
    }
  }

  async function execute(statement: string, rows?: readonly SqlValue[][]): Promise<void> {
    if (!rows) return void (await run(statement));
    const atOnce = Math.floor(MOST_PARAMETERS / (rows[0]?.length ?? 1));
    await run("BEGIN");
    for (let start = 0; start < rows.length; start += atOnce) {
      const values: SqlValue[] = [];
      // PostgreSQL's text cannot hold a zero byte.
      const mark = (value: SqlValue): string =>
        `$${values.push(typeof value === "string" ? value.replaceAll("\0", "") : value)}`;
      const lists = rows.slice(start, start + atOnce).map((row) => `(${row.map(mark)})`);
      await run(
        statement.replace("VALUES ?", () => `VALUES ${lists}`),
        values,
      );
    }
    await run("COMMIT");
  }

  // With its offset, a time fits a column with a zone; one without takes the clock time as it stands.
  const lowerBound = (time: number): string =>
    zone === undefined ? new Date(time).toISOString() : Zone.of(zone).format(time);
  return { lowerBound, select, execute, close };
}
