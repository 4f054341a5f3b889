import type { Worker } from "node:worker_threads";
import type { Saved, Scoring } from "@tsad/core";
import { startWorker } from "@tsad/core/worker";
import { type PackedResults, packRows, type Request, type SentRows, type ThreadSetup } from "./messages.js";

/** A thread that holds some keys' detectors. It answers in the order of the calls. */
export class ScoringThread {
  /** The rows that its keys came with, as a measure of its share of the work. */
  load = 0;
  readonly #worker: Worker;
  readonly #waiting: { resolve(answer: never): void; reject(error: unknown): void }[] = [];
  #failure: unknown;

  constructor(setup: ThreadSetup) {
    this.#worker = startWorker("scoring", import.meta.url, { workerData: setup })
      .on("message", (answer) => this.#waiting.shift()?.resolve(answer as never))
      .on("error", (error) => this.#fail(error))
      .on("exit", () => this.#fail(new Error("A scoring thread ended early. Try --threads 1.")));
  }

  score(series: SentRows[], scoring: Scoring): Promise<PackedResults> {
    const rows = packRows(series);
    return this.#ask({ ...rows, scoring }, [rows.numbers.buffer]);
  }

  save(keys: string[]): Promise<Saved[]> {
    return this.#ask({ save: keys });
  }

  close(): void {
    void this.#worker.terminate();
  }

  #ask<Answer>(request: Request, moved?: ArrayBuffer[]): Promise<Answer> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#worker.postMessage(request, moved);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
  }
}
