import type { Worker } from "node:worker_threads";
import type { Spec } from "@tsad/core";
import { startWorker } from "@tsad/core/worker";
import type { PRUNED, Trial } from "@tsad/tune";
import type { Series } from "./material.js";
import type { Yardstick } from "./measure.js";

export interface Setup {
  plugins: string[];
  directory: string;
  series: Series[];
  yardstick: Yardstick;
  pruner?: Spec;
}

export interface Request {
  spec: Spec;
  trial: Trial;
  others: Trial[];
}

export interface Answer {
  outcome?: number[] | typeof PRUNED;
  error?: string;
  reports: Trial["reports"];
}

/** Threads that run trials. One that crashes or overruns takes only its own trial with it. */
export class Hands {
  readonly #idle: Worker[] = [];

  constructor(
    private readonly setup: Setup,
    private readonly timeout?: number,
  ) {}

  async run(request: Request): Promise<number[] | typeof PRUNED> {
    const worker = this.#idle.pop() ?? startWorker("tune", import.meta.url, { workerData: this.setup });
    const { outcome, error, reports } = await this.#ask(worker, request).catch((cause) => {
      void worker.terminate();
      throw cause;
    });
    this.#idle.push(worker);
    request.trial.reports = reports;
    if (outcome === undefined) throw new Error(error);
    return outcome;
  }

  close(): void {
    for (const worker of this.#idle.splice(0)) void worker.terminate();
  }

  async #ask(worker: Worker, request: Request): Promise<Answer> {
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise<Answer>((resolve, reject) => {
        if (this.timeout)
          timer = setTimeout(() => reject(new Error(`it took over ${this.timeout} s.`)), 1000 * this.timeout);
        worker.on("message", resolve).on("error", reject);
        worker.on("exit", (code) => reject(new Error(`its thread ended with status ${code}.`)));
        worker.postMessage(request);
      });
    } finally {
      clearTimeout(timer);
      for (const event of ["message", "error", "exit"]) worker.removeAllListeners(event);
      worker.on("error", () => {});
    }
  }
}
