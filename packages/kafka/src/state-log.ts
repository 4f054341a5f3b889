// The compacted topic. Its partition n holds the state of input partition n: a position, and each key's parts.
import { InputError, type Json } from "@tsad/core";
import type { Cluster } from "./cluster.js";
import type { OneRecord } from "./outgoing.js";

export const STATE_VERSION = 1;
const POSITION_KEY = "position";
/** Well under a broker's default limit of 1 MB for a record. */
export const PART_BYTES: number = 512 * 1024;

/** The last record of every transaction. */
export interface Position {
  /** The next record of the input. */
  offset: number;
  identity: Json;
  shared: Json;
}

/** Writes and reads one partition. A key's state is split over the records `0/KEY`, `1/KEY` and so on. */
export class StateLog {
  position: Position | undefined;
  /** Only keys with more than one part, so that parts which a smaller state leaves behind can be deleted. */
  readonly #partCounts = new Map<string, number>();
  readonly #read = new Map<string, Buffer[]>();

  constructor(
    private readonly topic: string,
    private readonly partition: number,
  ) {}

  take(recordKey: string, value: Buffer | null): void {
    if (recordKey === POSITION_KEY) {
      const { version, ...position } = JSON.parse(String(value));
      if (version > STATE_VERSION)
        throw new InputError(
          `${this.topic} has format version ${version}, and this release reads up to ${STATE_VERSION}. Upgrade tsad.`,
        );
      this.position = position;
      return;
    }
    const slash = recordKey.indexOf("/");
    const [index, key] = [Number(recordKey.slice(0, slash)), JSON.parse(recordKey.slice(slash + 1))];
    const parts = this.#read.get(key) ?? [];
    if (value) parts[index] = value;
    else delete parts[index];
    this.#read.set(key, parts);
  }

  /** Each key's state, from all that was taken. */
  assemble(): Map<string, Buffer> {
    const states = new Map<string, Buffer>();
    for (const [key, sparse] of this.#read) {
      const parts = sparse.filter(Boolean);
      if (parts.length > 1) this.#partCounts.set(key, parts.length);
      if (parts.length > 0) states.set(key, parts.length === 1 ? parts[0] : Buffer.concat(parts));
    }
    this.#read.clear();
    return states;
  }

  /** The records that replace a key's state, or with null delete it. */
  recordsOf(key: string, state: string | null): OneRecord[] {
    const bytes = Buffer.from(state ?? "");
    const count = Math.ceil(bytes.length / PART_BYTES);
    const stale = this.#partCounts.get(key) ?? 1;
    if (count > 1) this.#partCounts.set(key, count);
    else this.#partCounts.delete(key);
    return Array.from({ length: Math.max(count, stale) }, (_, index) =>
      this.#record(
        `${index}/${JSON.stringify(key)}`,
        index < count ? bytes.subarray(index * PART_BYTES, (index + 1) * PART_BYTES) : null,
      ),
    );
  }

  positionRecord(position: Position): OneRecord {
    return this.#record(POSITION_KEY, Buffer.from(JSON.stringify({ version: STATE_VERSION, ...position })));
  }

  #record(key: string, value: Buffer | null): OneRecord {
    return { topic: this.topic, partition: this.partition, key: Buffer.from(key), value };
  }
}

/**
 * Reads the state that goes with the group's committed offsets. A transaction's partitions become visible one by one,
 * so the end of the log is not enough: its position must have reached the offset too.
 */
export async function restore(
  cluster: Cluster,
  group: string,
  topic: string,
  committed: Map<number, number>,
  patienceMs: number,
): Promise<Map<number, StateLog>> {
  const logs = new Map([...committed.keys()].map((partition) => [partition, new StateLog(topic, partition)]));
  let lastRead = Date.now();
  const hasCaughtUp = (partition: number): boolean => {
    if ((logs.get(partition)?.position?.offset ?? -1) >= (committed.get(partition) ?? -1)) return true;
    if (Date.now() - lastRead > patienceMs) {
      cluster.warn(
        `Waiting for ${topic} to reach the group's offset in partition ${partition}. If another tool moved that, choose a new group.`,
      );
    }
    return false;
  };
  for await (const messages of cluster.readToEnd(group, topic, [...logs.keys()], hasCaughtUp)) {
    for (const { partition, key, value } of messages) logs.get(partition)?.take(String(key), value);
    lastRead = Date.now();
  }
  return logs;
}
