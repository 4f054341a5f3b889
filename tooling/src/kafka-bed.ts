// For integration tests and benchmarks: topics on a broker, and tsad processes that work on them.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { called, type Message } from "../../packages/kafka/src/client.js";
import { Cluster, disconnect, POLL_MESSAGES } from "../../packages/kafka/src/cluster.js";
import { produceAll } from "../../packages/kafka/src/outgoing.js";
import { waitUntil } from "./machine.js";
import { LAUNCHER } from "./paths.js";

export type Keyed = readonly [key: string | null, value: string];
type Sent = readonly [key: string | null, value: string | Buffer | null];

export interface Topics {
  cluster: Cluster;
  create(topic: string, partitions: number): Promise<unknown>;
  send(topic: string, records: readonly Sent[], partition?: number): Promise<void>;
  /** All that is committed now. */
  read(topic: string): Promise<Keyed[]>;
  /** Follows a topic, and settles when this many records are committed. */
  waitFor(topic: string, count: number, seconds?: number): Promise<void>;
  close(): Promise<unknown>;
}

export async function openTopics(brokers: string): Promise<Topics> {
  const cluster = await Cluster.open({ brokers, properties: {} });
  const producer = await cluster.producer();
  const exists = (topic: string): Promise<void> =>
    waitUntil(topic, async () => (await cluster.partitionCount(producer, topic)) > 0, 120);
  return {
    cluster,
    create: (topic, partitions) => cluster.ensureTopic(producer, topic, partitions),
    async send(topic, records, partition) {
      await produceAll(
        producer,
        records.map(([key, value]) => ({
          topic,
          partition,
          key: key === null ? null : Buffer.from(key),
          value: value === null ? null : Buffer.from(value),
        })),
      );
      await called((done) => producer.flush(240_000, done));
    },
    async read(topic) {
      const found: Keyed[] = [];
      for await (const messages of cluster.readToEnd("tsad-follower", topic, undefined))
        for (const { key, value } of messages) found.push([key ? String(key) : null, String(value)]);
      return found;
    },
    async waitFor(topic, count, seconds = 240) {
      await exists(topic);
      const consumer = await cluster.consumer({ "group.id": "tsad-follower" });
      const partitions = await cluster.partitionCount(producer, topic);
      consumer.assign(Array.from({ length: partitions }, (_, partition) => ({ topic, partition, offset: -2 })));
      let seen = 0;
      const hasAll = async (): Promise<boolean> => {
        const { length } = await called<Message[]>((done) => consumer.consume(POLL_MESSAGES, done));
        seen += length;
        return seen >= count || (length === POLL_MESSAGES && hasAll());
      };
      await waitUntil(`${count} records in ${topic}`, hasAll, seconds).finally(() => disconnect(consumer));
    },
    close: () => disconnect(producer),
  };
}

/** A tsad process with no end. */
export class Running {
  stdout = "";
  stderr = "";
  readonly process: ChildProcess;
  readonly exited: Promise<number | null>;

  constructor(args: string[], env: NodeJS.ProcessEnv = {}) {
    this.process = spawn(process.execPath, [LAUNCHER, ...args], {
      env: { ...process.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    for (const stream of ["stdout", "stderr"] as const) {
      this.process[stream]?.on("data", (chunk) => {
        this[stream] += chunk;
      });
    }
    this.exited = once(this.process, "close").then(([status]) => status);
  }

  /** Gives the exit status. One that hangs is killed after 90 s, and so has none. */
  stop(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
    this.process.kill(signal);
    const patience = setTimeout(() => this.process.kill("SIGKILL"), 90_000);
    return this.exited.finally(() => clearTimeout(patience));
  }
}

/** The sum of a worker's metric over its labels; 0 while it is not serving yet. */
export async function workerMetric(port: number, name: string): Promise<number> {
  const text = await fetch(`http://127.0.0.1:${port}/metrics`).then(
    (reply) => reply.text(),
    () => "",
  );
  return Array.from(text.matchAll(new RegExp(`^tsad_kafka_${name}\\{.* (\\d+)$`, "gm")), ([, value]) =>
    Number(value),
  ).reduce((sum, value) => sum + value, 0);
}
