import { blueprintOf, KeyedDetectors, ZScore } from "@tsad/core";
import { expect, test } from "vitest";
import { DetectorTask } from "./detector-task.js";
import { IncidentTask } from "./incident-task.js";

test("signals wait for the partition that is behind, also across a restart, and are one incident", async () => {
  const signals = [];
  const told = [];
  const job = {
    source: {},
    sinks: [],
    writers: [],
    signalTopic: "signals",
    start: new KeyedDetectors(blueprintOf(ZScore())),
  };
  const emit = ({ value }) => signals.push({ value, offset: signals.length });
  const [ahead, behind] = [0, 1].map(
    (partition) => new DetectorTask(job, { partition, partitions: 2, saved: new Map(), emit }),
  );
  async function feed(task, key, values) {
    const records = values.map((v, i) => JSON.stringify({ v, time: 1.7e9 + 60 * i }));
    await task.process(records.map((text) => ({ key: Buffer.from(key), value: Buffer.from(text) })));
    await task.tick(async () => false);
  }
  const grouper = ({ shared, changed } = { changed: [] }) =>
    new IncidentTask(
      { sinks: [{ topic: "told", content: "incidents" }], writers: [] },
      {
        shared,
        saved: new Map(changed.map(([key, state]) => [key, Buffer.from(state)])),
        emit: ({ value }) => told.push(JSON.parse(value)),
      },
    );

  await feed(ahead, "a", [1, 3, 2, 2, 900, 2, 2, 2]);
  const first = grouper();
  first.process(signals);
  await first.tick();
  expect(told).toEqual([]);
  const read = signals.length;
  await feed(behind, "b", [1, 3, 2, 900, 2, 2, 2, 2]);
  const second = grouper(await first.checkpoint());
  second.process(signals.slice(read));
  await second.tick();
  expect(told.map(({ change, series }) => `${change} ${series.map(({ key }) => key).sort()}`)).toEqual([
    "opened b",
    "updated a,b",
    "resolved a,b",
  ]);
});
