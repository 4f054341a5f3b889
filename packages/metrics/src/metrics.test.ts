import { createRegistry, definePart, fromSpec, MISSING, SeededRandom, Type, toSpec } from "@tsad/core";
import { describe, expect, test } from "vitest";
import * as m from "./index.js";

describe("edge cases", () => {
  test("areas are undefined with one class", () => {
    const figures = m.evaluate([0, 0, 0, 0], [1, 2, 3, 4]);
    for (const name of ["aucRoc", "aucPr", "vusRoc", "vusPr", "affiliationF1"]) expect(figures[name]).toBeNaN();
    expect(m.aucRoc([1, 1], [1, 2])).toBeNaN();
  });

  test("no prediction gives zeros, or what zeroDivision asks for", () => {
    expect(m.pointWise([0, 1, 0], [0, 0, 0])).toEqual({ precision: 0, recall: 0, f1: 0 });
    expect(m.pointWise([0, 1, 0], [0, 0, 0], { zeroDivision: 1 }).precision).toBe(1);
    expect(m.detectionDelay([0, 1, 0], [0, 0, 0])).toEqual({ mean: Number.NaN, median: Number.NaN, missedRate: 1 });
  });

  test("point adjustment reaches row 0", () => {
    expect([...m.adjustPredictions([1, 1, 1, 0, 1, 1], [0, 0, 1, 0, 1, 0])]).toEqual([1, 1, 1, 0, 1, 1]);
  });

  test("an unscored row ranks last and is never flagged", () => {
    expect(m.aucRoc([1, 0, 1, 0], [Number.NaN, -5, 2, 1])).toBe(0.5);
    expect(m.evaluator([1, 1, 0], [Number.NaN, 2, 1]).best()).toMatchObject({ threshold: 2, recall: 0.5 });
    expect(m.pointWise([1, 1], [MISSING, 1]).recall).toBe(0.5);
  });

  test("bad input is named", () => {
    expect(() => m.auc([0, 1], [1])).toThrow("2 labels but 1 scores");
    expect(() => m.pointWise([0, 2], [0, 1])).toThrow("label of row 1 is 2");
    expect(() => m.pointWise([0, 1], [0, 0.7])).toThrow("prediction of row 1 is 0.7");
    expect(() => m.vus([0, 1], [0, 1], { window: -1 })).toThrow("window");
    expect(() => m.rangeBased([1], [1], { deltaR: "frnt" })).toThrow('"front"');
    expect(() => m.evaluator([0, 1], [0, 1]).best("AUC")).toThrow("no F1");
  });
});

test("interval helpers", () => {
  const intervals = [
    [4, 6],
    [0, 2],
    [2, 3],
    [5, 8],
  ];
  expect(m.mergeIntervals(intervals)).toEqual([
    [0, 3],
    [4, 8],
  ]);
  expect(m.mergeIntervals(intervals, { mergeAdjacent: false })).toHaveLength(3);
  expect(m.intervalsToBinary(intervals, 9).join("")).toBe("111011110");
  expect(m.intervalIou([4, 6], [5, 8])).toBe(0.25);
  expect(() => m.intervalsToBinary([[2, 5]], 4)).toThrow("past");
});

test("the ROC curve has one point for each distinct score", () => {
  const curve = m.rocCurve([0, 1, 0, 1], [1, 2, 2, 3]);
  expect([...curve.falsePositiveRate]).toEqual([0, 0, 0.5, 1]);
  expect([...curve.truePositiveRate]).toEqual([0, 0.5, 1, 1]);
});

test("the fast threshold search finds the F1 that trying every threshold finds", () => {
  const random = new SeededRandom(1);
  for (let trial = 0; trial < 50; trial++) {
    const labels = Array.from({ length: 60 }, () => random.uniform() < 0.5);
    const judge = m.evaluator(
      labels,
      labels.map(() => random.integer(20)),
    );
    for (const metric of [m.PointWise(), m.PointAdjusted({ k: random.integer(101) }), m.Composite()]) {
      expect(judge.best(metric)).toEqual(judge.best({ ...metric, bestThreshold: undefined }));
    }
  }
});

test("a positional bias of one's own nests in a spec and serialises", () => {
  const Square = definePart({
    type: "Square",
    kind: "positional-bias",
    description: "Late rows weigh far more.",
    options: Type.Object({}),
    create: () => (position) => position ** 2,
  });
  const registry = createRegistry(m.metricsPlugin, [Square]);
  const spec = toSpec(fromSpec({ type: "RangeBased", config: { delta_r: "Square", gamma: "reciprocal" } }, registry));
  const figures = m.evaluate([1, 1, 1], [1, 0, 1], { threshold: 1, metrics: [spec], registry });
  expect(figures.rangeRecall).toBeCloseTo((1 + 9) / 14 / 2, 12);
});

test("point adjustment flatters a random score", () => {
  const figures = m.evaluateRandom(m.intervalsToBinary([[1000, 1500]], 5000), 50, { window: 4 });
  expect(figures.aucRoc).toBeCloseTo(0.5, 1);
  expect(figures.pointF1).toBeLessThan(0.05);
  expect(figures.pointAdjustedF1).toBeGreaterThan(0.85);
});

describe("NAB", () => {
  const series = (alarms) => ({
    scores: Array.from({ length: 100 }, (_, row) => Number(alarms.includes(row))),
    windows: [[60, 70]],
  });

  test.each([
    [[], 0],
    [[60], 100],
    [[30, 60], 94.5],
    [[5, 60, 65], 100],
    [[30], -5.5],
  ])("alarms at %j score %d", (alarms, score) => {
    expect(m.nabScores([series(alarms)], { threshold: 1 }).standard.score).toBeCloseTo(score, 9);
  });

  test("the search finds the best fixed threshold", () => {
    const random = new SeededRandom(2);
    const corpus = [0, 1, 2].map(() => ({
      ...series([]),
      scores: Array.from({ length: 100 }, () => random.integer(40)),
    }));
    const fixed = Array.from({ length: 41 }, (_, threshold) => m.nabScores(corpus, { threshold }).standard.score);
    expect(m.nabScores(corpus).standard.score).toBe(Math.max(...fixed));
  });

  test("windows share a tenth of the file and stay out of probation", () => {
    expect(m.nabWindows([100, 500], 1000)).toEqual([[475, 526]]);
  });
});

test("the best event threshold is the one that trying every score finds", () => {
  const random = new SeededRandom(5);
  const { bestThreshold: _, ...slow } = m.EventWise();
  for (let round = 0; round < 60; round++) {
    const labels = Array.from({ length: 40 }, () => Number(random.uniform() < 0.3));
    const scores = labels.map((label) => (random.uniform() < 0.1 ? Number.NaN : 2 * label + random.integer(9)));
    expect(m.evaluator(labels, scores).best("event")).toEqual(m.evaluator(labels, scores).best(slow));
  }
});
