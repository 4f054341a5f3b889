import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf, preview } from "@tsad/core";
import {
  type Client,
  CODES,
  type Consumer,
  called,
  EARLIEST,
  type Library,
  loadLibrary,
  type Message,
  type Metadata,
  type Producer,
  type Properties,
} from "./client.js";
import { brokersOf, type Connection, clientProperties } from "./connection.js";

const CONNECT_MS = 5000;
const REPEAT_NOTICE_MS = 10_000;
export const POLL_MESSAGES = 20_000;
export const IDLE_MS = 10;

/**
 * Sending offsets to a transaction ignores its timeout while librdkafka waits for a coordinator whose broker it has
 * dropped, and it looks again only when a connection changes. So brokers are not dropped just for being down (a worker
 * makes new clients when calls keep failing), the coordinator is soon forgotten, and idle connections are closed.
 * @see https://github.com/confluentinc/librdkafka/issues/5511
 */
const NO_STALE_COORDINATOR = {
  "metadata.recovery.strategy": "none",
  "topic.metadata.refresh.interval.ms": 3000,
  "metadata.max.age.ms": 10_000,
  "connections.max.idle.ms": 15_000,
};

/** Makes clients for one cluster, and keeps trying while it cannot be reached. */
export class Cluster {
  readonly #seenTopics = new Set<string>();
  readonly #saidAt = new Map<string, number>();

  private constructor(
    private readonly library: Library,
    private readonly connection: Connection,
    private readonly notice: (message: string) => void,
    readonly signal?: AbortSignal,
  ) {}

  static async open(
    connection: Connection,
    notice: (message: string) => void = () => {},
    signal?: AbortSignal,
  ): Promise<Cluster> {
    clientProperties(connection);
    return new Cluster(loadLibrary(), connection, notice, signal);
  }

  /** Says a thing at most every ten seconds. */
  warn(message: string, gist: string = message.replace(/\d+/g, "")): void {
    if (Date.now() - (this.#saidAt.get(gist) ?? 0) < REPEAT_NOTICE_MS) return;
    this.#saidAt.set(gist, Date.now());
    this.notice(message);
  }

  /** For what happens once, and must not be taken for a repeat. */
  tell(message: string): void {
    this.notice(message);
  }

  /** Before another try. It throws if the run is being stopped. */
  async pauseAfter(error: unknown): Promise<void> {
    this.warn(`Waiting for Kafka at ${brokersOf(this.connection)} (${messageOf(error)}).`);
    await sleep(200, undefined, { signal: this.signal });
  }

  /** It reads committed records only, and a poll never waits. */
  async consumer(properties: Properties): Promise<Consumer> {
    const defaults = { "fetch.wait.max.ms": 50, "fetch.queue.backoff.ms": 10, "auto.offset.reset": "earliest" };
    const fixed = {
      "isolation.level": "read_committed",
      "enable.auto.commit": false,
      "enable.auto.offset.store": false,
    };
    const consumer = await this.#connect(this.library.KafkaConsumer, defaults, { ...fixed, ...properties });
    consumer.setDefaultConsumeTimeout(0);
    return consumer;
  }

  producer(properties: Properties = {}): Promise<Producer> {
    const defaults = {
      partitioner: "murmur2_random",
      "queue.buffering.max.messages": 1_000_000,
      "retry.backoff.ms": 10,
      "message.max.bytes": 1_048_576,
      ...NO_STALE_COORDINATOR,
    };
    return this.#connect(this.library.Producer, defaults, { "enable.idempotence": true, ...properties });
  }

  async partitionCount(client: Client, topic: string): Promise<number> {
    const { topics } = await called<Metadata>((done) =>
      client.getMetadata({ allTopics: true, timeout: CONNECT_MS }, done),
    );
    return topics.find(({ name }) => name === topic)?.partitions.length ?? 0;
  }

  /** A broker that is starting lists no topics, so one that was there before is waited for. */
  async requirePartitions(client: Client, topic: string): Promise<number> {
    for (;;) {
      const count = await this.partitionCount(client, topic);
      if (count > 0) return this.#seenTopics.add(topic) && count;
      const problem = `There is no topic ${preview(topic)} at ${brokersOf(this.connection)}`;
      if (!this.#seenTopics.has(topic))
        throw new InputError(`${problem}. Create it, or check the name and the permissions.`);
      await this.pauseAfter(problem);
    }
  }

  /** Creates the topic if it is missing, with the cluster's default replication. Gives its number of partitions. */
  async ensureTopic(
    client: Client,
    topic: string,
    partitions: number,
    config: Record<string, string> = {},
  ): Promise<number> {
    for (let count = await this.partitionCount(client, topic); ; count = await this.partitionCount(client, topic)) {
      if (count > 0) return count;
      const admin = this.library.AdminClient.create(clientProperties(this.connection));
      await called((done) =>
        admin.createTopic({ topic, num_partitions: partitions, replication_factor: -1, config }, 30_000, done),
      )
        .catch((error) =>
          error.code === CODES.topicExists
            ? sleep(100)
            : Promise.reject(Object.assign(error, { message: `${topic} cannot be created: ${error.message}` })),
        )
        .finally(() => admin.disconnect());
    }
  }

  /**
   * The committed records of some partitions from their start, until each is at its end and `isEnough`. It neither
   * joins `group` nor commits to it, but the client needs one that it is allowed to name.
   */
  async *readToEnd(
    group: string,
    topic: string,
    partitions: number[] | undefined,
    isEnough: (partition: number) => boolean = () => true,
  ): AsyncGenerator<Message[]> {
    const consumer = await this.consumer({ "group.id": group, "enable.partition.eof": true });
    try {
      const wanted = partitions ?? [...Array(await this.requirePartitions(consumer, topic)).keys()];
      const ended = new Set<number>();
      consumer.on("partition.eof", ({ partition }) => ended.add(partition));
      consumer.assign(wanted.map((partition) => ({ topic, partition, offset: EARLIEST })));
      while (!wanted.every((partition) => ended.has(partition) && isEnough(partition))) {
        this.signal?.throwIfAborted();
        const messages = await called<Message[]>((done) => consumer.consume(POLL_MESSAGES, done));
        if (messages.length > 0) yield messages;
        else await sleep(IDLE_MS);
      }
    } finally {
      await disconnect(consumer);
    }
  }

  async #connect<Kind extends Client>(
    create: new (properties: Properties) => Kind,
    defaults: Properties,
    fixed: Properties,
  ): Promise<Kind> {
    for (;;) {
      const client = this.#create(create, { ...defaults, ...clientProperties(this.connection), ...fixed });
      client.on("event.error", (error) => this.warn(`Kafka: ${error.message}. Retrying.`));
      try {
        await called((done) => client.connect({ allTopics: true, timeout: CONNECT_MS }, done));
        return client;
      } catch (error) {
        const problem = messageOf(error);
        if (/\.location|ssl\./.test(problem)) throw new InputError(`Kafka: ${problem}. Check tls.`);
        this.warn(
          `Cannot reach Kafka at ${brokersOf(this.connection)} (${problem}). Check brokers, tls and sasl. Retrying.`,
        );
        await sleep(500, undefined, { signal: this.signal });
      }
    }
  }

  #create<Kind>(create: new (properties: Properties) => Kind, properties: Properties): Kind {
    try {
      return new create(properties);
    } catch (error) {
      throw new InputError(`Kafka: ${messageOf(error)}. Check properties.`);
    }
  }
}

export function disconnect(client: Client): Promise<unknown> {
  return called((done) => client.disconnect(done)).catch(() => {});
}
