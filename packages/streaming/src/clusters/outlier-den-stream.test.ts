import { fromColumns, mean, OUTLIER, variance } from "@tsad/core";
import { expectClose, hasSharedData, readSharedTable } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { OutlierDenStream } from "../index.js";

test("follows the fading sums by hand", () => {
  // With the factor 1/2, the rows 0 and 3 give weight 3/2, centre 2 and variance 9/(3/2) − 4 = 2.
  const detector = OutlierDenStream({
    lamb: 1,
    epsilon: "auto",
    beta: 0.6,
    startingBuffer: [[0], [3]],
    standardize: false,
  });
  expect(detector.step(2).label).toBe(0);
  expectClose([detector.model.epsilon, detector.model.coreClusters[0].weight], [Math.SQRT2, 1.75]);
  // A far row opens a cluster, its repeat promotes that cluster and is still an outlier, and the next is normal.
  expect([...detector.process([50, 50, 50]).labels]).toEqual([1, 1, 0]);
  expect([detector.model.coreClusters.length, detector.model.outlierClusters.length]).toEqual([2, 0]);
});

test("the DBSCAN start keeps separate groups apart", () => {
  const startingBuffer = Array.from({ length: 40 }, (_, i) => [(i % 2) * 100 + i / 40]);
  const started = (init) => {
    const detector = OutlierDenStream({ init, startingBuffer });
    detector.learn(0.5);
    return detector;
  };
  expect(started("dbscan").model.coreClusters.length).toBe(2);
  expect([started("dbscan").predict(50).label, started("single").predict(50).label]).toEqual([1, 0]);
});

test("an automatic period needs a weight that can fade below the limit", () => {
  expect(() => OutlierDenStream({ tp: "auto", beta: 0.05 })).toThrow(/beta × mu/);
});

describe.skipIf(!hasSharedData)("on router telemetry", () => {
  function load() {
    const { time, "": _index, ...features } = readSharedTable("denstream/leaf1bgpclear_second.csv");
    const { Start, End, Type } = readSharedTable("denstream/bgpclear_second.txt");
    const events = [...Type.keys()].filter((i) => Type[i] === "single");
    const perEvent = (labels) =>
      events.map((i) => time.filter((at, row) => labels[row] === OUTLIER && +at >= +Start[i] && +at <= +End[i]).length);
    return { columns: Object.values(features).map((column) => column.map(Number)), perEvent };
  }

  test("gives the original's epsilon and verdicts, less its pruning fault, at the settings of its paper", () => {
    const { columns, perEvent } = load();
    const standard = columns
      .map((column) => [column, mean(column), Math.sqrt(variance(column, 1))])
      .flatMap(([column, centre, spread]) => (spread > 0 ? [column.map((value) => (value - centre) / spread)] : []));
    const detector = OutlierDenStream({
      lamb: 0.15,
      beta: 0.05,
      tp: 30,
      epsilon: "auto",
      mu: "auto",
      standardize: false,
    });
    const { labels } = detector.process(fromColumns(standard));
    expect(detector.model.epsilon).toBeCloseTo(0.154807, 6);
    // The counts of a naive version on raw sums. With the original's skips in pruning it gives 32, 25, 32, 27, 52 and 178.
    expect(perEvent(labels)).toEqual([32, 25, 30, 28, 53]);
    expect(labels.filter((label) => label === OUTLIER).length).toBe(180);
  });

  test("finds all five events in the raw columns with no settings, and is mostly quiet between them", () => {
    const { columns, perEvent } = load();
    const { labels } = OutlierDenStream().process(fromColumns(columns));
    const inside = perEvent(labels);
    expect(Math.min(...inside)).toBeGreaterThan(20);
    expect(inside.reduce((a, b) => a + b) / labels.filter((label) => label === OUTLIER).length).toBeGreaterThan(0.8);
  });
});
