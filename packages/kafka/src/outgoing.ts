import { setTimeout as sleep } from "node:timers/promises";
import { CODES, isKafkaError, type Producer } from "./client.js";

export interface OneRecord {
  topic: string;
  /** Defaults to where Java's producer would put the key. */
  partition?: number;
  key: Buffer | null;
  value: Buffer | null;
}

/**
 * Many records in one buffer, each ended by a zero byte, which JSON never holds. Results wait for their commit, and an
 * object for each would cost more in garbage collection than scoring does.
 */
export interface ManyRecords {
  topic: string;
  keys: (Buffer | null)[];
  values: Buffer;
}

export type Outgoing = OneRecord | ManyRecords;

const QUEUE_WAIT_MS = 10;

export function packRecords(topic: string, keys: ManyRecords["keys"], texts: readonly string[]): ManyRecords {
  return { topic, keys, values: Buffer.from(`${texts.join("\0")}\0`) };
}

export function* eachRecord(outgoing: Outgoing): Generator<OneRecord> {
  if (!("keys" in outgoing)) {
    yield outgoing;
    return;
  }
  const { topic, keys, values } = outgoing;
  for (let i = 0, start = 0; i < keys.length; i++) {
    const end = values.indexOf(0, start);
    yield { topic, key: keys[i], value: values.subarray(start, end) };
    start = end + 1;
  }
}

function offer(producer: Producer, { topic, partition, key, value }: OneRecord): boolean {
  try {
    producer.produce(topic, partition ?? null, value, key);
    return true;
  } catch (error) {
    if (!isKafkaError(error) || error.code !== CODES.queueFull) throw error;
    producer.poll();
    return false;
  }
}

/** Hands records to the producer, and waits whenever its queue is full. */
export async function produceAll(producer: Producer, records: readonly Outgoing[]): Promise<void> {
  for (const outgoing of records) {
    for (const record of eachRecord(outgoing)) while (!offer(producer, record)) await sleep(QUEUE_WAIT_MS);
  }
}
