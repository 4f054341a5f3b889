import { once } from "node:events";
import { statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename } from "node:path";
import { InputError, isInputError } from "@tsad/core";
import { startWorker } from "@tsad/core/worker";
import { loadRegistry } from "../registry.js";
import { clearProgress, showProgress } from "../terminal/say.js";
import { runBenchmarkTask } from "./benchmark-task.js";
import { runNabTask } from "./nab-task.js";

export const TASKS = { nab: runNabTask, benchmark: runBenchmarkTask };

export type TaskKind = keyof typeof TASKS;
type Task<Kind extends TaskKind> = Parameters<(typeof TASKS)[Kind]>[0];
type Outcome<Kind extends TaskKind> = Awaited<ReturnType<(typeof TASKS)[Kind]>>;

export interface PoolFlags {
  plugin?: string[];
  jobs?: number;
}

interface Hand {
  run(task: unknown): Promise<unknown>;
  close(): void;
}

function threadHand(kind: TaskKind, plugins: string[] | undefined): Hand {
  const worker = startWorker("corpus", import.meta.url, { workerData: { kind, plugins } });
  return {
    async run(task) {
      worker.postMessage(task);
      const [outcome] = await once(worker, "message").catch((error) => {
        throw isInputError(error) ? new InputError(error.message) : error;
      });
      return outcome;
    },
    close: () => void worker.terminate(),
  };
}

async function ownHand(kind: TaskKind, plugins: string[] | undefined): Promise<Hand> {
  const registry = await loadRegistry(plugins);
  return { run: (task) => TASKS[kind](task as never, registry), close() {} };
}

/** Runs a task for each file on all cores, the largest first. Outcomes are in the order of the tasks. */
export async function runTasks<Kind extends TaskKind>(
  kind: Kind,
  tasks: Task<Kind>[],
  flags: PoolFlags,
): Promise<Outcome<Kind>[]> {
  const sizes = tasks.map(({ path }) => statSync(path).size);
  const waiting = [...tasks.keys()].sort((a, b) => sizes[a] - sizes[b]);
  const threads = Math.min(tasks.length, flags.jobs || availableParallelism(), availableParallelism());
  const hands =
    threads > 1
      ? Array.from({ length: threads }, () => threadHand(kind, flags.plugin))
      : [await ownHand(kind, flags.plugin)];
  const outcomes: unknown[] = [];
  let done = 0;
  async function work(hand: Hand): Promise<void> {
    for (let index = waiting.pop(); index !== undefined; index = waiting.pop()) {
      outcomes[index] = await hand.run(tasks[index]);
      showProgress(++done / tasks.length, basename(tasks[index].path));
    }
  }
  try {
    await Promise.all(hands.map(work));
  } finally {
    for (const hand of hands) hand.close();
    clearProgress();
  }
  return outcomes as Outcome<Kind>[];
}
