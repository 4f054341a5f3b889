import { isInputError, messageOf } from "@tsad/core";
import type { Logger } from "pino";
import { Refusal } from "../refusal.js";
import type { Database } from "./database.js";

interface Waiting {
  work(): unknown;
  resolve(result: never): void;
  reject(error: unknown): void;
}

/** Undoing a failed commit can mean reloading large models, so writes are refused for a while after one. */
const PAUSE_AFTER_FAILURE_MS = 1000;

const isStorageError = (error: unknown): boolean => /^SQLITE_/.test((error as { code?: string }).code ?? "");

/** Runs the writes of one turn of the event loop in one transaction, and answers them after it is on disk. */
export class GroupCommit {
  /** Why the latest commit failed, until one succeeds. */
  failure: Refusal | undefined;
  queuedPoints = 0;
  #failedAt = 0;
  #waiting: Waiting[] = [];
  #undo: (() => void)[] = [];

  constructor(
    private readonly database: Database,
    private readonly mostPoints: number,
    private readonly log: Logger,
  ) {}

  /** `work` may throw a Refusal or an InputError if it has written nothing. Any other error fails the whole group. */
  write<Result>(work: () => Result, points = 1): Promise<Result> {
    if (this.failure && Date.now() - this.#failedAt < PAUSE_AFTER_FAILURE_MS) return Promise.reject(this.failure);
    if (this.queuedPoints + points > this.mostPoints) {
      return Promise.reject(
        new Refusal(
          points > this.mostPoints ? 413 : 429,
          `the queue holds at most ${this.mostPoints} points; send fewer, or try again`,
        ),
      );
    }
    this.queuedPoints += points;
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ work, resolve, reject }) === 1) setImmediate(() => this.flush());
    });
  }

  /** For `work` that changes memory too: what to do if the transaction fails. */
  onRollback(undo: () => void): void {
    this.#undo.push(undo);
  }

  flush(): void {
    const group = this.#waiting.splice(0);
    if (group.length === 0) return;
    this.queuedPoints = 0;
    const answers: (() => void)[] = [];
    try {
      this.database.transaction(() => {
        for (const waiting of group) answers.push(this.#attempt(waiting));
      });
      this.failure = undefined;
      for (const answer of answers) answer();
    } catch (error) {
      this.log.error({ err: error }, "a commit failed");
      for (const undo of this.#undo.reverse()) undo();
      if (isStorageError(error))
        [this.failure, this.#failedAt] = [new Refusal(507, `nothing was stored: ${messageOf(error)}`), Date.now()];
      for (const { reject } of group) reject(isStorageError(error) ? this.failure : error);
    } finally {
      this.#undo = [];
    }
  }

  #attempt({ work, resolve, reject }: Waiting): () => void {
    try {
      const result = work();
      return () => resolve(result as never);
    } catch (error) {
      if (error instanceof Refusal || isInputError(error)) return () => reject(error);
      throw error;
    }
  }
}
