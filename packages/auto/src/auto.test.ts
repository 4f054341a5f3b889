import { findEvents, fromColumns, SeededRandom, sliceRows } from "@tsad/core";
import { describe, expect, test } from "vitest";
import { Auto } from "./index.js";
import { eventsOf, season, seriesOf, within } from "./series.support.js";

const fitted = (columns, config) => eventsOf(Auto(config).fit(fromColumns(columns)).training, fromColumns(columns));

describe("one series", () => {
  test.each([
    ["spike", 1, (value) => value + 12],
    ["dip", 1, (value) => value - 12],
    ["level shift up", 100, (value) => value + 5],
    ["variance rise", 150, (value, random) => value + 4 * random.normal()],
    ["missed beat", 100, (_, random) => 0.3 * random.normal()],
    ["stuck value", 100, () => 1.5],
  ])("finds a %s, with its first and last row", (reason, rows, spoil) => {
    const values = seriesOf(3000, (row, random) => {
      const value = season(row) + random.normal();
      return within(row, 2000, rows) ? spoil(value, random) : value;
    });
    const events = fitted([values]);
    expect(events).toMatchObject([{ reason }]);
    const [{ start, end, peak, expected }] = events;
    expect(Math.abs(start.row - 2000)).toBeLessThanOrEqual(rows / 10);
    expect(Math.abs(end.row + 1 - 2000 - rows)).toBeLessThanOrEqual(rows / 10);
    expect(Math.abs(expected - season(peak.row))).toBeLessThan(2.5);
  });

  test("a giant spike hides no other anomaly", () => {
    const values = seriesOf(
      3000,
      (row, random) => random.normal() + 1e12 * within(row, 500, 1) + 5 * within(row, 2000, 80),
    );
    expect(fitted([values]).map(({ reason }) => reason)).toEqual(["spike", "level shift up"]);
  });

  test("a season that stops for a quarter of the series is one event", () => {
    const day = (row) => 100 + 40 * Math.sin((2 * Math.PI * row) / 1000);
    const values = seriesOf(12_000, (row, random) => (within(row, 3100, 3000) ? 40 : day(row)) + random.normal());
    const events = fitted([values]);
    expect(events).toMatchObject([{ reason: "missed beat" }]);
    expect(Math.abs(events[0].start.row - 3100) + Math.abs(events[0].end.row - 6099)).toBeLessThan(30);
  });

  test.each([
    ["a constant", () => 7],
    ["a line", (row) => 0.1 * row],
    ["a sine whose period is no whole number", (row) => Math.sin(row / 8)],
    ["a square wave", (row) => Number(row % 100 < 50)],
    ["noise with a gap", (row, random) => (within(row, 900, 200) ? Number.NaN : season(row) + random.normal())],
  ])("%s has no events", (_, valueAt) => {
    expect(fitted([seriesOf(3000, valueAt)])).toEqual([]);
  });

  test.each([1, 2, 5, 20])("%i rows get finite scores", (rows) => {
    const values = seriesOf(rows, (_, random) => random.normal());
    const detector = Auto().fit(fromColumns([values]));
    expect([...detector.trainingScores, ...detector.scoreNew(fromColumns([values]))].every(Number.isFinite)).toBe(true);
  });

  test("says which period it found, and flags more when more sensitive", () => {
    const values = seriesOf(2000, (row, random) => season(row) + random.normal());
    expect(Auto().fit(fromColumns([values])).notices).toEqual([expect.stringContaining("period of 100 rows")]);
    expect(fitted([values], { sensitivity: 0.9 }).length).toBeGreaterThan(fitted([values]).length);
  });
});

test("finds a broken relation between columns that each look ordinary", () => {
  const load = seriesOf(2000, (_, random) => random.normal());
  const heat = seriesOf(2000, (row, random) => (within(row, 1200, 60) ? -2 : 2) * load[row] + 0.2 * random.normal(), 2);
  const events = fitted([load, heat], { input: "series" });
  expect(events[0].reason).toMatch(/^broken relation with x[01]$/);
  expect(events.every(({ start, end }) => start.row >= 1190 && end.row < 1270)).toBe(true);
});

test("after healthy rows, a fault that fills most of the new ones is flagged throughout", () => {
  const data = fromColumns([seriesOf(2000, (row, random) => season(row) + random.normal() + 8 * (row >= 1230))]);
  const detector = Auto().fit(sliceRows(data, 0, 1030));
  const rest = sliceRows(data, 1030);
  const [event, ...others] = findEvents(detector.predictNew(rest), { data: rest, features: ["x0"] });
  expect(others).toEqual([]);
  expect(event).toMatchObject({ reason: "level shift up", end: { row: 969 } });
  expect(Math.abs(event.start.row - 200)).toBeLessThan(5);
  expect(detector.process(rest).labels.indexOf(1)).toBeGreaterThanOrEqual(200);
});

test("rows with no order are read as a table", () => {
  const random = new SeededRandom(4);
  const rows = Array.from({ length: 1000 }, () => [random.normal(), random.normal(), random.normal()]);
  rows[700][2] = 15;
  const detector = Auto().fit(rows);
  expect(detector.notices[0]).toContain("table");
  expect([...detector.training.labels.keys()].filter((row) => detector.training.labels[row] === 1)).toEqual([700]);
  expect(detector.training.explain(700).reason).toBe("high value");
});

test("flags the last row of a table of ten", () => {
  const rows = [0, 1, 2, 3, 4, 5, 6, 7, 8, 1000].map((x, row) => [x, [0, 1, 0, -1][row % 4]]);
  expect([...Auto().fit(rows).training.labels]).toEqual([0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
});

test("pools many columns that each move too little to be flagged alone", () => {
  const columns = Array.from({ length: 12 }, (_, j) =>
    seriesOf(1500, (row, random) => random.normal() + 2.5 * (-1) ** row * within(row, 900, 6), j + 1),
  );
  const events = fitted(columns, { input: "series" });
  expect(events).toHaveLength(1);
  expect(within(events[0].peak.row, 900, 6)).toBe(true);
});
