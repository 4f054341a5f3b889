import { Type } from "@tsad/core";

/** Calls `name(task, thread, ...args)` of a module for every task below `tasks`. */
export interface Job {
  moduleId: number;
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  name: string;
  tasks: number;
  args: number[];
}

interface Helper {
  postMessage(message: unknown): void;
}

const NEXT = 0;
const DONE = 1;
const FAILED = 2;

// A helper runs nothing but WebAssembly, so its program is text: it needs no file beside a bundle and starts quickly.
const HELPER_PROGRAM = `
const instances = new Map();
require("node:worker_threads").parentPort.on("message", ({ moduleId, module, memory, name, tasks, args, control, thread }) => {
  if (!module) return void instances.delete(moduleId);
  if (!instances.has(moduleId)) instances.set(moduleId, new WebAssembly.Instance(module, { env: { memory } }));
  const kernel = instances.get(moduleId).exports[name];
  for (let task; (task = Atomics.add(control, ${NEXT}, 1)) < tasks; ) {
    try {
      kernel(task, thread, ...args);
    } catch {
      Atomics.store(control, ${FAILED}, 1);
    }
    if (Atomics.add(control, ${DONE}, 1) === tasks - 1) Atomics.notify(control, ${DONE});
  }
});`;

const helpers: Helper[] = [];
let cores: number | undefined;

/** The option by which a detector limits its threads. */
export function jobsOption(): Type.TInteger {
  return Type.Integer({
    default: -1,
    minimum: -1024,
    maximum: 1024,
    description: "Threads for large jobs: -1 for all cores, -2 for all but one. Results do not depend on it.",
  });
}

/** How many threads `nJobs` comes to on this machine. A browser has one. */
export function threadCount(nJobs = -1): number {
  cores ??= globalThis.process?.getBuiltinModule?.("node:os").availableParallelism() ?? 1;
  return Math.max(1, Math.min(cores, nJobs < 0 ? cores + 1 + nJobs : nJobs));
}

/** Caps what `threadCount` gives on this thread from now on. */
export function limitThreads(most: number): void {
  cores = Math.min(threadCount(), most);
}

export function hasHelpers(): boolean {
  return helpers.length > 0;
}

function startHelpers(count: number): void {
  while (helpers.length < count) {
    try {
      const { Worker } = process.getBuiltinModule("node:worker_threads");
      const worker = new Worker(HELPER_PROGRAM, { eval: true, execArgv: [] });
      // A helper that fails to start claims no task, so the caller's own thread does its share.
      worker.on("error", () => {}).unref();
      helpers.push(worker);
    } catch {
      // Threads may be forbidden, as under Node's permission model.
      cores = helpers.length + 1;
      return;
    }
  }
}

/** Runs a job to its end. The calling thread takes tasks too, so it never waits for a helper to start. */
export function runJob(job: Job, threads: number, kernel: (...args: number[]) => void): void {
  startHelpers(threads - 1);
  const control = new Int32Array(new SharedArrayBuffer(12));
  for (const [index, helper] of helpers.slice(0, threads - 1).entries()) {
    helper.postMessage({ ...job, control, thread: index + 1 });
  }
  let cause: unknown;
  for (let task = Atomics.add(control, NEXT, 1); task < job.tasks; task = Atomics.add(control, NEXT, 1)) {
    try {
      kernel(task, 0, ...job.args);
    } catch (error) {
      cause = error;
      Atomics.store(control, FAILED, 1);
    }
    Atomics.add(control, DONE, 1);
  }
  for (let done = Atomics.load(control, DONE); done < job.tasks; done = Atomics.load(control, DONE)) {
    Atomics.wait(control, DONE, done);
  }
  if (Atomics.load(control, FAILED)) throw new Error(`The kernel ${job.name} failed.`, { cause });
}

/** Lets the helpers drop their hold on a module's memory. */
export function forgetModule(moduleId: number): void {
  for (const helper of helpers) helper.postMessage({ moduleId });
}
