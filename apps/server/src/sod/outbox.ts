import { createHash } from "node:crypto";
import { postOnce } from "@tsad/io";
import { keyMatcher } from "@tsad/streaming";
import type { Target } from "../settings.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";

const ALERTS_PER_ROUND = 1000;
const TIMEOUT_MS = 10_000;

interface Queue {
  /** A hash, because a webhook's address is often its secret. */
  key: string;
  matches(entity: string): boolean;
  pending: number;
}

/** Alerts wait in the database until their webhook has answered 200, so each arrives at least once. */
export class Outbox {
  dropped = 0;
  readonly #queues = new Map<Target, Queue>();
  #closed = false;

  constructor(
    targets: readonly Target[],
    private readonly mostPending: number,
    private readonly database: Database,
    private readonly commits: GroupCommit,
  ) {
    const byKey = new Map(
      targets.map((target) => [
        createHash("sha256").update(`${target.url} ${target.entityId}`).digest("base64url"),
        target,
      ]),
    );
    for (const [key, target] of byKey)
      this.#queues.set(target, { key, matches: keyMatcher(target.entityId), pending: this.#count(key) });
  }

  get pending(): number {
    return [...this.#queues.values()].reduce((sum, { pending }) => sum + pending, 0);
  }

  /** Within a commit. */
  add(entity: string, alert: unknown): void {
    for (const queue of this.#queues.values()) {
      if (!queue.matches(entity)) continue;
      this.database.run(
        "INSERT INTO outbox (target, entity, item) VALUES (?, ?, ?)",
        queue.key,
        JSON.stringify(entity),
        JSON.stringify(alert),
      );
      this.#recount(queue, 1);
      if (queue.pending <= this.mostPending) continue;
      this.database.run("DELETE FROM outbox WHERE id = (SELECT min(id) FROM outbox WHERE target = ?)", queue.key);
      this.#recount(queue, -1);
      this.dropped++;
    }
  }

  /** Sends what waits for a target, a request per entity, and stops at the first failure. */
  async deliver(target: Target): Promise<void> {
    const queue = this.#queues.get(target);
    const endpoint = { ...target, headers: { ...target.headers, "content-type": "application/json" }, success: 200 };
    while (queue && queue.pending > 0 && !this.#closed) {
      const rows = this.database.all<{ id: number; entity: string; item: string }>(
        "SELECT * FROM outbox WHERE target = ? ORDER BY id LIMIT ?",
        queue.key,
        ALERTS_PER_ROUND,
      );
      for (const entity of new Set(rows.map((row) => row.entity))) {
        const own = rows.filter((row) => row.entity === entity);
        const failure = await postOnce(
          endpoint,
          `{"entityId":${entity},"data":[${own.map(({ item }) => item).join()}]}`,
          TIMEOUT_MS,
        );
        if (failure) throw new Error(`the webhook at ${target.url.origin} ${failure.problem}`);
        if (this.#closed) return;
        await this.commits.write(() => {
          for (const { id } of own)
            this.#recount(queue, -this.database.run("DELETE FROM outbox WHERE id = ?", id).changes);
        }, 0);
      }
      if (rows.length < ALERTS_PER_ROUND) return;
    }
  }

  close(): void {
    this.#closed = true;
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
