// What a release has left in Kafka must open in every later one. `npm run fixtures` adds the current version's.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { blueprintOf, corePlugin, createRegistry, KeyedDetectors, ZScore } from "@tsad/core";
import { createPlan } from "@tsad/proud";
import { expect, test } from "vitest";
import { KafkaSink, KafkaSource } from "./index.js";
import { StageMetrics } from "./metrics.js";
import { eachRecord } from "./outgoing.js";
import { OwnedPartition } from "./owned-partition.js";
import { proudStages } from "./proud/run-proud.js";
import { detectorStage } from "./run-worker.js";
import { STATE_VERSION, StateLog } from "./state-log.js";

const FOLDER = new URL("../fixtures/", import.meta.url);
const CURRENT = new URL(`topics-${STATE_VERSION}.json.gz`, FOLDER);

const STAGES = [
  detectorStage(
    {
      source: blueprintOf(KafkaSource({ topic: "rows" })),
      sinks: [blueprintOf(KafkaSink({ topic: "events", content: "events" }))],
      detectors: new KeyedDetectors(blueprintOf(ZScore())),
      registry: createRegistry(corePlugin),
    },
    [],
  ),
  ...proudStages(
    { plan: createPlan({ W: 4, S: 2, R: 1, k: 1, partitions: 1, allowedLateness: 0 }), ids: true },
    { topic: "points", resultTopic: "outliers", idleMs: 1000 },
  ),
];

/** Topics of one partition each, as lists of key and value. */
function append(topics, topic, key, value) {
  topics[topic] ??= [];
  topics[topic].push([key, value].map((each) => each && Buffer.from(each).toString("latin1")));
}

/** Restores a stage from its state topic, reads its input to the end, and commits. */
async function work(topics, stage) {
  const bytes = (text) => text && Buffer.from(text, "latin1");
  const log = new StateLog(`${stage.group}.state`, 0);
  for (const [key, value] of topics[`${stage.group}.state`] ?? []) log.take(key, bytes(value));
  const owned = new OwnedPartition(stage, 0, log, -1, { partitions: 1, counters: new StageMetrics("").counters });
  const messages = topics[stage.topic].map(([key, value], offset) => ({
    key: bytes(key),
    value: bytes(value),
    offset,
  }));
  await owned.process(messages.slice(owned.offset));
  await owned.seal();
  for (const outgoing of owned.sealed.records)
    for (const { topic, key, value } of eachRecord(outgoing)) append(topics, topic, key, value);
}

async function feed(topics, rows, points) {
  for (const v of rows) append(topics, "rows", "a", JSON.stringify({ v }));
  for (const [id, value] of points)
    append(topics, "points", null, JSON.stringify({ id, timestamp: id, value: [value] }));
  for (const stage of STAGES) await work(topics, stage);
}

/** It ends within an event, and within a window. */
async function addFixture() {
  const topics = {};
  await feed(topics, [1, 3, 5, 13], [0, 9, 0.5].entries());
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(CURRENT, gzipSync(JSON.stringify(topics)));
}

test("the current version has a fixture, and workers go on from the topics of every version", async () => {
  if (process.env.TSAD_ADD_FIXTURES && !existsSync(CURRENT)) await addFixture();
  expect(existsSync(CURRENT)).toBe(true);
  for (const file of readdirSync(FOLDER).filter((name) => name.startsWith("topics-"))) {
    const topics = JSON.parse(gunzipSync(readFileSync(new URL(file, FOLDER))));
    await feed(
      topics,
      [900, 4],
      Object.entries({ 3: 20, 4: 0 }).map(([id, value]) => [Number(id), value]),
    );
    const read = (topic) => topics[topic].map(([, value]) => JSON.parse(value));
    expect(read("events")).toMatchObject([{ key: "a", start: { row: 3 }, end: { row: 4 }, flaggedRows: 2 }]);
    expect(read("outliers").map(({ end, ids }) => [end, ids])).toEqual([
      [2, [0, 1]],
      [4, [1, 3]],
    ]);
  }
});
