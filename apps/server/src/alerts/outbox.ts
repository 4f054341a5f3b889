import { createHash } from "node:crypto";
import type { Incident } from "@tsad/core";
import { deliver } from "@tsad/io";
import { keyMatcher } from "@tsad/streaming";
import type { Logger } from "pino";
import type { Target } from "../settings.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";

const ALERTS_PER_ROUND = 1000;
const KEPT_REFUSED = 1000;
const TIMEOUT_MS = 10_000;

interface Queue {
  /** A hash, because a webhook's address is often its secret. */
  key: string;
  target: Target;
  matches(entity: string): boolean;
  pending: number;
  /** What the target asked for with `Retry-After`. */
  notBefore: number;
}

/** `entity` and `item` are JSON texts. */
interface Alert {
  id: number;
  entity: string;
  item: string;
}

function bodyOf({ content }: Target, alerts: readonly Alert[]): string {
  const items = alerts.map(({ item }) => item).join();
  return content === "incidents" ? `{"incidents":[${items}]}` : `{"entityId":${alerts[0].entity},"data":[${items}]}`;
}

/** Alerts wait in the database until their webhook has taken them or refused them for good. */
export class Outbox {
  dropped = 0;
  /** How many were ever refused. The latest are in the table `refused`. */
  refused: number;
  readonly #queues = new Map<Target, Queue>();
  #closed = false;

  constructor(
    targets: readonly Target[],
    private readonly mostPending: number,
    private readonly database: Database,
    private readonly commits: GroupCommit,
    private readonly log: Logger,
  ) {
    const keyOf = ({ url, entityId, content }: Target): string =>
      createHash("sha256")
        .update(`${content ?? ""}${url} ${entityId}`)
        .digest("base64url");
    for (const [key, target] of new Map(targets.map((each) => [keyOf(each), each]))) {
      const matches = target.content === "incidents" ? () => false : keyMatcher(target.entityId);
      this.#queues.set(target, { key, target, matches, pending: this.#count(key), notBefore: 0 });
    }
    this.refused = database.all<{ count: number }>("SELECT coalesce(max(id), 0) AS count FROM refused")[0].count;
  }

  get pending(): number {
    return [...this.#queues.values()].reduce((sum, { pending }) => sum + pending, 0);
  }

  /** Within a commit. */
  addOutlier(entity: string, alert: unknown): void {
    for (const queue of this.#queues.values()) if (queue.matches(entity)) this.#add(queue, entity, alert);
  }

  /** Within a commit. */
  addIncident(incident: Incident): void {
    for (const queue of this.#queues.values()) if (queue.target.content === "incidents") this.#add(queue, "", incident);
  }

  /** Sends what waits for a target, a request per entity, and stops at the first failure that may pass. */
  async deliver(target: Target): Promise<void> {
    const queue = this.#queues.get(target);
    if (!queue || Date.now() < queue.notBefore) return;
    const endpoint = { url: target.url, headers: { ...target.headers, "content-type": "application/json" } };
    while (queue.pending > 0) {
      // An alert of a transaction that is still open may yet be undone.
      await this.commits.settled();
      if (this.#closed) return;
      const sql = "SELECT * FROM outbox WHERE target = ? ORDER BY id LIMIT ?";
      const alerts = this.database.all<Alert>(sql, queue.key, ALERTS_PER_ROUND);
      for (const entity of new Set(alerts.map((alert) => alert.entity))) {
        const own = alerts.filter((alert) => alert.entity === entity);
        const failure = await deliver(endpoint, own, {
          toBody: (piece) => bodyOf(target, piece),
          timeoutMs: TIMEOUT_MS,
          settle: (piece, refusal) => this.#settle(queue, piece, refusal),
        });
        if (this.#closed) return;
        if (!failure) continue;
        queue.notBefore = Date.now() + (failure.waitMs ?? 0);
        throw new Error(`the webhook at ${target.url.origin} ${failure.problem}`);
      }
      if (alerts.length < ALERTS_PER_ROUND) return;
    }
  }

  close(): void {
    this.#closed = true;
  }

  #add(queue: Queue, entity: string, alert: unknown): void {
    const sql = "INSERT INTO outbox (target, entity, item) VALUES (?, ?, ?)";
    this.database.run(sql, queue.key, JSON.stringify(entity), JSON.stringify(alert));
    this.#recount(queue, 1);
    if (queue.pending <= this.mostPending) return;
    this.database.run("DELETE FROM outbox WHERE id = (SELECT min(id) FROM outbox WHERE target = ?)", queue.key);
    this.#recount(queue, -1);
    this.dropped++;
  }

  async #settle(queue: Queue, alerts: readonly Alert[], refusal: string | undefined): Promise<void> {
    if (this.#closed) return;
    const problem = refusal && `the webhook at ${queue.target.url.origin} ${refusal}`;
    await this.commits.write(() => {
      for (const { id, entity, item } of alerts) {
        this.#recount(queue, -this.database.run("DELETE FROM outbox WHERE id = ?", id).changes);
        if (problem)
          this.database.run("INSERT INTO refused (problem, entity, item) VALUES (?, ?, ?)", problem, entity, item);
      }
      if (problem) this.database.run("DELETE FROM refused WHERE id <= (SELECT max(id) FROM refused) - ?", KEPT_REFUSED);
    }, 0);
    if (!problem) return;
    this.refused += alerts.length;
    this.log.warn({ problem, alerts: alerts.length }, "alerts were refused, and are set aside");
  }

  #count(key: string): number {
    return this.database.all<{ count: number }>("SELECT count(*) AS count FROM outbox WHERE target = ?", key)[0].count;
  }

  #recount(queue: Queue, change: number): void {
    queue.pending += change;
    this.commits.onRollback(() => {
      queue.pending -= change;
    });
  }
}
