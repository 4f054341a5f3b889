import { createRegistry, InputError, type Matrix } from "@tsad/core";
import { runProudWorker } from "@tsad/kafka";
import type { Plan, ProudResult } from "@tsad/proud";
import { specFrom } from "../flags.js";
import { untilInterrupted } from "../until-interrupted.js";
import { influxResults, type OutputFlags, printResults } from "./proud-output.js";

export interface KafkaFlags extends OutputFlags {
  kafka?: string;
  reset?: boolean;
  input?: string;
  load?: string;
  save?: string;
  /** The original reads its data set's file, and not Kafka, when this is true. */
  DEBUG?: string;
}

export function usesKafka({ kafka, input, DEBUG }: KafkaFlags): boolean {
  return input === undefined && DEBUG !== "true" && (kafka !== undefined || Boolean(process.env.KAFKA_TOPIC));
}

export async function proudOnKafka(plan: Plan, flags: KafkaFlags, sample: Matrix | undefined): Promise<void> {
  if (flags.load !== undefined || flags.save !== undefined)
    throw new InputError("A Kafka worker keeps its state in Kafka. Leave out --load and --save.");
  const kafka = {
    topic: process.env.KAFKA_TOPIC,
    ...(flags.kafka === undefined ? {} : await specFrom(flags.kafka, createRegistry())),
  };
  const writers = [printResults(flags), await influxResults(flags)].filter((writer) => writer !== undefined);
  async function deliver(results: ProudResult[]): Promise<void> {
    for (const writer of writers) {
      for (const result of results) await writer.write(result);
      // Closing only flushes, and that must come before the commit.
      await writer.close();
    }
  }
  await untilInterrupted(
    (control) => runProudWorker({ kafka, plan, sample, ids: flags.ids, deliver }, control),
    flags.reset,
  );
}
