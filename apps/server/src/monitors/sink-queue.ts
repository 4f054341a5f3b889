import { createHash } from "node:crypto";
import {
  type AnomalyEvent,
  type Blueprint,
  type Incident,
  MINUTE,
  messageOf,
  type OpenContext,
  type ScoredBlock,
  type Sink,
  type Writer,
} from "@tsad/core";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";
import { fromText, packBlock, type Queued, toOutcome, toText } from "./queued-outcome.js";

export interface SinkReport {
  type: string;
  waiting: number;
  problem?: string;
}

const MOST_WAITING_BYTES = 2 ** 28;
const ROUND = { items: 100, bytes: 2 ** 22 };
/** A message that has waited this long gives way to a later one about the same incident. */
const STALE_MS = 5 * MINUTE;
const NOTICE_SHOWN_MS = 10 * MINUTE;
/** The options that say where a sink delivers. Any other may change while its queue stays. */
const DESTINATION = ["url", "urlEnv", "database", "bucket", "table", "path", "topic", "content", "tenant", "labels"];

/** A hash, because an address is often a secret. */
export function queueName(monitor: string, { part, options }: Blueprint<Sink>): string {
  const destination = JSON.stringify([monitor, part.type, ...DESTINATION.map((name) => options[name])]);
  return createHash("sha256").update(destination).digest("base64url");
}

/** What a monitor has for one sink. It is stored with the rows that caused it, and waits until the sink has it. */
export class SinkQueue {
  readonly sink: Sink;
  readonly name: string;
  #writer: Writer | undefined;
  #waiting = { items: 0, bytes: 0 };
  #failure: string | undefined;
  #notice: { message: string; at: number } | undefined;

  constructor(
    private readonly blueprint: Blueprint<Sink>,
    private readonly context: OpenContext & Required<Pick<OpenContext, "monitor" | "notice">>,
    private readonly database: Database,
    private readonly commits: GroupCommit,
  ) {
    this.sink = blueprint.build();
    this.name = queueName(context.monitor.name, blueprint);
    this.recount();
  }

