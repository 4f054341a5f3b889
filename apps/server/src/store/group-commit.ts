import { isInputError, messageOf } from "@tsad/core";
import type { Logger } from "pino";
import { Refusal } from "../refusal.js";
import { paced, type Sliced } from "../slices.js";
import type { Database } from "./database.js";

interface Waiting {
  work(): Sliced<unknown>;
  resolve(result: never): void;
  reject(error: unknown): void;
}

/** Undoing a failed commit can mean reloading large models, so writes are refused for a while after one. */
const PAUSE_AFTER_FAILURE_MS = 1000;

const isStorageError = (error: unknown): boolean => /^SQLITE_/.test((error as { code?: string }).code ?? "");

/** Runs the writes that have gathered in one transaction, and answers them after it is on disk. */
export class GroupCommit {
  /** Why the latest commit failed, until one succeeds. */
  failure: Refusal | undefined;
  queuedPoints = 0;
  #failedAt = 0;
  #waiting: Waiting[] = [];
  #undo: (() => void)[] = [];
  #latest: Promise<void> = Promise.resolve();

  constructor(
    private readonly database: Database,
    private readonly mostPoints: number,
    private readonly log: Logger,
  ) {}

  /** If `work` throws a Refusal or an InputError, it alone is undone. Any other error fails the whole group. */
  write<Result>(work: () => Result, points = 1): Promise<Result> {
    return this.writeInSlices(function* () {
      yield;
      return work();
    }, points);
  }

  /** The transaction stays open while `work` pauses: other writes wait, and reads see what it has done so far. */
  writeInSlices<Result>(work: () => Sliced<Result>, points: number): Promise<Result> {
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
      if (this.#waiting.push({ work, resolve, reject }) > 1) return;
      this.#latest = this.#latest.then(() => new Promise(setImmediate)).then(() => this.#commitGroup());
    });
  }

  /** For `work` that changes memory too: what to do if it is undone. */
  onRollback(undo: () => void): void {
    this.#undo.push(undo);
  }

  /** Settles when all writes so far have been answered. No transaction is open at that moment. */
  settled(): Promise<void> {
    return this.#latest;
  }

  async #commitGroup(): Promise<void> {
    const group = this.#waiting.splice(0);
    this.queuedPoints = 0;
    try {
      this.database.begin();
      const answers = await paced(this.#attemptAll(group));
      if (await this.database.commit()) this.failure = undefined;
      for (const answer of answers) answer();
    } catch (error) {
      this.log.error({ err: error }, "a commit failed");
      this.database.rollBack();
      for (const undo of this.#undo.reverse()) undo();
      if (isStorageError(error)) {
        this.failure = new Refusal(507, `nothing was stored: ${messageOf(error)}`);
        this.#failedAt = Date.now();
      }
      for (const { reject } of group) reject(isStorageError(error) ? this.failure : error);
    } finally {
      this.#undo = [];
    }
  }

  *#attemptAll(group: readonly Waiting[]): Sliced<(() => void)[]> {
    const answers: (() => void)[] = [];
    for (const { work, resolve, reject } of group) {
      const undoFrom = this.#undo.length;
      this.database.savepoint("SAVEPOINT");
      try {
        const result = yield* work();
        answers.push(() => resolve(result as never));
      } catch (error) {
        if (!(error instanceof Refusal || isInputError(error))) throw error;
        this.database.savepoint("ROLLBACK TO");
        for (const undo of this.#undo.splice(undoFrom).reverse()) undo();
        answers.push(() => reject(error));
      }
      this.database.savepoint("RELEASE");
    }
    return answers;
  }
}
