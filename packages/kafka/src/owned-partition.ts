import { isUtf8 } from "node:buffer";
import { InputError, type Json } from "@tsad/core";
import type { Message } from "./client.js";
import type { Counters } from "./metrics.js";
import type { Outgoing } from "./outgoing.js";
import type { Stage, Task } from "./stage.js";
import type { StateLog } from "./state-log.js";

/** What is ready to commit: records that go with having read the input up to `offset`. */
export interface Sealed {
  records: Outgoing[];
  offset: number;
}

const LONGEST_DEAD_LETTER = 100_000;

function deadLetter(topic: string, message: Message, reason: string): Outgoing {
  const { key, value, partition, offset } = message;
  const kept = value?.subarray(0, LONGEST_DEAD_LETTER);
  const contents =
    !value || isUtf8(value) ? { value: kept?.toString() ?? null } : { valueBase64: kept?.toString("base64") };
  const letter = {
    reason,
    topic: message.topic,
    partition,
    offset,
    ...contents,
    ...(kept?.length !== value?.length && { truncated: true }),
  };
  return { topic, key: key?.subarray(0, 1000) ?? null, value: Buffer.from(JSON.stringify(letter)) };
}

/** One input partition while this worker has it. */
export class OwnedPartition {
  /** The next record to read. */
  offset: number;
  /** Kept until a commit has succeeded, so that one that fails can be tried again with no restore. */
  sealed: Sealed | undefined;
  readonly task: Task;
  #emitted: Outgoing[] = [];
  readonly #refusals: string[] = [];
  #sealedOffset: number;

  /** `committed` is the group's offset, or -1. It changes only through this worker's commits. */
  constructor(
    private readonly stage: Stage,
    readonly partition: number,
    private readonly log: StateLog,
    public committed: number,
    { partitions, reset, counters }: { partitions: number; reset: boolean; counters: Counters },
  ) {
    const { position } = log;
    const saved = log.assemble();
    const isSame = (stored: Json): boolean =>
      JSON.stringify(stored) === JSON.stringify(stage.identity) || stage.isSame?.(stored) === true;
    const differs = position !== undefined && !isSame(position.identity);
    if (differs && !reset) {
      throw new InputError(
        `The group ${stage.group} has state from another spec. Go back to that, choose a new group, or give --reset to discard the state.`,
      );
    }
    if (differs) {
      this.#emitted = [...saved.keys()].flatMap((key) => log.recordsOf(key, null));
      saved.clear();
    }
    this.offset = position?.offset ?? 0;
    this.#sealedOffset = differs ? -1 : this.offset;
    this.task = stage.open({
      ...{ partition, partitions, saved, shared: differs ? undefined : position?.shared },
      emit: (record) => {
        counters.records_out += "keys" in record ? record.keys.length : 1;
        this.#emitted.push(record);
      },
      reject: (message, reason) => {
        counters.dead_letters++;
        this.#refusals.push(reason);
        this.#emitted.push(deadLetter(stage.deadLetterTopic, message, reason));
      },
    });
  }

  /** Gives the reasons of the records that were refused. */
  async process(messages: Message[]): Promise<string[]> {
    await this.task.process(messages);
    this.offset = messages[messages.length - 1].offset + 1;
    return this.#refusals.splice(0);
  }

  /** Adds what has happened since the last seal to what is ready to commit. */
  async seal(): Promise<void> {
    if (this.offset === this.#sealedOffset && this.#emitted.length === 0 && this.task.changedKeys === 0) return;
    const { shared, changed } = await this.task.checkpoint();
    const records = this.sealed ? this.sealed.records.concat(this.#emitted) : this.#emitted;
    for (const [key, state] of changed) records.push(...this.log.recordsOf(key, state));
    records.push(this.log.positionRecord({ offset: this.offset, identity: this.stage.identity, shared }));
    this.sealed = { records, offset: this.offset };
    this.#emitted = [];
    this.#sealedOffset = this.offset;
  }
}
