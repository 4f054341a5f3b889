import { InputError } from "@tsad/core";
import { startWorker } from "@tsad/core/worker";
import type { ReportMessage, SlideMessage } from "./messages.js";

/** A config starts a run, and null ends it. */
export interface Request {
  config?: Record<string, unknown> | null;
  messages?: SlideMessage[];
}

export type Reply = { reports: ReportMessage[] } | { problem: string; isInput: boolean };

/** Threads wait here between runs, because starting one takes longer than a small run. */
const idle: Thread[] = [];

/** A thread that hosts partitions. It answers requests in order, and keeps the process alive only while it works. */
export class Thread {
  readonly #worker = startWorker("proud-partition", import.meta.url);
  readonly #waiting: ((reply: Reply) => void)[] = [];
  #failure: Reply | undefined;

  constructor() {
    const fail = (problem: string): void => {
      this.#failure ??= { problem: `A thread of PROUD stopped: ${problem}`, isInput: false };
      for (const settle of this.#waiting.splice(0)) settle(this.#failure);
    };
    this.#worker.on("error", (error) => fail(error.message)).on("exit", (code) => fail(`exit code ${code}`));
    this.#worker.on("message", (reply: Reply) => {
      this.#waiting.shift()?.(reply);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
  }

  static take(): Thread {
    return idle.pop() ?? new Thread();
  }

  async ask(request: Request): Promise<ReportMessage[]> {
    const reply =
      this.#failure ??
      (await new Promise<Reply>((resolve) => {
        this.#waiting.push(resolve);
        this.#worker.ref();
        this.#worker.postMessage(request);
      }));
    if ("reports" in reply) return reply.reports;
    throw new (reply.isInput ? InputError : Error)(reply.problem);
  }

  /** Drops the run's state. A thread that is still busy is stopped instead. */
  async release(): Promise<void> {
    if (this.#failure || this.#waiting.length > 0) await this.#worker.terminate();
    else await this.ask({ config: null }).then(() => idle.push(this));
  }
}
