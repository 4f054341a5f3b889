// A load with a daily season, and an AutoStream worker for it that runs from the source of any checkout.
import { join } from "node:path";

/** Each topic has one partition: a list of keys and values, with a character for each byte. */
export type Topics = Record<string, [key: string | null, value: string | null][]>;

export const LEARNT_HOURS = 600;

export const usualLoad = (hour: number): number => (hour % 24 >= 8 && hour % 24 < 18 ? 200 : 50);

/** At `idleHour` the load is the night's, which only a detector that knows the season can find. */
export function loadRows(from: number, to: number, idleHour?: number): { time: string; load: number }[] {
  return Array.from({ length: to - from }, (_, i) => from + i).map((hour) => ({
    time: new Date(Date.UTC(2024, 0, 1, hour)).toISOString(),
    load: (hour === idleHour ? 50 : usualLoad(hour)) + 3 * Math.sin(hour * hour),
  }));
}

/** Adds the rows to the topic `rows`, restores a worker from the state topic, and lets it write `scores` and commit. */
export async function workOnTopics(checkout: string, topics: Topics, rows: readonly object[]): Promise<void> {
  const load = (path: string) => import(join(checkout, "packages", `${path}.ts`));
  const { blueprintOf, corePlugin, createRegistry, KeyedDetectors } = await load("core/src/index");
  const { AutoStream, autoPlugin } = await load("auto/src/index");
  const { KafkaSink, KafkaSource } = await load("kafka/src/index");
  const { StageMetrics } = await load("kafka/src/metrics");
  const { eachRecord } = await load("kafka/src/outgoing");
  const { OwnedPartition } = await load("kafka/src/owned-partition");
  const { detectorStage } = await load("kafka/src/run-worker");
  const { StateLog } = await load("kafka/src/state-log");
  const job = {
    source: blueprintOf(KafkaSource({ topic: "rows" })),
    sinks: [blueprintOf(KafkaSink({ topic: "scores" }))],
    detectors: new KeyedDetectors(blueprintOf(AutoStream())),
    registry: createRegistry(corePlugin, autoPlugin),
  };
  const stage = detectorStage(job, []);
  const append = (topic: string, key: Uint8Array | string | null, value: Uint8Array | string | null): void => {
    topics[topic] ??= [];
    topics[topic].push([textOf(key), textOf(value)]);
  };
  for (const row of rows) append("rows", "office", JSON.stringify(row));
  const log = new StateLog(`${stage.group}.state`, 0);
  for (const [key, value] of topics[`${stage.group}.state`] ?? []) log.take(key, bytesOf(value));
  const owned = new OwnedPartition(stage, 0, log, -1, { partitions: 1, counters: new StageMetrics("").counters });
  const messages = topics.rows.map(([key, value], offset) => ({ key: bytesOf(key), value: bytesOf(value), offset }));
  await owned.process(messages.slice(owned.offset));
  await owned.seal();
  for (const outgoing of owned.sealed.records)
    for (const { topic, key, value } of eachRecord(outgoing)) append(topic, key, value);
}

const textOf = (bytes: Uint8Array | string | null): string | null =>
  bytes ? Buffer.from(bytes).toString("latin1") : null;
const bytesOf = (text: string | null): Buffer | null => (text ? Buffer.from(text, "latin1") : null);
