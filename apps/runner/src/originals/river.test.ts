import { LOF } from "@tsad/batch";
import { Chain, fromSnapshot, fromSpec, MinMaxScaler, SeededRandom, StandardScaler, toSnapshot } from "@tsad/core";
import { aucRoc } from "@tsad/metrics";
import { HalfSpaceTrees, IncrementalLOF } from "@tsad/streaming";
import { expectClose } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { registry } from "./originals.support.js";

const random = new SeededRandom(42);
const records = (count) => Array.from({ length: count }, () => ({ a: random.normal(), b: random.normal() }));

test("MinMaxScaler scales by the range so far", () => {
  const scaler = MinMaxScaler();
  const scaled = [10.557707, 8.100043, 9.100117, 8.892842, 10.945884].map((x) => {
    scaler.learn({ x });
    return scaler.transform({ x })[0];
  });
  expectClose(scaled, [0, 0, 0.40692, 0.322582, 1], 1e-5);
});

test.each([
  [MinMaxScaler, [0.5, 0.25]],
  [StandardScaler, [0, -0.5]],
])("a scaler takes features that come and go", (part, expected) => {
  const scaler = part();
  for (const row of [{ a: 0 }, { a: 4, b: 10 }, { b: 30 }, { a: 99, b: null }]) scaler.learn(row);
  const before = toSnapshot(scaler);
  expect([...scaler.transform({ b: 15, a: 2, c: 1 })]).toEqual([...expected, Number.NaN]);
  expect(toSnapshot(scaler)).toEqual(before);
  expect([...fromSnapshot(before).transform({ a: 2, b: 15 })]).toEqual(expected);
});

test("a scaler before half-space trees ranks outliers first", () => {
  const model = Chain({ transforms: [MinMaxScaler()], detector: HalfSpaceTrees({ seed: 42 }) });
  const labels = Array.from({ length: 2500 }, (_, row) => Number(row > 500 && row % 200 === 0));
  const scores = records(2500).map(({ a, b }, row) => {
    const record = { a: a + 6 * labels[row], b: 100 * b };
    const score = model.score(record);
    model.learn(record);
    return score;
  });
  expect(aucRoc(labels, scores)).toBeGreaterThan(0.9);
});

describe("LocalOutlierFactor", () => {
  test("learns one by one and in bulk what batch LOF finds", () => {
    const [rows, fresh] = [records(400), records(5)];
    const detector = IncrementalLOF({ n_neighbors: 20, verbose: false });
    for (const row of rows.slice(0, 200)) detector.learn(row);
    detector.model.insertMany(rows.slice(200).map(({ a, b }) => ({ b, a })));
    const batch = LOF({ nNeighbors: 20 }).fit(rows);
    expectClose(
      fresh.map((row) => detector.score(row)),
      batch.scoreNew(fresh),
    );
    expectClose(
      rows.map((_, id) => detector.model.scoreOf(id)),
      batch.trainingScores,
    );
  });

  test.each([{ verbose: false }, { n_neighbors: 20, distance_func: null }])(
    "with %j points to IncrementalLOF",
    (config) => {
      expect(() => fromSpec({ type: "LocalOutlierFactor", config }, registry)).toThrow("IncrementalLOF takes it");
    },
  );

  test.each([{}, { distance_func: (a, b) => Math.hypot(...a.map((x, j) => x - b[j])) }])(
    "counts a new feature as 0 in the rows that lack it",
    (config) => {
      const rows = records(60).map((row, i) => (i > 30 && i % 3 === 0 ? { ...row, c: random.normal() } : row));
      const filled = rows.map((row) => ({ ...row, c: row.c ?? 0, d: 0 }));
      const [detector, wide] = [IncrementalLOF(config), IncrementalLOF()];
      expectClose(detector.process(rows).scores.slice(11), wide.process(filled).scores.slice(11));
      const before = structuredClone(detector.save());
      expectClose([detector.score({ a: 0, b: 0, d: 5 })], [wide.score({ a: 0, b: 0, c: 0, d: 5 })]);
      expect(detector.save()).toEqual(before);
      expect(detector.notices).toEqual([expect.stringContaining('"c" is a new feature')]);
    },
  );

  test("keeps a new feature through a snapshot", () => {
    const detector = IncrementalLOF();
    for (const row of [...records(20), { a: 0, b: 0, c: 2 }]) detector.step(row);
    const row = { a: 1, b: 0, c: 1 };
    expect(fromSnapshot(toSnapshot(detector), registry).step(row)).toEqual(detector.step(row));
  });

  test("refuses a new feature under a metric that it would change", () => {
    const detector = IncrementalLOF({ metric: "correlation" });
    detector.process(records(20));
    expect(() => detector.learn({ a: 1, b: 2, c: 3 })).toThrow(/"c" is a new feature, which this metric cannot take/);
  });
});
