import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "@tsad/core";
import { CODES, type Consumer, called, type KafkaError, type Message, type Place, type Producer } from "./client.js";
import { type Cluster, disconnect, IDLE_MS, POLL_MESSAGES } from "./cluster.js";
import { Losses } from "./losses.js";
import type { StageMetrics } from "./metrics.js";
import { OwnedPartition } from "./owned-partition.js";
import type { Stage } from "./stage.js";
import { restore } from "./state-log.js";
import { Transactions } from "./transactions.js";
import type { WorkerOptions } from "./worker-options.js";

/** One transaction's worth. Reading waits beyond it, which is how a slow cluster or sink slows the input. */
const MOST_RECORDS = 300_000;
const MOST_BYTES = 64 * 2 ** 20;
const MOST_CHANGED_KEYS = 20_000;
/** Under a backlog, commits are spaced so that checkpoints take at most this share of the time. */
const CHECKPOINT_SHARE = 0.05;
const QUIET_POLLS = 10;

function succeeds(call: () => void): boolean {
  try {
    call();
    return true;
  } catch {
    return false;
  }
}

/** A worker's one stay in the consumer group. The next records are processed while the last are being committed. */
export class GroupMember {
  readonly #owned = new Map<number, OwnedPartition>();
  readonly #rebalances: { assigns: boolean; places: Place[] }[] = [];
  #consumer!: Consumer;
  #producer: Producer | undefined;
  #transactions!: Transactions;
  #losses!: Losses;
  #partitions = 0;
  #leaving = false;
  #paused = false;
  /** It settles with whether the commit succeeded. */
  #committing: Promise<boolean> = Promise.resolve(true);
  #unsealed = { records: 0, bytes: 0 };
  #sealedAt = Date.now();
  #sealMs = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly stage: Stage,
    private readonly options: WorkerOptions & { reset: boolean },
    private readonly metrics: StageMetrics,
  ) {}

  /** Until the cluster's signal aborts. Then it commits what it has read. */
  async run(): Promise<void> {
    try {
      await this.#join();
      while (!this.cluster.signal?.aborted) await this.#turn();
      await this.#commitNow();
    } finally {
      await this.#leave();
    }
  }

  get #stateTopic(): string {
    return `${this.stage.group}.state`;
  }

  async #join(): Promise<void> {
    const { cluster, stage, options } = this;
    const producer = await cluster.producer({
      "transactional.id": `${stage.group}.${randomUUID()}`,
      "transaction.timeout.ms": options.transactionTimeoutMs,
    });
    this.#producer = producer;
    const own = stage.outputs.find(({ topic }) => topic === stage.topic);
    if (own?.partitions) await cluster.ensureTopic(producer, own.topic, own.partitions);
    this.#partitions = await cluster.requirePartitions(producer, stage.topic);
    for (const { topic, partitions } of [...stage.outputs, { topic: stage.deadLetterTopic, partitions: 1 }]) {
      await cluster.ensureTopic(producer, topic, partitions ?? this.#partitions);
    }
    const hadState = (await cluster.partitionCount(producer, this.#stateTopic)) > 0;
    const compacted = { "cleanup.policy": "compact", "segment.bytes": String(2 ** 26) };
    if ((await cluster.ensureTopic(producer, this.#stateTopic, this.#partitions, compacted)) !== this.#partitions) {
      throw new InputError(
        `${stage.topic} and ${this.#stateTopic} differ in their number of partitions, so keys have moved. Choose a new group.`,
      );
    }
    this.#consumer = await cluster.consumer({
      "group.id": stage.group,
      "partition.assignment.strategy": "cooperative-sticky",
      "session.timeout.ms": options.sessionTimeoutMs,
      "heartbeat.interval.ms": Math.min(1000, Math.floor(options.sessionTimeoutMs / 5)),
      rebalance_cb: ({ code }: KafkaError, places: Place[]) => {
        this.#rebalances.push({ assigns: code === CODES.assign, places });
        if (this.#leaving) this.#acknowledgeRebalances();
      },
    });
    this.#transactions = new Transactions(cluster, stage.topic, this.#consumer, producer, options.transactionTimeoutMs);
    await this.#transactions.start();
    this.#losses = new Losses(cluster, stage, this.#consumer, this.metrics.counters);
    if (hadState && this.metrics.counters.restores === 0) {
      const offsets = await this.#transactions.committed([...Array(this.#partitions).keys()]);
      await this.#losses.checkStateTopic(
        this.#stateTopic,
        [...offsets.values()].some((offset) => offset >= 0),
      );
    }
    this.metrics.lag = () =>
      Array.from(this.#owned.values(), ({ partition, committed }) => [partition, this.#lag(partition, committed)]);
    this.#consumer.subscribe([stage.topic]);
  }

  /** Negative until the client has fetched from the partition. */
  #endOf(partition: number): number {
    return this.#consumer.getWatermarkOffsets(this.stage.topic, partition).highOffset;
  }

  #lag(partition: number, offset: number): number {
    return Math.max(0, this.#endOf(partition) - Math.max(0, offset));
  }

  async #isCaughtUp({ partition, offset }: OwnedPartition): Promise<boolean> {
    const { topic } = this.stage;
    const end = await called<{ highOffset: number }>((done) =>
      this.#consumer.queryWatermarkOffsets(topic, partition, 1000, done),
    ).catch(() => undefined);
    // The client's position also passes the markers that end transactions, which are no records.
    return (
      end !== undefined &&
      Math.max(offset, this.#consumer.position([{ topic, partition }])[0]?.offset ?? 0) >= end.highOffset
    );
  }

  async #turn(): Promise<void> {
    const messages = await called<Message[]>((done) => this.#consumer.consume(POLL_MESSAGES, done));
    this.#producer?.poll();
    await this.#process(messages);
    for (let next = this.#rebalances[0]; next; next = this.#rebalances[0]) {
      await (next.assigns ? this.#assign(next.places) : this.#revoke(next.places));
      this.#rebalances.shift();
    }
    if (this.#isDue(messages.length === POLL_MESSAGES)) await this.#beginCommit();
    if (messages.length === 0) await sleep(IDLE_MS);
  }

  async #process(messages: Message[]): Promise<void> {
    const byPartition = new Map<number, Message[]>();
    for (const message of messages) {
      if (!byPartition.get(message.partition)?.push(message)) byPartition.set(message.partition, [message]);
      this.#unsealed.bytes += message.value?.length ?? 0;
    }
    for (const [partition, own] of byPartition) {
      const owned = this.#owned.get(partition);
      if (!owned) continue;
      // After a pause the client may deliver records again.
      const fresh = own[0].offset < owned.offset ? own.filter(({ offset }) => offset >= owned.offset) : own;
      if (fresh.length > 0) {
        this.#losses.checkGap(owned, fresh[0].offset);
        this.#losses.countRefusals(await owned.process(fresh), fresh.length);
      } else if (this.#endOf(partition) >= 0 && this.#endOf(partition) < owned.offset) {
        throw new InputError(
          `${this.stage.topic} starts again in partition ${partition}, so the state came from another topic. Choose a new group.`,
        );
      }
    }
    this.#unsealed.records += messages.length;
    this.metrics.counters.records_in += messages.length;
  }

  #isDue(isBehind: boolean): boolean {
    const { records, bytes } = this.#unsealed;
    const changedKeys = [...this.#owned.values()].reduce((sum, { task }) => sum + task.changedKeys, 0);
    const interval = Math.max(
      this.options.commitIntervalMs,
      isBehind ? Math.min(5000, this.#sealMs / CHECKPOINT_SHARE) : 0,
    );
    return (
      records >= MOST_RECORDS ||
      bytes >= MOST_BYTES ||
      changedKeys >= MOST_CHANGED_KEYS ||
      Date.now() - this.#sealedAt >= interval
    );
  }

  async #beginCommit(): Promise<void> {
    // A commit fails while a rebalance waits for this worker, so polling must go on, but with no more input.
    this.#setPaused(!(await this.#committing));
    const owned = [...this.#owned.values()];
    const start = Date.now();
    for (const each of owned) {
      await each.task.tick?.(() => this.#isCaughtUp(each));
      await each.seal();
    }
    this.#unsealed = { records: 0, bytes: 0 };
    this.#sealedAt = Date.now();
    this.#sealMs = this.#sealedAt - start;
    if (!owned.some(({ sealed }) => sealed)) {
      this.#committing = Promise.resolve(true);
      return;
    }
    this.#committing = this.#transactions.commit(owned).then((succeeded) => {
      this.metrics.counters[succeeded ? "commits" : "failed_commits"]++;
      return succeeded;
    });
    // The next commit or rebalance takes up a failure.
    this.#committing.catch(() => {});
  }

  async #commitNow(): Promise<void> {
    await this.#beginCommit();
    await this.#committing;
  }

  #setPaused(paused: boolean): void {
    if (paused !== this.#paused) this.#consumer[paused ? "pause" : "resume"](this.#consumer.assignments());
    this.#paused = paused;
  }

  async #assign(places: Place[]): Promise<void> {
    const { cluster, stage, options, metrics } = this;
    await this.#committing;
    this.#setPaused(false);
    if (places.some(({ partition }) => partition >= this.#partitions))
      throw new InputError(`${stage.topic} has gained partitions, so keys have moved. Choose a new group.`);
    if (places.length > 0) {
      const committed = await this.#transactions.committed(places.map(({ partition }) => partition));
      for (const [partition, log] of await restore(
        cluster,
        stage.group,
        this.#stateTopic,
        committed,
        options.transactionTimeoutMs,
      )) {
        const context = { partitions: this.#partitions, reset: options.reset, counters: metrics.counters };
        const owned = new OwnedPartition(stage, partition, log, committed.get(partition) ?? -1, context);
        await this.#losses.checkStart(owned);
        this.#owned.set(partition, owned);
        metrics.counters.restores++;
      }
    }
    this.#consumer.incrementalAssign(
      places.map(({ topic, partition }) => ({ topic, partition, offset: this.#owned.get(partition)?.offset })),
    );
  }

  /** What cannot be committed now is dropped, and the next owner does it again from the last commit. */
  async #revoke(places: Place[]): Promise<void> {
    await (this.#consumer.assignmentLost() ? this.#committing : this.#commitNow());
    this.#setPaused(false);
    for (const { partition } of places) this.#owned.delete(partition);
    this.#consumer.incrementalUnassign(places);
  }

  /** A client that is closing waits for ever for the answer to a rebalance, and takes only letting go as one. */
  #acknowledgeRebalances(): void {
    const consumer = this.#consumer;
    for (const { assigns, places } of this.#rebalances.splice(0)) {
      if (!(assigns && succeeds(() => consumer.incrementalAssign(places))))
        succeeds(() => consumer.incrementalUnassign(places));
    }
  }

  /**
   * Answering a rebalance while the client closes can crash the process, so the group is left before that.
   * The client keeps its subscription until a rebalance that is under way has ended.
   */
  async #letGo(): Promise<void> {
    const consumer = this.#consumer;
    this.#acknowledgeRebalances();
    consumer.unsubscribe();
    const deadline = Date.now() + this.options.sessionTimeoutMs;
    for (let quietPolls = 0; quietPolls < QUIET_POLLS && Date.now() < deadline; await sleep(IDLE_MS)) {
      await called((done) => consumer.consume(POLL_MESSAGES, done)).catch(() => {});
      const hasLeft = consumer.subscription().length === 0 && consumer.assignments().length === 0;
      quietPolls = hasLeft ? quietPolls + 1 : 0;
    }
  }

  async #leave(): Promise<void> {
    await this.#committing.catch(() => {});
    this.#leaving = true;
    this.metrics.lag = () => [];
    if (this.#consumer) {
      await this.#letGo().catch(() => {});
      await disconnect(this.#consumer);
    }
    if (this.#producer) await disconnect(this.#producer);
  }
}
