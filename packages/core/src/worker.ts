import type { Worker, WorkerOptions } from "node:worker_threads";

/**
 * Starts the thread whose entry is `NAME.worker.ts`, beside the module at `importMetaUrl`. Node only.
 * The command's bundle puts every such entry beside its chunks, so NAME must be unique across packages.
 */
export function startWorker(name: string, importMetaUrl: string, options: WorkerOptions = {}): Worker {
  // Not imported, so that code which also runs in a browser can name this function.
  const { Worker } = process.getBuiltinModule("node:worker_threads");
  if (!new URL(importMetaUrl).pathname.endsWith(".ts")) {
    return new Worker(new URL(`${name}.worker.js`, importMetaUrl), { execArgv: [], ...options });
  }
  // Run from source: Node 20 does not pass loaders on to threads.
  const entry = JSON.stringify(new URL(`${name}.worker.ts`, importMetaUrl).href);
  // The CommonJS build of the loader's API cannot find its own hooks, so the ES module beside it is taken.
  const api = `require("node:module").createRequire(${entry}).resolve("tsx/esm/api").replace(/cjs$/, "mjs")`;
  const loader = `import(require("node:url").pathToFileURL(${api})).then(({ register }) => (register(), import(${entry})));`;
  return new Worker(loader, { ...options, eval: true, execArgv: ["--conditions=tsad-source"] });
}
