import { messageOf } from "@tsad/core";
import { asAccessProblem, isKafkaError } from "./client.js";
import { Cluster } from "./cluster.js";
import type { Connection } from "./connection.js";
import { GroupMember } from "./group-member.js";
import { StageMetrics, serveMetrics } from "./metrics.js";
import { RegistryUnavailable } from "./schema-registry.js";
import type { Stage } from "./stage.js";
import { Fenced } from "./transactions.js";
import type { WorkerOptions } from "./worker-options.js";

export interface RunControl {
  /** Ends the run, after a last commit. */
  signal?: AbortSignal;
  /** Discard state that another spec left. State of this spec stays, so the flag may be left on. */
  reset?: boolean;
  notice?(message: string): void;
}

async function keepRunning(
  cluster: Cluster,
  stage: Stage,
  options: WorkerOptions & { reset: boolean },
  metrics: StageMetrics,
): Promise<void> {
  while (!cluster.signal?.aborted) {
    try {
      await new GroupMember(cluster, stage, options, metrics).run();
    } catch (error) {
      if (error instanceof Error && error.name === "AbortError") return;
      // Permissions that a running job loses may come back, so only one that never got going gives up.
      const needs = `the job's topics, and the topics, groups and transactional ids that start with ${stage.group}`;
      const problem = metrics.counters.commits === 0 ? asAccessProblem(error, needs) : error;
      if (!isKafkaError(problem) && !(problem instanceof Fenced || problem instanceof RegistryUnavailable))
        throw problem;
      metrics.counters.rejoins++;
      cluster.warn(`Starting again from the last commit: ${messageOf(error)}.`);
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
  }
}

/** Works on the stages until the signal aborts or one fails. Trouble with the cluster is waited out. */
export async function runStages(
  stages: readonly Stage[],
  options: Connection & WorkerOptions,
  { signal, reset = false, notice }: RunControl = {},
): Promise<StageMetrics[]> {
  const failed = new AbortController();
  const cluster = await Cluster.open(
    options,
    notice,
    signal ? AbortSignal.any([signal, failed.signal]) : failed.signal,
  );
  const metrics = stages.map(({ topic }) => new StageMetrics(topic));
  const stopServing =
    options.metricsPort === undefined
      ? undefined
      : await serveMetrics(metrics, options.metricsPort, options.metricsHost);
  const runs = stages.map((stage, i) => keepRunning(cluster, stage, { ...options, reset }, metrics[i]));
  try {
    await Promise.all(runs);
    return metrics;
  } finally {
    failed.abort();
    await Promise.allSettled(runs);
    stopServing?.();
  }
}
