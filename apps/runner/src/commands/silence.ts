import { InputError, type Labels, messageOf, parseDuration } from "@tsad/core";
import { urlProblem } from "@tsad/io";
import type { Command } from "commander";
import { print, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags {
  url: string;
  for?: string;
  start?: string;
  until?: string;
  comment?: string;
  all?: boolean;
  list?: boolean;
  end?: string;
}

type Listed = Record<"id" | "status" | "start" | "end" | "comment", string> & { labels: Labels };

const TIMEOUT_MS = 60_000;

async function call<Reply>(base: string, method: string, path: string, body?: object): Promise<Reply> {
  const problem = urlProblem(base);
  if (problem) throw new InputError(`--${problem}`);
  const token = process.env.TSAD_TOKEN?.trim();
  const reply = await fetch(base.replace(/\/+$/, "") + path, {
    method,
    headers: {
      ...(body && { "content-type": "application/json" }),
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: body && JSON.stringify(body),
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error) => {
    throw new Error(
      `${base} did not answer (${messageOf(error.cause ?? error)}). Start tsad watch, or give its --url.`,
    );
  });
  const answer = (await reply.json().catch(() => undefined)) as (Reply & { error?: string }) | undefined;
  if (reply.ok && answer) return answer;
  const remedy = reply.status === 401 ? " Set TSAD_TOKEN." : "";
  const message = `${base} answered ${reply.status}: ${answer?.error ?? "this is no tsad service"}.${remedy}`;
  throw reply.status < 500 ? new InputError(message) : new Error(message);
}

function labelsOf(pairs: readonly string[]): Labels {
  const entries = pairs.map((pair) => {
    const [, name, value] = /^([^=!~]+)=(?!~)(.*)$/s.exec(pair) ?? [];
    if (!name) throw new InputError(`${pair} is no label. Write it as name=value, such as job=api or "host=web-*".`);
    return [name, value];
  });
  const labels = Object.fromEntries(entries);
  if (Object.keys(labels).length < pairs.length)
    throw new InputError("A label is given twice. Make a silence for each value.");
  return labels;
}

async function list(url: string): Promise<void> {
  const { data } = await call<{ data: Listed[] }>(url, "GET", "/silences");
  const rows = data
    .filter(({ status }) => status !== "expired")
    .map(({ id, start, end, labels, comment }) => {
      const pairs = Object.entries(labels).map((pair) => pair.join("="));
      return [id, start, end, pairs.join(" ") || "(all)", comment];
    });
  print(rows.length > 0 ? formatTable([["silence", "start", "end", "labels", "comment"], ...rows]) : "No silences.");
}

async function silence(pairs: string[], flags: Flags): Promise<void> {
  const { url, start, until, comment } = flags;
  if (flags.list) return list(url);
  if (flags.end !== undefined) return void (await call(url, "DELETE", `/silences/${encodeURIComponent(flags.end)}`));
  if (pairs.length > 0 === (flags.all === true)) throw new InputError("Give either labels, such as job=api, or --all.");
  if ((flags.for === undefined) === (until === undefined))
    throw new InputError("Give either --for, such as 30m, or --until.");
  if (flags.for !== undefined) parseDuration(flags.for);
  const asked = { labels: labelsOf(pairs), start, end: until, duration: flags.for, comment };
  const { id, end } = await call<Listed>(url, "POST", "/silences", asked);
  say(`Silenced until ${end}.`);
  print(id);
}

export function define(command: Command): void {
  command
    .argument(
      "[label=value...]",
      'a series must have them all; "*" in a value is any text, and monitor=NAME is a monitor',
    )
    .option("--for <duration>", "how long, such as 30m; prints the silence's id")
    .option("--until <time>", "or its end, in ISO 8601")
    .option("--start <time>", "when it begins (default: now)")
    .option("--comment <text>", "why")
    .option("--all", "every series")
    .option("--list", "list the silences that have not ended")
    .option("--end <id>", "end one now")
    .option("--url <url>", "the service, whose token is read from TSAD_TOKEN", "http://127.0.0.1:8787")
    .action(silence);
}
