// The part of @confluentinc/kafka-javascript that is used here. It is optional, so its own types may be absent.
import { createRequire } from "node:module";
import { InputError, messageOf } from "@tsad/core";

export interface KafkaError extends Error {
  code: number;
  isFatal?: boolean;
  isRetriable?: boolean;
}

export type Done<Result = unknown> = (error: KafkaError | null | undefined, result?: Result) => void;
export type Properties = Record<string, unknown>;

export interface Place {
  topic: string;
  partition: number;
  offset?: number;
}

export interface Message extends Required<Place> {
  key?: Buffer | null;
  value: Buffer | null;
  /** Milliseconds since 1970: when the record was made, or reached the broker. */
  timestamp?: number;
}

export interface Watermarks {
  lowOffset: number;
  highOffset: number;
}

export interface Metadata {
  topics: { name: string; partitions: unknown[] }[];
}

export interface Client {
  connect(options: object, done: Done<Metadata>): void;
  disconnect(done: Done): void;
  getMetadata(options: object, done: Done<Metadata>): void;
  on(event: "event.error", listener: (error: KafkaError) => void): void;
  on(event: "partition.eof", listener: (place: Place) => void): void;
  on(event: "delivery-report", listener: (error: KafkaError | null) => void): void;
}

export interface Consumer extends Client {
  subscribe(topics: string[]): void;
  unsubscribe(): void;
  subscription(): string[];
  assign(places: Place[]): void;
  assignments(): Place[];
  incrementalAssign(places: Place[]): void;
  incrementalUnassign(places: Place[]): void;
  assignmentLost(): boolean;
  pause(places: Place[]): void;
  resume(places: Place[]): void;
  setDefaultConsumeTimeout(milliseconds: number): void;
  consume(most: number, done: Done<Message[]>): void;
  committed(places: Place[], timeout: number, done: Done<Place[]>): void;
  position(places: Place[]): Place[];
  queryWatermarkOffsets(topic: string, partition: number, timeout: number, done: Done<Watermarks>): void;
  getWatermarkOffsets(topic: string, partition: number): Watermarks;
}

export interface Producer extends Client {
  produce(topic: string, partition: number | null, value: Buffer | null, key: Buffer | null): void;
  poll(): void;
  flush(timeout: number, done: Done): void;
  initTransactions(timeout: number, done: Done): void;
  beginTransaction(done: Done): void;
  sendOffsetsToTransaction(places: Place[], consumer: Consumer, timeout: number, done: Done): void;
  commitTransaction(timeout: number, done: Done): void;
  abortTransaction(timeout: number, done: Done): void;
}

export interface Library {
  KafkaConsumer: new (properties: Properties) => Consumer;
  Producer: new (properties: Properties) => Producer;
  AdminClient: {
    create(properties: Properties): {
      createTopic(topic: object, timeout: number, done: Done): void;
      disconnect(): void;
    };
  };
}

export const CODES = {
  assign: -175,
  revoke: -174,
  queueFull: -184,
  topicExists: 36,
  /** Before Kafka 2.4 it was reported as corrupt. */
  invalidRecord: [87, 2],
  /** To a topic, a group, the cluster or a transactional id. */
  accessDenied: [29, 30, 31, 53],
};
export const EARLIEST = -2;

const NAME = "@confluentinc/kafka-javascript";

export function loadLibrary(): Library {
  try {
    return createRequire(import.meta.url)(NAME);
  } catch (error) {
    throw new InputError(
      `Kafka needs its client, which does not load (${messageOf(error).split("\n")[0].slice(0, 80)}). Run: npm install ${NAME}`,
    );
  }
}

export function called<Result = unknown>(call: (done: Done<Result>) => void): Promise<Result> {
  return new Promise((resolve, reject) => call((error, result) => (error ? reject(error) : resolve(result as Result))));
}

/** The client's own errors carry a numeric code. */
export function isKafkaError(error: unknown): error is KafkaError {
  return typeof (error as Partial<KafkaError> | undefined)?.code === "number";
}

export function isAccessDenied(error: unknown): boolean {
  return isKafkaError(error) && CODES.accessDenied.includes(error.code);
}

/** A refusal by access control, which waiting does not mend, as a mistake of the set-up. Other errors stay as they are. */
export function asAccessProblem(error: unknown, needs: string): unknown {
  if (!isAccessDenied(error)) return error;
  return new InputError(`Kafka denies access (${messageOf(error)}). The user needs ${needs}.`);
}
