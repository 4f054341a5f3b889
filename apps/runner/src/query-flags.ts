// The flags that make a source of a Prometheus or SQL query, for `detect` and `watch`.
import { type Blueprint, blueprintOf, InputError, type Registry, type Source } from "@tsad/core";
import { Prometheus, SqlSource } from "@tsad/io";
import type { Command } from "commander";
import { optionsOf } from "./flags.js";

export interface QueryFlags {
  prometheus?: string;
  query?: string;
  every?: string;
  history?: string;
  delay?: string;
}

export function addQueryFlags(command: Command): Command {
  return command
    .optionsGroup("Queries:")
    .option(
      "--prometheus <url>",
      "read from Prometheus, VictoriaMetrics, Thanos or Mimir, at the step of --every (default: 1m)",
    )
    .option("--query <text>", "PromQL; or SQL, where the input is an SQLite file or a postgres:// address")
    .option("--history <duration>", "how far back to read (default: 14d, or 400 steps if longer)")
    .option("--delay <duration>", "how long to wait for late samples (default: one step)")
    .option("--secret-env <name>", "the environment variable that holds the source's token or password")
    .option("--username <name>", "for basic authentication with Prometheus")
    .option("--tenant <name>", "sent as X-Scope-OrgID")
    .option("--ca-file <file>", "PEM certificates to trust for Prometheus");
}

/** A password in the address goes where the driver looks for one, and so stays out of the spec and of messages. */
function withoutPassword(database: string): string {
  const url = /^postgres(?:ql)?:/i.test(database) && URL.canParse(database) ? new URL(database) : undefined;
  if (!url?.password) return database;
  process.env.PGPASSWORD = decodeURIComponent(url.password);
  url.password = "";
  return url.href;
}

/** The source that the flags describe, if they describe one. */
export function queriedSource(
  inputs: readonly string[],
  flags: QueryFlags,
  registry: Registry,
): Blueprint<Source> | undefined {
  const { prometheus, query } = flags;
  if (query === undefined) {
    if (prometheus !== undefined) throw new InputError("--prometheus needs a --query.");
    if (inputs.some((input) => /^postgres(?:ql)?:\/\//i.test(input)))
      throw new InputError("A database needs a --query.");
    const needless = (["history", "delay"] as const).find((name) => flags[name] !== undefined);
    if (needless) throw new InputError(`--${needless} belongs to a --query. Leave it out.`);
    return undefined;
  }
  if (inputs.length !== (prometheus === undefined ? 1 : 0))
    throw new InputError("--query needs one place to run: --prometheus, an SQLite file or a postgres:// address.");
  if (prometheus !== undefined)
    return blueprintOf(Prometheus(optionsOf(Prometheus.options, { ...flags, url: prometheus }, registry)));
  return blueprintOf(
    SqlSource(optionsOf(SqlSource.options, { ...flags, database: withoutPassword(inputs[0]) }, registry)),
  );
}

/** With a query, `every` is the step. It makes buckets too only where `aggregate` says how. */
export function withoutStep<Options extends object>(options: Options): Options {
  const { every: _step, ...others } = options as Options & { every?: unknown };
  return "aggregate" in options ? options : (others as Options);
}
