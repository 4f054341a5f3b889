import { parentPort, workerData } from "node:worker_threads";
import { loadRegistry } from "../registry.js";
import { TASKS, type TaskKind } from "./pool.js";

const { kind, plugins } = workerData as { kind: TaskKind; plugins?: string[] };
const registry = await loadRegistry(plugins);

// A rejection ends this thread, and reaches the pool as its error.
parentPort?.on("message", async (task) => parentPort?.postMessage(await TASKS[kind](task as never, registry)));
