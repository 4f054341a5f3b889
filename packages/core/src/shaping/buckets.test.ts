import { expect, test } from "vitest";
import fixture from "../../fixtures/resample.json" with { type: "json" };
import {
  Buckets,
  blueprintOf,
  DAY,
  decodeState,
  encodeState,
  HOUR,
  KeyedDetectors,
  LocalTimes,
  MemoryStore,
  MISSING,
  Pipeline,
  runPipeline,
  SeededRandom,
  Zone,
  ZScore,
} from "../index.js";

const detectors = () => new KeyedDetectors(blueprintOf(ZScore()));
const blockOf = (rows) => ({
  data: {
    rows: rows.length,
    width: 1,
    names: ["v"],
    values: Float64Array.from(rows, ([, v = 1]) => v),
    times: Float64Array.from(rows, ([time]) => time),
  },
  keys: rows[0]?.[2] && rows.map(([, , key]) => key),
});
const rowsOf = ({ blocks }) =>
  blocks.flatMap(({ data, keys, scored }) =>
    Array.from(data.times, (time, i) => ({ time, value: data.values[i], key: keys?.[i], label: scored.labels[i] })),
  );

async function bucket(rows, config, { size = rows.length, ...options } = {}) {
  const blocks = Array.from({ length: Math.ceil(rows.length / size) }, (_, i) =>
    blockOf(rows.slice(i * size, (i + 1) * size)),
  );
  const result = [];
  const notices = [];
  const writer = { write: (outcome) => void result.push(...rowsOf(outcome)) };
  const notice = (message) => notices.push(message);
  await runPipeline({ features: ["v"], blocks }, detectors(), [writer], {
    stages: [Buckets(config)],
    notice,
    ...options,
  });
  return Object.assign(result, { notices });
}

test("buckets equal pandas' across both clock changes, whole in any order, and as a stream", async () => {
  for (const { zone, seconds, values, expected } of fixture.cases) {
    const rows = seconds.map((second, i) => [1000 * second, values[i]]);
    for (const [every, { starts, ...aggregates }] of Object.entries(expected)) {
      for (const [aggregate, theirs] of Object.entries(aggregates)) {
        const config = { every, aggregate, zone };
        for (const ours of [
          await bucket(rows.toReversed(), config),
          await bucket(rows, config, { stream: true, size: 7 }),
        ]) {
          expect(
            ours.map(({ time }) => time / 1000),
            `${zone} ${every}`,
          ).toEqual(starts);
          expect(ours.map(({ value }) => (Number.isNaN(value) ? null : Number(value.toFixed(6))))).toEqual(theirs);
        }
      }
    }
  }
});

test("a last bucket is judged only if its rows reach as far as usual", async () => {
  const hourly = (hours) => Array.from({ length: hours }, (_, hour) => [hour * HOUR, 5 + (hour % 7)]);
  const last = async (hours) => (await bucket(hourly(hours), { every: "1d", aggregate: "sum" })).at(-1).label;
  expect(await last(240)).toBe(0);
  expect(await last(239)).toBe(MISSING);
});

test("a late row is left out and counted, whatever the block size, unless the bucket waits for it", async () => {
  const rows = [0, 50, 61, 59, 130].map((minute) => [minute * 60_000]);
  for (const size of [1, 5]) {
    const strict = await bucket(rows, { every: "1h", aggregate: "count" }, { stream: true, size });
    expect(strict.map(({ value }) => value)).toEqual([2, 1, 1]);
    expect(strict.notices.join()).toContain("had closed: 1");
    const patient = await bucket(rows, { every: "1h", aggregate: "count", lateness: "5m" }, { stream: true, size });
    expect(patient.map(({ value }) => value)).toEqual([3, 1, 1]);
  }
});

test("a series that stops has totals of 0, and with no size each time is a bucket", async () => {
  const rows = [
    [0, 2, "a"],
    [0, 3, "a"],
    [0, 4, "b"],
    [2 * DAY, 1, "b"],
  ];
  const shown = async (config) => (await bucket(rows, config)).map(({ key, value }) => key + value).join();
  expect(await shown({ every: "1d", aggregate: "sum" })).toBe("a5,b4,a0,b0,a0,b1");
  expect(await shown({ aggregate: "sum" })).toBe("a5,b4,b1");
});

test("a stream goes on from stored state as if unbroken, and a silent series' buckets close by the wall's clock", () => {
  const random = new SeededRandom(2);
  const rows = Array.from({ length: 300 }, (_, i) => [i * 400_000, random.normal(), i % 3 ? "a" : "b"]);
  const stages = [Buckets({ every: "1h", aggregate: "p90" })];
  const values = (outcome) => rowsOf(outcome).map(({ time, key, value }) => `${time} ${key} ${value}`);
  const whole = values(new Pipeline(detectors(), { stages }).step(blockOf(rows)));
  const state = new MemoryStore();
  const first = values(new Pipeline(detectors(), { stages, state }).step(blockOf(rows.slice(0, 140))));
  for (const [name, table] of state.tables)
    state.tables.set(name, decodeState(JSON.parse(JSON.stringify(encodeState(table)))));
  const resumed = new Pipeline(detectors(), { stages, state });
  expect([...first, ...values(resumed.step(blockOf(rows.slice(140))))].sort()).toEqual(whole.sort());
  expect(rowsOf(resumed.tick(Date.now() + HOUR / 2))).toEqual([]);
  expect(rowsOf(resumed.tick(Date.now() + 2 * HOUR)).map(({ time }) => time / HOUR)).toEqual([33, 33]);
});

test("too many buckets are refused before they are made", async () => {
  await expect(bucket([[0], [400 * DAY]], { every: "1ms" })).rejects.toThrow("larger --every");
  expect(() => Buckets({ every: "0s" })).toThrow("no size");
});

test.each([
  ["hourly", 60, 1],
  ["three rows an hour apart", 60, 3],
  ["every 10 minutes", 10, 1],
])("the hour that comes twice keeps its order, also newest first: %s", (_name, minutes, copies) => {
  const zone = Zone.of("Europe/Berlin");
  const instants = Array.from(
    { length: (600 / minutes) * copies },
    (_, i) => Date.UTC(2024, 9, 26, 20) + Math.floor(i / copies) * minutes * 60_000,
  );
  for (const order of [instants, instants.toReversed()]) {
    const reader = new LocalTimes(zone);
    expect(order.map((time) => reader.instantOf(zone.toLocal(time)))).toEqual(order);
  }
});