  report(): SinkReport {
    const notice = this.#notice && Date.now() - this.#notice.at < NOTICE_SHOWN_MS ? this.#notice.message : undefined;
    return { type: this.blueprint.part.type, waiting: this.#waiting.items, problem: this.#failure ?? notice };
  }

  takes(content: Sink["content"]): boolean {
    return (this.sink.content ?? content) === content;
  }

  /** Within a commit. */
  addRows(blocks: readonly ScoredBlock[], events: readonly AnomalyEvent[]): void {
    const oldest = Date.now() - (this.sink.maxAgeMs ?? Infinity);
    for (const block of this.takes("rows") ? blocks : []) {
      const packed = packBlock(block, oldest);
      if (packed) this.#add({ block: packed });
    }
    if (this.takes("events") && events.length > 0) this.#add({ events });
  }

  /** Within a commit. */
  addIncident(incident: Incident): void {
    if (this.takes("incidents")) this.#add({ incident });
  }

  /** Within a commit. A sink that is new to a monitor hears of what is open. */
  introduce(open: readonly Incident[]): void {
    if (this.#waiting.items > 0) return;
    const known = new Set(this.#delivered().map(({ id }) => id));
    for (const incident of open) if (!known.has(incident.id)) this.addIncident({ ...incident, change: "opened" });
  }

  /** Sends all that waits. After a failure the rest stays, and the next call opens the sink again. */
  async deliver(signal: AbortSignal): Promise<void> {
    try {
      this.#writer ??= await this.#open();
      while (this.#waiting.items > 0 && !signal.aborted) await this.#deliverRound(this.#writer, signal);
      this.#failure = undefined;
    } catch (error) {
      if (signal.aborted) return;
      this.#failure = messageOf(error);
      await Promise.allSettled([this.#writer?.abort?.()]);
      this.#writer = undefined;
      throw error;
    }
  }

  async close(): Promise<void> {
    const writer = this.#writer;
    this.#writer = undefined;
    await writer?.close?.();
  }

  async #open(): Promise<Writer> {
    const notice = (message: string): void => {
      this.#notice = { message, at: Date.now() };
      this.context.notice(message);
    };
    const writer = await this.sink.open({ ...this.context, notice });
    writer.resume?.(this.#delivered());
    return writer;
  }

  async #deliverRound(writer: Writer, signal: AbortSignal): Promise<void> {
    // An item of a transaction that is still open may yet be undone.
    await this.commits.settled();
    if (signal.aborted) return;
    const round = this.#nextRound();
    for (const [place, { id, queued }] of round.entries()) {
      const { incident, at } = queued;
      const isSuperseded =
        incident &&
        Date.now() - at > STALE_MS &&
        round.slice(place + 1).some((later) => later.queued.incident?.id === incident.id);
      if (!isSuperseded) await writer.write(toOutcome(queued));
      // Rows may arrive twice unharmed, and a message to a person should not.
      if (!incident && place < round.length - 1) continue;
      await writer.flush?.();
      if (signal.aborted) return;
      await this.commits.write(() => this.#settle(id, isSuperseded ? undefined : incident), 0);
    }
  }

  #nextRound(): { id: number; queued: Queued }[] {
    const round: { id: number; queued: Queued }[] = [];
    for (let bytes = 0; round.length < ROUND.items && bytes < ROUND.bytes; ) {
      const sql = "SELECT id, item FROM outbox WHERE target = ? AND id > ? ORDER BY id LIMIT 1";
      const [next] = this.database.all<{ id: number; item: string }>(sql, this.name, round.at(-1)?.id ?? 0);
      if (!next) break;
      round.push({ id: next.id, queued: fromText(next.item) });
      bytes += next.item.length;
    }
    if (round.length === 0) this.recount();
    return round;
  }

  #add(content: Omit<Queued, "at">): void {
    const item = toText({ at: Date.now(), ...content });
    const sql = "INSERT INTO outbox (target, entity, item) VALUES (?, ?, ?)";
    this.database.run(sql, this.name, ownerOf(this.context.monitor.name), item);
    this.commits.onRollback(() => this.recount());
    this.#waiting.items++;
    this.#waiting.bytes += item.length;
    while (this.#waiting.bytes > MOST_WAITING_BYTES && this.#waiting.items > 1) {
      const [{ id }] = this.database.all<{ id: number }>(
        "SELECT min(id) AS id FROM outbox WHERE target = ?",
        this.name,
      );
      this.#settle(id, undefined);
      this.#notice = { message: "More than 256 MB waited for this sink, so the oldest was dropped.", at: Date.now() };
    }
  }

  #settle(lastId: number, incident: Incident | undefined): void {
    const { database, name } = this;
    const { items, bytes } = this.#sizeUpTo(lastId);
    database.run("DELETE FROM outbox WHERE target = ? AND id <= ?", name, lastId);
    this.commits.onRollback(() => this.recount());
    this.#waiting.items -= items;
    this.#waiting.bytes -= bytes;
    if (!incident) return;
    const place = [this.#deliveredTable(), JSON.stringify(incident.id)];
    if (incident.status === "open")
      database.run("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", ...place, JSON.stringify(incident));
    else database.run("DELETE FROM state WHERE name = ? AND key = ?", ...place);
  }

  /** The open incidents, as this sink last heard of them. */
  #delivered(): Incident[] {
    return this.database
      .all<{ value: string }>("SELECT value FROM state WHERE name = ?", this.#deliveredTable())
      .map(({ value }) => JSON.parse(value));
  }

  #deliveredTable(): string {
    return `${ownerOf(this.context.monitor.name)}/${this.name}`;
  }

  #sizeUpTo(lastId: number): { items: number; bytes: number } {
    const sql = "SELECT count(*) AS items, total(length(item)) AS bytes FROM outbox WHERE target = ? AND id <= ?";
    return this.database.all<{ items: number; bytes: number }>(sql, this.name, lastId)[0];
  }

  recount(): void {
    this.#waiting = this.#sizeUpTo(Number.MAX_SAFE_INTEGER);
  }
}

const ownerOf = (monitor: string): string => `sinks:${encodeURIComponent(monitor)}`;

/** Within a commit: drops what a monitor has for any sink but these. */
export function dropOtherQueues(database: Database, monitor: string, kept: readonly SinkQueue[]): void {
  const owner = ownerOf(monitor);
  const names = JSON.stringify(kept.map(({ name }) => name));
  database.run("DELETE FROM outbox WHERE entity = ? AND target NOT IN (SELECT value FROM json_each(?))", owner, names);
  database.run(
    "DELETE FROM state WHERE name > ?1 || '/' AND name < ?1 || '0' AND name NOT IN (SELECT ?1 || '/' || value FROM json_each(?2))",
    owner,
    names,
  );
}
