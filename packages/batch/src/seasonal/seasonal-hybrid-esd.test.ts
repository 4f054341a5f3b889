import { readFileSync } from "node:fs";
import { createMatrix, HOUR, MINUTE, mad, median, pickRows, SeededRandom, sliceRows } from "@tsad/core";
import { studentQuantile } from "@tsad/kernels";
import { expectClose, hasSharedData, readSharedTable, sharedPath } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { Refit, SeasonalHybridESD } from "../index.js";
import { hybridEsd } from "./esd.js";

const flagged = ({ labels }) => [...labels.keys()].filter((row) => labels[row] === 1);
const found = (data, config) => flagged(SeasonalHybridESD(config).fit(data).training);

function seasons(rows, period, step, spikes = {}) {
  const random = new SeededRandom(rows);
  const values = Float64Array.from(
    { length: rows },
    (_, row) => 50 + 10 * Math.sin((2 * Math.PI * row) / period) + random.uniform() + (spikes[row] ?? 0),
  );
  return { ...createMatrix(rows, 1, values), times: step && values.map((_, row) => Date.UTC(2024, 0, 1) + row * step) };
}

describe.skipIf(!hasSharedData)("Twitter's sample", () => {
  function sample() {
    const { timestamp, count } = readSharedTable("twitter/raw_data.csv");
    return {
      ...createMatrix(count.length, 1, Float64Array.from(count, Number)),
      times: Float64Array.from(timestamp, (text) => Date.parse(`${text}Z`)),
    };
  }

  test("flags the rows that AnomalyDetectionVec does", () => {
    const cases = JSON.parse(readFileSync(sharedPath("twitter/expected_vec.json"), "utf8"));
    expect(cases).toHaveLength(6);
    for (const { options, rows } of cases)
      expect(found(sample().values, options)).toEqual(rows.toSorted((a, b) => a - b));
  });

  test("gives the counts of the tests of AnomalyDetectionTs", () => {
    const configs = [{ only_last: "day" }, { longterm: true }, { threshold: "med_max" }];
    expect(configs.map((config) => found(sample(), { max_anoms: 0.02, direction: "both", ...config }).length)).toEqual([
      25, 131, 4,
    ]);
  });
});

test.each(["pos", "neg", "both"])("the fast test equals Rosner's procedure step by step, direction %s", (direction) => {
  for (let seed = 0; seed < 30; seed++) {
    const random = new SeededRandom(seed);
    const values = Float64Array.from({ length: 10 + 3 * seed }, () => random.normal() / (0.05 + random.uniform()));
    const [left, taken, most] = [[...values.keys()], [], values.length >> 2];
    let count = 0;
    for (let step = 1; step <= most; step++) {
      const rest = left.map((row) => values[row]);
      const gaps = rest.map(
        (value) =>
          ({ pos: value - median(rest), neg: median(rest) - value, both: Math.abs(value - median(rest)) })[direction],
      );
      const [n, widest] = [rest.length, Math.max(...gaps)];
      const t = studentQuantile(0.05 / n / (direction === "both" ? 2 : 1), n - 2);
      if (widest / (1.4826 * mad(rest)) > (t * (n - 1)) / Math.sqrt((n - 2 + t * t) * n)) count = step;
      taken.push(...left.splice(gaps.indexOf(widest), 1));
    }
    expect(hybridEsd(values, { most, alpha: 0.05, direction, noise: 0 }).outliers).toEqual(
      taken.slice(0, count).sort((a, b) => a - b),
    );
  }
});

test("flat and exactly periodic series flag nothing but their spikes", () => {
  const ones = new Array(1000).fill(1);
  const exact = ones.map((_, row) => Math.sin((row * Math.PI) / 7));
  for (const series of [ones, exact]) {
    expect(found(series, { period: 14 })).toEqual([]);
    expect(found(series.with(500, 9), { period: 14 })).toEqual([500]);
  }
});

