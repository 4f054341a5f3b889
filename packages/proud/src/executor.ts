import { threadCount } from "@tsad/kernels";
import { hostPartitions } from "./host.js";
import type { ReportMessage, SlideMessage } from "./messages.js";
import type { Plan } from "./plan.js";
import type { Router } from "./router.js";
import { Thread } from "./threads.js";

/** Threads pay once the work has taken this long, and longer than sending its points and its outliers' ids would. */
const HEAVY_MS = 300;
const MS_PER_POINT = 0.002;
const MS_PER_ID = 0.0002;

/** Decides where the partitions run. A run starts on the calling thread and moves to others if it proves heavy. */
export class Executor {
  readonly #inline: ReturnType<typeof hostPartitions>;
  readonly #wanted: number;
  #threads: Thread[] = [];
  #starting: Promise<unknown> | undefined;
  #ready = false;
  #spent = 0;
  #traffic = 0;

  constructor(
    private readonly plan: Plan,
    private readonly router: Router,
  ) {
    const { nJobs, builtIn, partitions = Infinity } = plan;
    this.#inline = hostPartitions(plan);
    this.#wanted = builtIn ? Math.min(partitions, threadCount(nJobs)) : 1;
  }

  /** How many threads run the partitions now. */
  get threads(): number {
    return this.#ready ? this.#threads.length : 1;
  }

  /** Call between slides. A number of threads that was asked for outright is waited for; else work goes on meanwhile. */
  async review(): Promise<void> {
    if (this.#wanted === 1 || this.#ready) return;
    const outright = this.plan.nJobs > 1;
    if (!outright && (this.#spent < HEAVY_MS || this.#spent < this.#traffic)) return;
    if (!this.#starting) {
      this.#threads = Array.from({ length: this.#wanted }, Thread.take);
      // A thread routes nothing, and would not know a plugin's partitioner.
      const config = { ...this.plan.config, partitioning: undefined };
      this.#starting = Promise.all(this.#threads.map((thread) => thread.ask({ config }))).then(() => true);
    }
    const started = await (outright
      ? this.#starting
      : Promise.race([this.#starting, new Promise((resolve) => setImmediate(resolve))]));
    if (!started) return;
    this.#ready = true;
    this.router.redeal(this.plan.partitions ?? this.#wanted);
  }

  async run(messages: SlideMessage[]): Promise<ReportMessage[]> {
    if (this.#ready) {
      const shares = this.#threads.map((_, index) =>
        messages.filter(({ partition }) => partition % this.#threads.length === index),
      );
      return (await Promise.all(this.#threads.map((thread, index) => thread.ask({ messages: shares[index] })))).flat();
    }
    const start = performance.now();
    const reports = this.#inline(messages);
    this.#spent += performance.now() - start;
    for (const { data } of messages) this.#traffic += MS_PER_POINT * data.rows;
    for (const { found } of reports)
      for (const ids of Array.isArray(found) ? found : []) this.#traffic += MS_PER_ID * ids.length;
    return reports;
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.release()));
  }
}
