// Shares independent tasks with other threads. The caller works too and never depends on a helper, so it needs no
// promise, and gets the same results in a browser, or where threads cannot start.
import type { MessagePort, Worker } from "node:worker_threads";
import { startWorker } from "@tsad/core/worker";
import { threadCount } from "@tsad/kernels";

/** A pure function of plain data. `columns.worker.ts` must list it. */
export interface Task<Input, Output> {
  name: string;
  run(input: Input): Output;
}

export interface Order {
  name: string;
  inputs: [index: number, input: unknown][];
  /** For each input: `FREE`, `TAKEN` or `ANSWERED`. */
  claims: Int32Array;
  /** Of this order alone, so that a late answer cannot be taken for another's. */
  answers: MessagePort;
}

export const FREE = 0;
export const TAKEN = 1;
export const ANSWERED = 2;

/** A helper takes about as long to start and warm up as this many values take to judge. */
const FEWEST_VALUES = 16_000;
const MOST_THREADS = 16;
/** A helper that is later than all of the caller's own work took, and this, is taken to be lost. */
const GRACE_MS = 2000;

const helpers = new Set<Worker>();
let canStart = true;

const workerThreads = (): typeof import("node:worker_threads") | undefined =>
  globalThis.process?.getBuiltinModule?.("node:worker_threads");

/** How many threads would pay. A thread that is one of several already gets no more. */
export function threadsFor(tasks: number, values: number, nJobs?: number): number {
  if (tasks < 2 || values < FEWEST_VALUES || !workerThreads()?.isMainThread) return 1;
  return Math.min(tasks, MOST_THREADS, threadCount(nJobs));
}

function startHelpers(count: number): Worker[] {
  while (canStart && helpers.size < count) {
    try {
      const helper = startWorker("columns", import.meta.url).on("error", () => {
        canStart = false;
        helpers.delete(helper);
      });
      helper.unref();
      helpers.add(helper);
    } catch {
      // Threads may be forbidden, as under Node's permission model.
      canStart = false;
    }
  }
  return [...helpers].slice(0, count);
}

/** As `inputs.map(task.run)`. A task that fails on a helper is run again here, so its error is the caller's own. */
export function mapOnThreads<Input, Output>(
  task: Task<Input, Output>,
  inputs: readonly Input[],
  threads: number,
  progress?: (done: number) => void,
): Output[] {
  const node = workerThreads();
  const team = startHelpers(threads - 1);
  if (!node || team.length === 0) return inputs.map((input) => task.run(input));
  const claims = new Int32Array(new SharedArrayBuffer(4 * inputs.length));
  const ports = team.map((helper, place) => {
    const { port1, port2: answers } = new node.MessageChannel();
    const share = [...inputs.entries()].filter(([index]) => index % team.length === place);
    helper.postMessage({ name: task.name, inputs: share, claims, answers } satisfies Order, [answers]);
    return port1;
  });

  // The helpers work from the front, and this thread from the back.
  const outputs = new Map<number, Output>();
  const start = Date.now();
  for (let index = inputs.length - 1; index >= 0; index--) {
    if (Atomics.compareExchange(claims, index, FREE, TAKEN) !== FREE) continue;
    outputs.set(index, task.run(inputs[index]));
    progress?.(claims.filter((claim) => claim !== FREE).length / inputs.length);
  }
  const deadline = 2 * Date.now() - start + GRACE_MS;
  for (const index of inputs.keys()) if (!outputs.has(index)) Atomics.wait(claims, index, TAKEN, deadline - Date.now());
  for (const port of ports) {
    for (let got = node.receiveMessageOnPort(port); got; got = node.receiveMessageOnPort(port))
      outputs.set(got.message.index, got.message.output);
    port.close();
  }
  return inputs.map((input, index) => outputs.get(index) ?? task.run(input));
}
