import fc from "fast-check";
import { expect, test } from "vitest";
import { blueprintOf, corePlugin, createRegistry, KeyedDetectors, runPipeline, toMatrix, ZScore } from "../index.js";

const detector = () => ZScore({ windowSize: 8, thresholdCriterion: 1.5 });
const fresh = () => new KeyedDetectors(blueprintOf(detector()));

function blocksOf(rows, size) {
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, i) => rows.slice(i * size, (i + 1) * size)).map(
    (part) => ({
      data: toMatrix(part.map(([, value]) => value)),
      keys: part.map(([key]) => key),
    }),
  );
}

async function run(feed, detectors = fresh(), options = {}) {
  const [scores, events] = [[], []];
  const write = (outcome) => {
    scores.push(...outcome.blocks.flatMap(({ scored }) => [...scored.scores]));
    events.push(...outcome.events);
  };
  const totals = await runPipeline({ features: [], ...feed }, detectors, [{ write }], options);
  return { scores, totals, events: events.sort((a, b) => a.start.row - b.start.row) };
}

const keyedRows = fc.array(fc.tuple(fc.constantFrom("a", "b", "__proto__"), fc.integer({ min: -20, max: 20 })), {
  minLength: 1,
  maxLength: 90,
  size: "max",
});

test("each key is scored as if alone, whatever the block size and wherever a snapshot is taken", async () => {
  const property = fc.asyncProperty(keyedRows, fc.integer({ min: 1, max: 30 }), fc.nat(90), async (rows, size, cut) => {
    const alone = new Map(rows.map(([key]) => [key, detector()]));
    const expected = rows.map(([key, value]) => alone.get(key).step(value).score);
    const whole = await run({ blocks: blocksOf(rows, 1000) });
    expect(whole.scores).toEqual(expected);
    expect(await run({ blocks: blocksOf(rows, size) })).toEqual(whole);

    const first = fresh();
    const before = await run({ blocks: blocksOf(rows.slice(0, cut), size) }, first);
    const resumed = KeyedDetectors.fromSnapshot(
      JSON.parse(JSON.stringify(first.toSnapshot())),
      createRegistry(corePlugin),
    );
    expect([...before.scores, ...(await run({ blocks: blocksOf(rows.slice(cut), size) }, resumed)).scores]).toEqual(
      expected,
    );
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});

test("rows with the newest first are scored in time order and returned in their own", async () => {
  const values = [3, 1, 4, 1, 5, 9, 2, 6];
  const data = { ...toMatrix(values.toReversed()), times: Float64Array.from(values.keys()).reverse() };
  const { scores } = await run({ unordered: true, blocks: [{ data }] });
  expect(scores.toReversed()).toEqual([...detector().process(values).scores]);
});

test("in a wide input a gap in one column leaves the others scored", async () => {
  const data = toMatrix([1, 2, 4, 9].map((a, i) => ({ a, b: i === 3 ? null : i })));
  const { scores, events } = await run({ blocks: [{ data }] }, fresh(), { wide: true });
  expect(scores[3]).toBe(detector().process([1, 2, 4, 9]).scores[3]);
  expect(events.map(({ key }) => key)).toContain("a");
});

test("missing rows and warm-up are counted apart", async () => {
  const { totals } = await run({ blocks: [{ data: toMatrix([1, 2, null, 1.5]) }] });
  expect(totals).toMatchObject({ rows: 4, missing: 1, notReady: 2, flagged: 0 });
});

test("a failure aborts the writers and closes none", async () => {
  const calls = [];
  const writer = { write() {}, close: () => calls.push("close"), abort: () => calls.push("abort") };
  const blocks = [{ data: toMatrix([1]) }, { data: toMatrix([[1, 2]]) }];
  await expect(runPipeline({ features: [], blocks }, fresh(), [writer])).rejects.toThrow("Wrong width");
  expect(calls).toEqual(["abort"]);
});

test("a position is committed after the sinks have delivered its rows", async () => {
  const calls = [];
  const writer = { write: ({ blocks }) => blocks.length > 0 && calls.push("write"), flush: () => calls.push("flush") };
  const blocks = [7, 9].map((position) => ({ data: toMatrix([1]), position }));
  await runPipeline({ features: [], blocks, commit: (position) => calls.push(position) }, fresh(), [writer]);
  expect(calls).toEqual(["write", "flush", 7, "write", "flush", 9]);
});

test("stages shape the rows before the detectors, and rule on the results after them", async () => {
  const held = [];
  const stage = {
    shape: (block) => held.splice(0, 1, block),
    flush: () => held.splice(0),
    judge: (part) => ({ ...part, scored: { ...part.scored, labels: part.scored.labels.map(() => 0) } }),
  };
  const blocks = [[1, 3], [5], [13]].map((values) => ({ data: toMatrix(values) }));
  const { scores, events } = await run({ blocks }, fresh(), { stages: [{ open: () => stage }] });
  expect([scores.length, scores[3], events]).toEqual([4, 5, []]);
});
