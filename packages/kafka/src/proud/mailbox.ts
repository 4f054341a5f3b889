// Values of any size between stages. A large one travels as several records under its sender's key.
import { decodeState, encodeState } from "@tsad/core";
import type { Message } from "../client.js";
import type { TaskContext } from "../stage.js";
import { PART_BYTES } from "../state-log.js";

const [MORE, LAST] = Buffer.from("+.");
const UNFINISHED = "unfinished";

export const toText = (value: unknown): string => JSON.stringify(encodeState(value));

export function savedValue<Value>({ saved }: TaskContext, key: string): Value | undefined {
  return saved.has(key) ? (decodeState(JSON.parse(String(saved.get(key)))) as Value) : undefined;
}

export function send({ emit, partition: sender }: TaskContext, topic: string, partition: number, value: unknown): void {
  const bytes = Buffer.from(toText(value));
  for (let start = 0; start < bytes.length; start += PART_BYTES) {
    const mark = Buffer.of(start + PART_BYTES < bytes.length ? MORE : LAST);
    emit({
      topic,
      partition,
      key: Buffer.from(String(sender)),
      value: Buffer.concat([mark, bytes.subarray(start, start + PART_BYTES)]),
    });
  }
}

export class Mailbox<Value> {
  /** By sender. A checkpoint may fall between the parts of a value. */
  readonly #unfinished: Map<string, Uint8Array[]>;

  constructor(context: TaskContext) {
    this.#unfinished = savedValue(context, UNFINISHED) ?? new Map();
  }

  *receive(messages: readonly Message[]): Generator<[Value, Message]> {
    for (const message of messages) {
      const [sender, bytes] = [String(message.key), message.value as Buffer];
      const parts = [...(this.#unfinished.get(sender) ?? []), bytes.subarray(1)];
      this.#unfinished.delete(sender);
      if (bytes[0] === MORE) this.#unfinished.set(sender, parts);
      else yield [decodeState(JSON.parse(Buffer.concat(parts).toString())) as Value, message];
    }
  }

  save(): [string, string] {
    return [UNFINISHED, toText(this.#unfinished)];
  }
}
