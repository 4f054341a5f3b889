import { setImmediate } from "node:timers/promises";
import {
  bandColumns,
  definePart,
  MISSING,
  type OpenContext,
  OUTLIER,
  type Outcome,
  type ScoredBlock,
  type Sink,
  type Static,
  Type,
  type Writer,
} from "@tsad/core";
import { asAccessProblem, called, type KafkaError } from "./client.js";
import { Cluster, disconnect } from "./cluster.js";
import { connectionOptions, connectionProblem, locatedIn, topicName } from "./connection.js";
import type { JsonBlock } from "./json-records.js";
import { type Outgoing, packRecords, produceAll } from "./outgoing.js";

const options = Type.Object({
  topic: topicName("The topic. It is created if it is missing."),
  content: Type.Enum(["rows", "flagged", "events", "incidents"], {
    default: "rows",
    description:
      "Every record with its score, only the flagged ones, each event when it ends, or each incident when it opens, grows and resolves.",
  }),
  ...connectionOptions.properties,
});

export type SinkOptions = Static<typeof options>;

const json = (value: number): string => JSON.stringify(value);

/** For rows that did not come from Kafka. */
function objectAt({ records, data }: ScoredBlock, row: number): object {
  if (records) return Object.fromEntries(records.names.map((name, column) => [name, records.value(row, column)]));
  return Object.fromEntries(
    Array.from({ length: data.width }, (_, j) => [data.names?.[j] ?? `x${j}`, data.values[row * data.width + j]]),
  );
}

function unusedName(name: string, object: object): string {
  return Object.hasOwn(object, name) ? unusedName(`tsad_${name}`, object) : name;
}

function emitRows(
  block: ScoredBlock & Partial<Omit<JsonBlock, "keys">>,
  { topic, content }: SinkOptions,
  emit: (record: Outgoing) => void,
): void {
  const { scores, labels, extras } = block.scored;
  const further = [...Object.entries(extras), ...bandColumns(block.bands).filter(([name]) => !(name in extras))];
  const [keys, texts]: [(Buffer | null)[], string[]] = [[], []];
  for (let row = 0; row < scores.length; row++) {
    if (content === "flagged" && labels[row] !== OUTLIER) continue;
    const object = block.objects?.[row] ?? objectAt(block, row);
    // The input's text is kept as it is, so that long integers and the order of fields survive.
    const text = block.texts?.[row] ?? JSON.stringify(object);
    let added = `,"${unusedName("anomaly_score", object)}":${json(scores[row])},"${unusedName("is_anomaly", object)}":${labels[row] === MISSING ? null : labels[row]}`;
    for (const [name, values] of further)
      if (!Number.isNaN(values[row])) added += `,${JSON.stringify(unusedName(name, object))}:${json(values[row])}`;
    keys.push(block.recordKeys?.[row] ?? (block.keys ? Buffer.from(block.keys[row]) : null));
    texts.push(`${text.slice(0, text.lastIndexOf("}"))}${added}}`);
  }
  if (keys.length > 0) emit(packRecords(topic, keys, texts));
}

export function emitOutcome(outcome: Outcome, chosen: SinkOptions, emit: (record: Outgoing) => void): void {
  const { topic, content } = chosen;
  const emitJson = (key: string, value: object): void =>
    emit({ topic, key: Buffer.from(key), value: Buffer.from(JSON.stringify(value)) });
  if (content === "events") for (const event of outcome.events) emitJson(event.key, event);
  else if (content === "incidents") for (const incident of outcome.incidents ?? []) emitJson(incident.id, incident);
  else for (const block of outcome.blocks) emitRows(block, chosen, emit);
}

const DELIVERY_MS = 60_000;

/** For a source that is not Kafka. With no offsets to commit it needs no transaction, and so no permission for one. */
async function open(chosen: SinkOptions, { directory, notice }: OpenContext = {}): Promise<Writer> {
  const cluster = await Cluster.open(locatedIn(directory, chosen), notice);
  const producer = await cluster.producer({ dr_cb: true });
  const release = async (): Promise<void> => void (await disconnect(producer));
  const fail = (error: unknown): never => {
    throw asAccessProblem(error, `to write the topic ${chosen.topic}`);
  };
  let failure: KafkaError | null = null;
  let unreported = 0;
  producer.on("delivery-report", (error) => {
    unreported--;
    failure ??= error;
  });
  await cluster.ensureTopic(producer, chosen.topic, -1).catch((error) => release().then(() => fail(error)));
  return {
    async write(outcome) {
      const records: Outgoing[] = [];
      emitOutcome(outcome, chosen, (record) => records.push(record));
      if (records.length === 0) return;
      for (const record of records) unreported += "keys" in record ? record.keys.length : 1;
      await produceAll(producer, records).catch(fail);
      await called((done) => producer.flush(DELIVERY_MS, done));
      // The reports reach this thread only after the flush has ended.
      while (unreported > 0) await setImmediate();
      if (failure) fail(failure);
    },
    flush() {},
    close: release,
    abort: release,
  };
}

export const KafkaSink = definePart({
  type: "Kafka",
  kind: "sink",
  description:
    "Writes JSON records with anomaly_score and is_anomaly added. After a Kafka source it needs only a topic, and is exactly once.",
  options,
  check: connectionProblem,
  create: (chosen): Sink => ({ open: (context) => open(chosen, context) }),
});
