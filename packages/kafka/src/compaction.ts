import { randomUUID } from "node:crypto";
import { CODES, called, type KafkaError } from "./client.js";
import { type Cluster, disconnect } from "./cluster.js";

const CALL_MS = 10_000;

/**
 * The client cannot read a topic's settings. But a compacted topic refuses a record with no key, so one is offered in a
 * transaction that is then aborted. This needs no permission that a worker does not have anyway.
 */
export async function isCompacted(cluster: Cluster, topic: string, group: string): Promise<boolean> {
  const producer = await cluster.producer({ "transactional.id": `${group}.${randomUUID()}`, dr_cb: true });
  try {
    const outcomes: (KafkaError | null)[] = [];
    producer.on("delivery-report", (error) => outcomes.push(error));
    await called((done) => producer.initTransactions(CALL_MS, done));
    await called((done) => producer.beginTransaction(done));
    producer.produce(topic, 0, Buffer.alloc(0), null);
    await called((done) => producer.flush(CALL_MS, done));
    await called((done) => producer.abortTransaction(CALL_MS, done));
    const [refusal] = outcomes;
    if (refusal && !CODES.invalidRecord.includes(refusal.code)) throw refusal;
    return refusal !== null;
  } finally {
    await disconnect(producer);
  }
}
