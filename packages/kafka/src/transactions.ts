import { type Consumer, called, type Done, isAccessDenied, isKafkaError, type Place, type Producer } from "./client.js";
import type { Cluster } from "./cluster.js";
import { produceAll } from "./outgoing.js";
import type { OwnedPartition } from "./owned-partition.js";

const CALL_MS = 5000;

/** What is in memory may not match what is committed, so the worker must join and restore afresh. */
export class Fenced extends Error {}

/** Commits outputs, state and offsets as one. The broker refuses the offsets of a worker that has lost its partitions. */
export class Transactions {
  constructor(
    private readonly cluster: Cluster,
    private readonly topic: string,
    private readonly consumer: Consumer,
    private readonly producer: Producer,
    private readonly timeoutMs: number,
  ) {}

  start(): Promise<void> {
    return this.#persist((done) => this.producer.initTransactions(CALL_MS, done));
  }

  /** The group's offsets, or -1. It waits for any transaction that could still change them. */
  async committed(partitions: number[]): Promise<Map<number, number>> {
    const places = partitions.map((partition) => ({ topic: this.topic, partition }));
    for (;;) {
      try {
        const found = await called<Place[]>((done) => this.consumer.committed(places, CALL_MS, done));
        return new Map(found.map(({ partition, offset = -1 }) => [partition, Math.max(-1, offset)]));
      } catch (error) {
        if (isAccessDenied(error)) throw error;
        await this.cluster.pauseAfter(error);
      }
    }
  }

  /** Gives false if nothing was committed and the same can be tried again. */
  async commit(owned: readonly OwnedPartition[]): Promise<boolean> {
    const { producer, consumer, topic } = this;
    const ready = owned.flatMap((each) => (each.sealed ? [{ each, ...each.sealed }] : []));
    if (ready.length === 0) return true;
    const current = await this.committed(ready.map(({ each }) => each.partition));
    if (ready.some(({ each }) => current.get(each.partition) !== each.committed))
      throw new Fenced("another worker has gone on with a partition");
    await called((done) => producer.beginTransaction(done));
    try {
      for (const { records } of ready) await produceAll(producer, records);
      // An abort with records still under way can leave a gap in their sequence, which is fatal to the producer.
      await called((done) => producer.flush(this.timeoutMs, done));
      const offsets = ready.map(({ each, offset }) => ({ topic, partition: each.partition, offset }));
      await this.#persist((done) => producer.sendOffsetsToTransaction(offsets, consumer, CALL_MS, done));
      // A consumer that was put out of its group has no generation, and the broker does not check such offsets.
      if (consumer.assignmentLost()) throw new Fenced("this worker was put out of its group");
    } catch (error) {
      await this.#persist((done) => producer.abortTransaction(CALL_MS, done));
      if (!isKafkaError(error) || error.isFatal || isAccessDenied(error)) throw error;
      this.cluster.warn(`A commit failed and is tried again (${error.message}).`);
      return false;
    }
    // After a failure here only the broker knows the outcome, so it is thrown and leads to a restore.
    await this.#persist((done) => producer.commitTransaction(CALL_MS, done)).catch(async (error) => {
      await called((done) => producer.abortTransaction(CALL_MS, done)).catch(() => {});
      throw error;
    });
    for (const { each, offset } of ready) [each.sealed, each.committed] = [undefined, offset];
    return true;
  }

  /** After a broker's restart the client can time out on one call for ever, so past the transaction's life it is given up. */
  async #persist(call: (done: Done) => void): Promise<void> {
    const deadline = Date.now() + this.timeoutMs;
    for (;;) {
      try {
        await called(call);
        return;
      } catch (error) {
        if (!isKafkaError(error) || !error.isRetriable || Date.now() > deadline) throw error;
        await this.cluster.pauseAfter(error);
      }
    }
  }
}
