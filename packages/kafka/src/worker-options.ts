import { type Static, Type } from "@tsad/core";

const milliseconds = (initial: number, minimum: number, description: string): Type.TInteger =>
  Type.Integer({ default: initial, minimum, maximum: 900_000, description });

export const workerOptions = Type.Object({
  commitIntervalMs: milliseconds(
    1000,
    10,
    "How often results become visible. Under a backlog it stretches to at most 5 s.",
  ),
  sessionTimeoutMs: milliseconds(10_000, 1000, "How long a silent worker keeps its partitions."),
  transactionTimeoutMs: milliseconds(
    30_000,
    1000,
    "How long a commit may take, and how long one that a dead worker left open holds up the rest.",
  ),
  metricsPort: Type.Optional(
    Type.Integer({ minimum: 1, maximum: 65_535, description: "Serve Prometheus metrics on this port." }),
  ),
  metricsHost: Type.String({ default: "127.0.0.1", description: "The address for that port." }),
});

export type WorkerOptions = Static<typeof workerOptions>;
