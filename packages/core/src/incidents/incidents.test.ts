import fc from "fast-check";
import { expect, test } from "vitest";
import {
  blueprintOf,
  decodeState,
  encodeState,
  KeyedDetectors,
  MemoryStore,
  Pipeline,
  RobustZScore,
  runPipeline,
  SeededRandom,
  toMatrix,
} from "../index.js";

const MINUTE = 60_000;
const iso = (minute) => new Date(minute * MINUTE).toISOString();
const fresh = () => new KeyedDetectors(blueprintOf(RobustZScore({ warmUp: 20, thresholdCriterion: 8 })));

/** `valueAt` may change a host's value, or with null leave its row out. */
function fleet(hosts, minutes, valueAt = () => undefined) {
  const random = new SeededRandom(3);
  const rows = [];
  for (let minute = 0; minute < minutes; minute++) {
    for (let host = 0; host < hosts; host++) {
      const normal = 100 + random.uniform();
      const value = valueAt(host, minute);
      if (value !== null) rows.push({ host, minute, value: value ?? normal });
    }
  }
  return rows;
}

const blockOf = (rows) => ({
  data: {
    ...toMatrix(rows.map(({ value }) => value)),
    times: Float64Array.from(rows, ({ minute }) => minute * MINUTE),
  },
  keys: rows.map(({ host }) => `h${host}`),
  labelsOf: (row) => ({ host: `h${rows[row].host}`, zone: rows[row].host < 150 ? "eu" : "us" }),
});

const cut = (rows, size) =>
  Array.from({ length: Math.ceil(rows.length / size) }, (_, i) => rows.slice(i * size, (i + 1) * size));

async function run(rows, { size = 1000, live = undefined, detectors = fresh(), state = undefined } = {}) {
  const told = [];
  const latest = new Map();
  const write = ({ incidents = [], revised = [] }) => {
    told.push(...incidents);
    for (const { change: _, ...incident } of [...incidents, ...revised]) latest.set(incident.id, incident);
  };
  await runPipeline({ features: [], live, blocks: cut(rows, size).map(blockOf) }, detectors, [{ write }], { state });
  return { told, final: [...latest.values()].sort((a, b) => a.start.localeCompare(b.start)) };
}

const troubled = fleet(200, 100, (host, minute) => {
  if (host < 150 && minute >= 50 + (host % 2) && minute < 56) return 0;
  if (host === 199 && minute === 80) return 104;
  return host === 180 && minute >= 90 ? null : undefined;
});

test("an outage in many series is one incident, a later fault another, and a series that stops a third", async () => {
  const { told, final } = await run(troubled, { size: 200 });
  expect(told.map(({ change, seriesCount, reason }) => [change, seriesCount, reason])).toEqual([
    ["opened", 75, "low value"],
    ["updated", 150, "low value"],
    ["resolved", 150, "low value"],
    ["opened", 1, "high value"],
    ["resolved", 1, "high value"],
    ["opened", 1, "no data"],
  ]);
  expect(final).toMatchObject([
    { status: "resolved", start: iso(50), end: iso(55), severity: "critical" },
    {
      status: "resolved",
      start: iso(80),
      severity: "warning",
      series: [{ key: "h199", value: 104, expected: expect.closeTo(100.5, 0) }],
    },
    { status: "open", start: iso(90), end: null, labels: { host: "h180", zone: "us" } },
  ]);
  expect(final[0].labels).toEqual({ zone: "eu" });
});

test("incidents do not depend on the block size, on the order of the series, or on a restart", async () => {
  const whole = await run(troubled, { live: false });
  const bySeries = troubled.toSorted((a, b) => a.host - b.host);
  expect(await run(bySeries, { live: false })).toEqual(whole);
  expect((await run(bySeries, { size: 100 })).final).toEqual(whole.final);
  const property = fc.asyncProperty(
    fc.integer({ min: 30, max: 900 }),
    fc.integer({ min: 45, max: 99 }),
    async (size, minute) => {
      expect((await run(troubled, { size })).final).toEqual(whole.final);
      const detectors = fresh();
      const state = new MemoryStore();
      const before = await run(
        troubled.filter((row) => row.minute < minute),
        { live: false, detectors, state },
      );
      const reopened = new MemoryStore();
      for (const [name, table] of decodeState(JSON.parse(JSON.stringify(encodeState(state.tables)))))
        reopened.tables.set(name, table);
      const after = await run(
        troubled.filter((row) => row.minute >= minute),
        { live: false, detectors, state: reopened },
      );
      expect([...before.told, ...after.told]).toEqual(whole.told);
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 6 });
});

test("what gets markedly worse is told again", async () => {
  const { told } = await run(fleet(1, 60, (_, minute) => ({ 40: 104, 41: 104.1, 42: 150 })[minute]));
  expect(told.map(({ change, severity }) => `${change} ${severity}`)).toEqual([
    "opened warning",
    "updated critical",
    "resolved critical",
  ]);
});

test("a stray alarm just before an outage does not split it", async () => {
  const rows = fleet(20, 60, (host, minute) => (minute === (host === 0 ? 38 : 40 + (host % 2)) ? 0 : undefined));
  expect((await run(rows)).final.map(({ seriesCount }) => seriesCount)).toEqual([20]);
});

test("weekends, sporadic rows and batches per series are no silence", async () => {
  const random = new SeededRandom(1);
  const sparse = fleet(3, 900, (host, minute) =>
    (host === 0 && minute % 14 >= 10) || (host === 1 && random.uniform() < 0.8) ? null : undefined,
  );
  // The second pause of a kind shows that it is usual.
  expect((await run(sparse)).final.filter(({ start }) => start > iso(30))).toEqual([]);
  const batches = fleet(5, 200).sort(
    (a, b) => Math.floor(a.minute / 50) - Math.floor(b.minute / 50) || a.host - b.host,
  );
  expect((await run(batches, { size: 50 })).told).toEqual([]);
});

test("when all rows stop the wall clock tells, and the next row resolves it", () => {
  const pipeline = new Pipeline(fresh());
  pipeline.step(blockOf(fleet(2, 30)));
  expect(pipeline.tick(Date.now() + 2 * MINUTE).incidents).toEqual([]);
  const [opened] = pipeline.tick(Date.now() + 4 * MINUTE).incidents;
  expect(opened).toMatchObject({ reason: "no data", status: "open", start: iso(30), seriesCount: 2 });
  expect(pipeline.step(blockOf([{ host: 0, minute: 40, value: 100.5 }])).incidents).toEqual([]);
  expect(pipeline.forget("h1").incidents).toMatchObject([{ id: opened.id, status: "resolved", end: iso(39) }]);
});