test("the period comes from the times, or from the values where they show another", () => {
  const periodOf = (data) => SeasonalHybridESD().fit(data).model.period;
  expect(periodOf(seasons(506, 144, 10 * MINUTE))).toBe(144);
  expect(periodOf(seasons(600, 37, HOUR))).toBe(37);
  expect(periodOf(seasons(600, 37))).toBe(37);
});

test("too short a series gets both numbers", () => {
  expect(() => found(seasons(100, 60), { period: 60 })).toThrow("has 100 rows, but two periods of 60 take 120");
  expect(found(seasons(100, 60, undefined, { 9: 80 }), { period: 60, shortSeries: "unseasonal" })).toEqual([9]);
  const random = new SeededRandom(1);
  const noise = { ...seasons(100, 60, MINUTE), values: Float64Array.from({ length: 100 }, () => random.normal()) };
  expect(SeasonalHybridESD().fit(noise).notices[0]).toMatch(/100 rows, but two periods of 1440/);
  expect(() => found(seasons(100, 10), { onlyLast: "day" })).toThrow("needs rows with times");
});

test("a gap, a repeat and shuffled rows leave the verdict on the right row", () => {
  const whole = seasons(24 * 20, 24, HOUR, { 300: 6 });
  const rows = new SeededRandom(1).shuffle([7, ...[...whole.values.keys()].filter((row) => row < 100 || row >= 137)]);
  const detector = SeasonalHybridESD().fit(pickRows(whole, rows));
  expect(flagged(detector.training).map((i) => rows[i])).toEqual([300]);
  expect(detector.notices.join(" ")).toMatch(/time order.*Merged 1 row.*37 left empty.*24 rows \(1 day\)/);
});

test("the score is graded, is 1 or more just where flagged, and comes with the expected value", () => {
  const data = seasons(480, 24, HOUR, { 100: 5, 200: -9, 470: 7 });
  const { training } = SeasonalHybridESD({ eValue: true }).fit(data);
  expect([...training.scores.keys()].filter((row) => training.scores[row] >= 1)).toEqual([100, 200, 470]);
  expect(training.scores[200] / training.scores[100]).toBeGreaterThan(1.5);
  expectClose([training.extras.expected[200]], [50.5 + 10 * Math.sin((2 * Math.PI * 200) / 24)], 0.01);
  expect(training.explain(200).reason).toMatch(/below/);
  expect([
    found(data, { direction: "pos" }),
    found(data, { onlyLast: "day" }),
    found(data, { onlyLast: "hr" }),
  ]).toEqual([[100, 470], [470], []]);
});

test("long-term stretches keep a level shift from flooding the result", () => {
  const data = seasons(24 * 56, 24, HOUR, { 100: 6 });
  data.values.set(
    data.values.subarray(24 * 28).map((value) => value + 30),
    24 * 28,
  );
  expect(found(data, {}).length).toBeGreaterThan(20);
  expect(found(data, { longterm: true })).toEqual([100]);
});

test.each([HOUR, undefined])("new rows keep the phase, with a step of %s", (step) => {
  const data = seasons(700, 24, step, { 650: 6 });
  const detector = SeasonalHybridESD({ period: 24 }).fit(sliceRows(data, 0, 490));
  expect(flagged(detector.predictNew(sliceRows(data, 611)))).toEqual([39]);
  expect(flagged(detector.process(sliceRows(data, 490)))).toEqual([160]);
  expect(
    flagged(Refit({ detector: SeasonalHybridESD({ period: 24 }), windowSize: 400, refitEvery: 70 }).process(data)),
  ).toEqual([650]);
});

test("a lone spike in the last of three and a half cycles has no echo", () => {
  const values = Array.from({ length: 5000 }, (_, row) => (row === 4899 ? 10 : 0));
  const { labels, expected, upper } = SeasonalHybridESD({ period: 1440 }).fit(values).training;
  expect([...labels.keys()].filter((row) => labels[row] === 1)).toEqual([4899]);
  expect(Math.abs(expected[0][4899])).toBeLessThan(0.1);
  expect(upper[0][4899]).toBeLessThanOrEqual(10);
});
