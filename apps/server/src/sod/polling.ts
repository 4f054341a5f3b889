import type { Logger } from "pino";

/** Visits each target every interval. A target that is still busy is passed over, so one slow peer delays no other. */
export function poll<Target>(
  { targets, intervalMs, concurrency }: { targets: readonly Target[]; intervalMs: number; concurrency: number },
  visit: (target: Target) => Promise<void>,
  log: Logger,
): () => void {
  const busy = new Set<Target>();
  const queue = new Set<Target>();
  const advance = (): void => {
    for (const target of queue) {
      if (busy.size >= concurrency) return;
      queue.delete(target);
      busy.add(target);
      visit(target)
        .catch((error) => log.warn({ problem: String(error?.cause ?? error) }, "a periodic task failed"))
        .finally(() => busy.delete(target) && advance());
    }
  };
  const timer = setInterval(() => {
    for (const target of targets) if (!busy.has(target)) queue.add(target);
    advance();
  }, intervalMs);
  return () => {
    clearInterval(timer);
    queue.clear();
  };
}
