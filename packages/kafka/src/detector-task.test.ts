import { Buckets, blueprintOf, KeyedDetectors, ZScore } from "@tsad/core";
import { expect, test } from "vitest";
import { DetectorTask } from "./detector-task.js";
import { KafkaSource } from "./index.js";
import { eachRecord } from "./outgoing.js";

function open({ shared, changed = [] } = {}, content = "rows", settings = {}) {
  const [emitted, reasons] = [[], []];
  const job = {
    ...settings,
    source: {},
    sinks: [{ topic: "out", content }],
    writers: [],
    start: new KeyedDetectors(blueprintOf(ZScore())),
  };
  const task = new DetectorTask(job, {
    shared,
    saved: new Map(changed.map(([key, state]) => [key, Buffer.from(state)])),
    emit: (outgoing) => emitted.push(...Array.from(eachRecord(outgoing), ({ value }) => String(value))),
    reject: (_message, reason) => reasons.push(reason),
  });
  const feed = (key, ...values) =>
    task.process(values.map((value) => ({ key: Buffer.from(key), value: value && Buffer.from(value) })));
  return { task, feed, emitted, reasons };
}

const records = (...values) => values.map((v) => `{"v":${v}}`);

test("a record keeps its text, and gets its score", async () => {
  const { feed, emitted } = open();
  await feed("a", ...records(1, 3, 5), '{"id": 12345678901234567890, "v": 13, "is_anomaly": 0} ');
  expect([emitted[0], emitted[3]]).toEqual([
    '{"v":1,"anomaly_score":null,"is_anomaly":null}',
    '{"id": 12345678901234567890, "v": 13, "is_anomaly": 0,"anomaly_score":5,"tsad_is_anomaly":1,"expected":3,"lower":-3,"upper":9}',
  ]);
});

test("malformed records are rejected with their reasons, and change nothing", async () => {
  const { feed, emitted, reasons } = open();
  await feed(
    "a",
    "{",
    ...records(1, 3, 5),
    "[1]",
    null,
    '{"v":"x"}',
    '{"w":1}',
    '{"v":1,"time":"soon"}',
    ...records(13),
  );
  expect(reasons).toEqual(
    ["valid JSON", "JSON object", "no value", '"x", not a number', "none of the features", '"soon"'].map((part) =>
      expect.stringContaining(part),
    ),
  );
  expect(JSON.parse(emitted.at(-1)).anomaly_score).toBe(5);
});

test("a checkpoint holds only the keys that changed, and an event goes on across it", async () => {
  const first = open({}, "events");
  await first.feed("quiet", ...records(1));
  await first.task.checkpoint();
  await first.feed("a", ...records(1, 3, 5, 13));
  const checkpoint = await first.task.checkpoint();
  expect(checkpoint.changed.map(([key]) => key)).toEqual(["a"]);
  const second = open(checkpoint, "events");
  await second.feed("a", ...records(900, 4));
  expect(second.emitted.map((text) => JSON.parse(text))).toMatchObject([
    { key: "a", start: { row: 4 }, end: { row: 5 }, flaggedRows: 2 },
  ]);
});

test("a secret cannot be put in a spec", () => {
  expect(() => KafkaSource({ topic: "t", properties: { "sasl.password": "hunter2" } })).toThrow(
    /^(?!.*hunter2).*passwordEnv/,
  );
});

test("records with no numbers are counted in buckets, across a restore", async () => {
  const stages = [Buckets({ every: "1d", zone: "Asia/Tokyo" })];
  const at = (...times) => times.map((time) => `{"time":"2024-06-${time}","level":"warn"}`);
  const before = open({}, "rows", { stages, zone: "Asia/Tokyo" });
  await before.feed("a", ...at("01T00:00", "01T20:00"));
  const after = open(await before.task.checkpoint(), "rows", { stages, zone: "Asia/Tokyo" });
  await after.feed("a", ...at("01T23:59", "03T00:00"));
  expect(after.emitted.map((text) => JSON.parse(text))).toMatchObject([
    { time: "2024-06-01T00:00:00+09:00", key: "a", count: 3 },
    { time: "2024-06-02T00:00:00+09:00", key: "a", count: 0 },
  ]);
});
