import { once } from "node:events";
import { createServer } from "node:http";
import { InputError, messageOf } from "@tsad/core";

const COUNTERS = {
  records_in: "Records read.",
  records_out: "Records produced, state aside.",
  dead_letters: "Records sent to the dead-letter topic.",
  lost_records: "Offsets that retention deleted before they were read.",
  commits: "Transactions committed.",
  failed_commits: "Transactions aborted and tried again.",
  restores: "Partitions restored from the state topic.",
  rejoins: "Times that the worker was fenced, or lost its clients, and started afresh.",
};

export type Counters = Record<keyof typeof COUNTERS, number>;

/** One stage's figures. Throughput is the rate of the counters. */
export class StageMetrics {
  readonly counters = Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, 0])) as Counters;
  /** By partition: how far the committed offset is from the end. */
  lag: () => Iterable<[partition: number, records: number]> = () => [];

  constructor(readonly topic: string) {}
}

/** In Prometheus's text format. Topic names need no escaping. */
export function metricsText(stages: readonly StageMetrics[]): string {
  const family = (name: string, type: string, help: string, samples: string[]): string[] => [
    `# HELP tsad_kafka_${name} ${help}`,
    `# TYPE tsad_kafka_${name} ${type}`,
    ...samples.map((sample) => `tsad_kafka_${name}${sample}`),
  ];
  const counters = Object.entries(COUNTERS).flatMap(([name, help]) =>
    family(
      `${name}_total`,
      "counter",
      help,
      stages.map((stage) => `{topic="${stage.topic}"} ${stage.counters[name as keyof Counters]}`),
    ),
  );
  const lags = stages.flatMap(({ topic, lag }) =>
    Array.from(lag(), ([partition, records]) => `{topic="${topic}",partition="${partition}"} ${records}`),
  );
  return `${[...counters, ...family("lag_records", "gauge", "Offsets between the last commit and the end of a partition.", lags)].join("\n")}\n`;
}

/** Gives a function that stops serving. */
export async function serveMetrics(stages: readonly StageMetrics[], port: number, host: string): Promise<() => void> {
  const server = createServer((_request, reply) =>
    reply.setHeader("content-type", "text/plain; version=0.0.4").end(metricsText(stages)),
  );
  await once(server.listen(port, host), "listening").catch((error) => {
    throw new InputError(`Metrics cannot be served (${messageOf(error)}). Choose another metricsPort.`);
  });
  return () => server.close().closeAllConnections();
}
