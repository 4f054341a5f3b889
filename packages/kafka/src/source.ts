import {
  type Block,
  type Blueprint,
  definePart,
  type Feed,
  InputError,
  type Source,
  type SourceContext,
  type Static,
  Type,
} from "@tsad/core";
import { asAccessProblem, type Message } from "./client.js";
import { Cluster } from "./cluster.js";
import { connectionOptions, connectionProblem, locatedIn, topicName } from "./connection.js";
import { JsonRecords, recordOptions } from "./json-records.js";
import { runWorker } from "./run-worker.js";
import { workerOptions } from "./worker-options.js";

const options = Type.Object({
  topic: topicName("The topic of JSON or Avro records."),
  group: Type.Optional(topicName("The consumer group, which names the job and its state. Defaults to tsad-TOPIC.")),
  deadLetterTopic: Type.Optional(topicName("Where malformed records go. Defaults to GROUP.dead-letters.")),
  ...recordOptions.properties,
  ...workerOptions.properties,
  ...connectionOptions.properties,
});

export type SourceOptions = Static<typeof options>;

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** Outside a worker, as for `fit`: what the topic holds now, with no offsets and no state. */
async function open(
  chosen: SourceOptions,
  { directory, notice, signal, expected, categorical }: SourceContext = {},
): Promise<Feed> {
  const cluster = await Cluster.open(locatedIn(directory, chosen), notice, signal);
  const records = new JsonRecords(chosen, chosen.columns ?? (expected?.length ? expected : undefined), categorical);
  const { topic, group = `tsad-${topic}` } = chosen;
  const refuse = ({ partition, offset }: Message, reason: string): never => {
    throw new InputError(`${topic}, partition ${partition}, offset ${offset}: ${reason}.`);
  };
  async function* blocks(): AsyncGenerator<Block> {
    let tombstones = 0;
    try {
      for await (const messages of cluster.readToEnd(group, topic, undefined)) {
        const filled = messages.filter(({ value }) => value);
        tombstones += messages.length - filled.length;
        const block = await records.read(filled, refuse);
        if (block) yield block;
      }
    } catch (error) {
      throw asAccessProblem(error, `to read the topic ${topic} and the group ${group}`);
    }
    if (tombstones > 0) notice?.(`Tombstones in ${topic}, which have no value, are left out: ${tombstones}.`);
  }
  return { features: records.features ?? [], dated: true, blocks: blocks() };
}

export const KafkaSource = definePart({
  type: "Kafka",
  kind: "source",
  description:
    "Reads JSON or Avro records. Under `tsad run` it makes the process a worker, of which any number share the topic's partitions.",
  options,
  aliases: { groupId: "group", bootstrapServers: "brokers" },
  check: connectionProblem,
  create: (chosen, { blueprint }): Source => ({
    live: true,
    open: (context) => open(chosen, context),
    async host(job) {
      const { records_in, dead_letters } = await runWorker({ ...job, source: blueprint as Blueprint<Source> }, job);
      return `Stopped after ${counted(records_in, "record")}, with ${counted(dead_letters, "dead letter")}.`;
    },
  }),
});
