// What the SQL source and sink need of a database. A driver loads only when it is used.
import { resolve } from "node:path";
import { type OpenContext, type Static, secretFrom, Type } from "@tsad/core";

export type SqlValue = string | number | null;

export interface RowBatch {
  names: string[];
  rows: unknown[][];
}

export interface Connection {
  /** A time in a form that compares with the database's own. It may be earlier. */
  lowerBound(time: number): SqlValue;
  /** Runs a query that cannot write, with a value for its `:since`. */
  select(query: string, since: SqlValue): AsyncGenerator<RowBatch>;
  /** Runs a statement once for each list of values, in one transaction. `VALUES ?` stands for the list. */
  execute(statement: string, rows?: readonly SqlValue[][]): Promise<void>;
  close(): Promise<void>;
}

export interface Connecting {
  database: string;
  password?: string;
  readOnly: boolean;
  timeoutMs: number;
  zone?: string;
  signal?: AbortSignal;
}

export const BATCH_ROWS = 8192;

export const databaseOptions = Type.Object({
  database: Type.String({
    minLength: 1,
    description: "An SQLite file, or an address such as postgres://user@host/name.",
  }),
  secretEnv: Type.Optional(
    Type.String({
      minLength: 1,
      description: "The environment variable that holds the password. Defaults to PGPASSWORD.",
    }),
  ),
  timeoutMs: Type.Integer({
    default: 60_000,
    minimum: 1,
    maximum: 3.6e6,
    description: "How long to wait for PostgreSQL's answer, or for SQLite's lock.",
  }),
});

export type DatabaseOptions = Static<typeof databaseOptions>;

const isPostgres = (database: string): boolean => /^postgres(?:ql)?:\/\//i.test(database);

/** For a part's `check`. */
export function databaseProblem(database: string): string | undefined {
  if (!isPostgres(database))
    return /^[a-z][\w+]+:\/\//i.test(database)
      ? "database must be an SQLite file or start with postgres://."
      : undefined;
  return /^[^/]*\/\/[^/:@]*:[^/]*@|[?&](?:ssl)?password=/.test(database)
    ? "database holds a password. Put it in PGPASSWORD, or in the variable that secretEnv names."
    : undefined;
}

/** Reads the secret at once, so that a missing one shows before any work. */
export function connector(
  { database, secretEnv, timeoutMs }: DatabaseOptions,
  { directory = "", zone }: OpenContext,
  readOnly: boolean,
): (signal?: AbortSignal) => Promise<Connection> {
  const settings = { password: secretFrom("secretEnv", secretEnv), readOnly, timeoutMs, zone };
  return async (signal) =>
    isPostgres(database)
      ? (await import("./postgres.js")).connectPostgres({ ...settings, database, signal })
      : (await import("./sqlite.js")).connectSqlite({ ...settings, database: resolve(directory, database), signal });
}

/** Quoted text, quoted names, comments and casts, in which a colon starts no parameter; and then a parameter. */
const TOKENS =
  /\b[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|--.*|\/\*[\s\S]*?\*\/|\$(\w*)\$[\s\S]*?\$\1\$|::\w+|([:$@]since|[$?]1)\b/g;

/** Numbers each `:since` or `$1` of a query. The value never becomes part of its text. */
export function bind(query: string, since: SqlValue, mark: "$" | "?"): [string, SqlValue[]] {
  const values: SqlValue[] = [];
  // Each use gets its own number, because PostgreSQL gives a parameter one type.
  const text = query.replace(TOKENS, (token, _tag, parameter?: string) =>
    parameter ? `${mark}${values.push(since)}` : token,
  );
  return [text.replace(/[;\s]+$/, ""), values];
}
