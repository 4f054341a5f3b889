// What runs on a worker: a task per partition of one topic, whose outputs, state and progress commit together.
import type { Awaitable, Json } from "@tsad/core";
import type { Message } from "./client.js";
import type { Outgoing } from "./outgoing.js";

export interface Checkpoint {
  /** State of the partition as a whole. It is written with every commit, so it must be small. */
  shared: Json;
  /** The state of each key that changed since the last checkpoint; null where it has none any more. */
  changed: Iterable<readonly [key: string, state: string | null]>;
}

export interface Task {
  /** How many keys the next checkpoint would write. */
  readonly changedKeys: number;
  process(messages: readonly Message[]): Awaitable<void>;
  /** Called before each commit, also when nothing arrived. `isCaughtUp` asks the broker whether all was read. */
  tick?(isCaughtUp: () => Promise<boolean>): Awaitable<void>;
  checkpoint(): Awaitable<Checkpoint>;
}

export interface TaskContext {
  partition: number;
  partitions: number;
  /** What the last checkpoints held. The task owns it. */
  shared?: Json;
  saved: Map<string, Buffer>;
  emit(record: Outgoing): void;
  /** Sends a record to the dead-letter topic. */
  reject(message: Message, reason: string): void;
}

export interface Stage {
  group: string;
  topic: string;
  deadLetterTopic: string;
  /** The topics that tasks emit to. A missing one gets this many partitions, or else as many as the input has. */
  outputs: readonly { topic: string; partitions?: number }[];
  /** What the state belongs to. It is stored with it. */
  identity: Json;
  /** Whether a stored identity means the same, where that is more than being equal. */
  isSame?(stored: Json): boolean;
  open(context: TaskContext): Task;
}
