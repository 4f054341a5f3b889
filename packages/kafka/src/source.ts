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
import { Cluster } from "./cluster.js";
import { connectionOptions, connectionProblem, locatedIn, topicName } from "./connection.js";
import { JsonRecords, recordOptions } from "./json-records.js";
import { runWorker } from "./run-worker.js";
import { workerOptions } from "./worker-options.js";

const options = Type.Object({
  topic: topicName("The topic of JSON records."),
  group: Type.Optional(topicName("The consumer group, which names the job and its state. Defaults to tsad-TOPIC.")),
  deadLetterTopic: Type.Optional(topicName("Where malformed records go. Defaults to GROUP.dead-letters.")),
  ...recordOptions.properties,
  ...workerOptions.properties,
  ...connectionOptions.properties,
});

export type SourceOptions = Static<typeof options>;

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** Outside a worker, as for `fit`: what the topic holds now, with no group and no state. */
async function open(
  chosen: SourceOptions,
  { directory, notice, signal, expected, categorical }: SourceContext = {},
): Promise<Feed> {
  const cluster = await Cluster.open(locatedIn(directory, chosen), notice, signal);
  const records = new JsonRecords(chosen, chosen.columns ?? (expected?.length ? expected : undefined), categorical);
  async function* blocks(): AsyncGenerator<Block> {
    for await (const messages of cluster.readToEnd(chosen.topic, undefined)) {
      const block = records.read(messages, ({ partition, offset }, reason) => {
        throw new InputError(`${chosen.topic}, partition ${partition}, offset ${offset}: ${reason}.`);
      });
      if (block) yield block;
    }
  }
  return { features: records.features ?? [], dated: true, blocks: blocks() };
}

export const KafkaSource = definePart({
  type: "Kafka",
  kind: "source",
  description:
    "Reads JSON records. Under `tsad run` it makes the process a worker, of which any number share the topic's partitions.",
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
