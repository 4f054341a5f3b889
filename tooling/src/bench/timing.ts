import { readFileSync, writeFileSync } from "node:fs";
import { type Awaitable, median } from "@tsad/core";

/** An answer that was timed by whoever computed it, such as another process. */
export class Timed<Answer> {
  constructor(
    readonly answer: Answer,
    readonly seconds: number,
    readonly peakMegabytes?: number,
  ) {}
}

export type Task<Answer> = () => Awaitable<Answer | Timed<Answer>>;

export async function time<Answer>(task: Task<Answer>): Promise<Timed<Answer>> {
  const start = performance.now();
  const result = await task();
  return result instanceof Timed ? result : new Timed(result, (performance.now() - start) / 1000);
}

export async function timeThrice(task: Task<unknown>): Promise<Timed<unknown>[]> {
  return [await time(task), await time(task), await time(task)];
}

export const medianSeconds = (runs: Timed<unknown>[]): number => median(Float64Array.from(runs, (run) => run.seconds));

const latest: object[] = [];

/** The collection that is forced between rounds would otherwise take a detector's compiled code with it. */
export function keptAlive<Detector extends object>(detector: Detector): Detector {
  latest[0] = detector;
  return detector;
}

/** Linux alone can do this. Elsewhere a job's peak includes those of the jobs before it. */
export function resetPeakMemory(): void {
  globalThis.gc?.();
  if (process.platform === "linux") writeFileSync("/proc/self/clear_refs", "5");
}

export function peakMegabytes(pid: number | "self" = "self"): number {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS / 1024;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}
