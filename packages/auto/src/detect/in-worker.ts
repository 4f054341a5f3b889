// The page's side of `detect` in a Web Worker.
import { InputError, type Spec } from "@tsad/core";
import type { Control, Job, Results } from "./job.js";

export interface Request {
  job: Job;
  spec: Spec;
}

export type Reply = { done: number } | { results: Results } | { failure: { name?: string; message: string } };

declare class Worker {
  onmessage: (event: { data: Reply }) => void;
  onerror: (event: { message?: string }) => void;
  constructor(url: URL, options: { type: "module" });
  postMessage(request: Request): void;
  terminate(): void;
}

export const hasWebWorkers = (): boolean => typeof Worker !== "undefined";

export function runInWorker(request: Request, { signal, onProgress }: Control): Promise<Results> {
  // Bundlers find the worker by this exact form.
  const worker = new Worker(new URL("./detect-worker.js", import.meta.url), { type: "module" });
  let abort: () => void;
  return new Promise<Results>((resolve, reject) => {
    abort = () => reject(signal?.reason);
    signal?.addEventListener("abort", abort);
    worker.onerror = ({ message = "it did not load" }) =>
      reject(new Error(`The worker failed: ${message}. Leave out worker to do without.`));
    worker.onmessage = ({ data }) => {
      if ("done" in data) onProgress?.(data.done);
      else if ("results" in data) resolve(data.results);
      else reject(new (data.failure.name === "InputError" ? InputError : Error)(data.failure.message));
    };
    worker.postMessage(request);
  }).finally(() => {
    signal?.removeEventListener("abort", abort);
    worker.terminate();
  });
}
