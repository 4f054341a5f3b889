import { DAY, findEvents, HOUR, MINUTE, sliceRows, toSnapshot } from "@tsad/core";
import { describe, expect, test } from "vitest";
import { Auto, AutoStream, Baseline, BaselineStream } from "./index.js";
import { eventsOf, seriesOf, within } from "./series.support.js";

const MONDAY = Date.UTC(2024, 0, 1);

function timed(rows, step, valueAt, seed = 1) {
  const times = Float64Array.from({ length: rows }, (_, row) => MONDAY + row * step);
  return { rows, width: 1, values: seriesOf(rows, valueAt, seed), times };
}

const flagged = ({ labels }) => [...labels.keys()].filter((row) => labels[row] === 1);
const range = (start, rows) => Array.from({ length: rows }, (_, i) => start + i);
const daily = (row) => 100 + 40 * Math.sin((2 * Math.PI * row) / 24);

describe.each([
  ["Baseline", (data, config) => Baseline(config).fit(data).training],
  ["Auto", (data, config) => Auto(config).fit(data).training],
  ["BaselineStream", (data, config) => BaselineStream(config).process(data, { explain: true })],
  ["AutoStream", (data, config) => AutoStream(config).process(data, { explain: true })],
])("%s", (_, run) => {
  test("flags the last of 15 rows", () => {
    expect(flagged(run(timed(15, DAY, (row, random) => (row === 14 ? 0 : 500 + 10 * random.normal()))))).toEqual([14]);
  });

  test("flags every row of a departure, expects the season there, and has no echo", () => {
    const data = timed(1000, HOUR, (row, random) => daily(row) + 2 * random.normal() - 30 * within(row, 700, 10));
    const scored = run(data);
    expect(flagged(scored)).toEqual(range(700, 10));
    expect(Math.max(...range(700, 60).map((row) => Math.abs(scored.expected[0][row] - daily(row))))).toBeLessThan(2.5);
    expect(eventsOf(scored, data)).toMatchObject([{ reason: "level shift down" }]);
  });

  test("a row is flagged exactly when its score reaches the threshold, and always outside its band", () => {
    for (const seed of range(1, 6)) {
      const data = timed(600, HOUR, (row, random) => daily(row) * Math.exp(0.05 * random.normal() ** 3), seed);
      const { scores, labels, thresholds, lower, upper } = run(data, { sensitivity: seed / 8 });
      const rows = range(8, 592);
      expect(rows.filter((row) => (labels[row] === 1) !== scores[row] >= thresholds[row])).toEqual([]);
      const isOutside = (row) => data.values[row] < lower[0][row] || data.values[row] > upper[0][row];
      expect(rows.filter((row) => isOutside(row) && labels[row] !== 1)).toEqual([]);
    }
  });

  test("a glitch hides nothing, a second incident is found like the first, and a larger one scores higher", () => {
    const spikes = { 300: 4294967295, 500: 20, 520: 20, 900: 60 };
    const scored = run(timed(1200, MINUTE, (row, random) => 80 + random.normal() + (spikes[row] ?? 0)));
    expect(flagged(scored)).toEqual([300, 500, 520, 900]);
    expect(scored.scores[900]).toBeGreaterThan(Math.max(scored.scores[500], scored.scores[520]));
  });

  test("a shift that stays is the new normal, and the return to the old one is no event", () => {
    const data = timed(150, DAY, (row, random) => 200 + 2 * random.normal() - 60 * within(row, 60, 50));
    const scored = run(data);
    expect(flagged(scored)).toEqual(range(60, 20));
    expect(eventsOf(scored, data)).toMatchObject([{ reason: "new normal" }]);
    expect(flagged(run(data, { settleAfter: "5d" }))).toEqual(range(60, 5));
  });

  test("a counter is judged by its increments, and its reset is no event", () => {
    let total = 0;
    const data = timed(900, MINUTE, (row, random) => {
      total = (row === 400 ? 0 : total) + (within(row, 700, 5) ? 0 : Math.round(100 + 5 * random.normal()));
      return total;
    });
    const scored = run(data);
    expect(flagged(scored)).toEqual(range(700, 5));
    expect(Math.abs(scored.expected[0][700] - data.values[699] - 100)).toBeLessThan(3);
  });

  test("rare counts are judged as counts, and are never expected below zero", () => {
    const scored = run(timed(800, DAY, (row, random) => (row === 600 ? 12 : Number(random.uniform() < 0.1))));
    expect(flagged(scored)).toEqual([600]);
    expect(Math.min(...scored.lower[0].subarray(8))).toBe(0);
  });

  test("seasons follow the zone through a change of the clocks", () => {
    const isOpen = (row) => within((row + (row < 2161 ? 1 : 2)) % 24, 9, 8);
    const data = timed(2400, HOUR, (row, random) => (isOpen(row) ? 500 : 100) * (1 + 0.03 * random.normal()));
    const scored = run(data, { zone: "Europe/Berlin" });
    expect(flagged(scored)).toEqual([]);
    // 07:00 UTC, the day before and the day after the change.
    expect([2143, 2191].map((row) => Math.round(scored.expected[0][row] / 100))).toEqual([1, 5]);
  });

  test("absent rows are an event that flags no row, but closed weekends are not", () => {
    const all = timed(400, 5 * MINUTE, (_, random) => 10 + random.normal());
    const late = { ...all, times: all.times.map((time, row) => (row < 300 ? time : time + HOUR)) };
    expect(findEvents(run(late), { data: late })).toMatchObject([
      { reason: "no data", flaggedRows: 0, start: { row: 299, time: all.times[300] }, end: { row: 300 } },
    ]);
    const weekdays = { ...all, times: all.times.map((_, row) => MONDAY + (row + 2 * Math.floor(row / 5)) * DAY) };
    expect(findEvents(run(weekdays), { data: weekdays })).toEqual([]);
  });

  test("a blank cell costs only that cell", () => {
    const values = seriesOf(600, (i, random) => (i === 400 ? Number.NaN : i === 401 ? 50 : random.normal()));
    expect(flagged(run({ ...timed(300, MINUTE, () => 0), width: 2, values }))).toEqual([200]);
  });

  test("finds a spike among values near the largest number", () => {
    expect(
      flagged(run(timed(400, MINUTE, (row, random) => 1e301 * (row === 250 ? 3 : 1 + 0.01 * random.normal())))),
    ).toEqual([250]);
  });
});

test("a stream is ready from 8 rows, with a band that narrows", () => {
  const { scores, lower, upper } = BaselineStream().process(timed(200, DAY, (_, random) => 50 + random.normal()));
  expect(scores.findIndex(Number.isFinite)).toBe(8);
  expect(upper[0][8] - lower[0][8]).toBeGreaterThan(upper[0][199] - lower[0][199]);
});

test("a nightly backup raises an alarm on the first night only", () => {
  const data = timed(288 * 9, 5 * MINUTE, (row, random) => 20 + random.normal() + 60 * within(row % 288, 30, 6));
  expect(flagged(AutoStream().process(data))).toEqual(range(30, 6));
});

test("the alarm's options steady the flags", () => {
  const data = timed(400, MINUTE, (row, random) => random.normal() + 30 * (row === 200 || within(row, 300, 20)));
  expect(flagged(AutoStream({ alarm: { minDuration: 2 } }).process(data))).toEqual(range(301, 19));
  expect(flagged(AutoStream({ alarm: { onsetOnly: true } }).process(data))).toEqual([200, 300]);
});

test("a key of three rows is saved in under 2 kB, and a mature one in under 64 kB", () => {
  const data = timed(
    30_000,
    MINUTE,
    (row, random) => daily(row / 60) * (Math.floor(row / 1440) % 7 > 4 ? 0.6 : 1) + random.normal(),
  );
  const detector = AutoStream();
  const size = () => JSON.stringify(toSnapshot(detector)).length;
  detector.process(sliceRows(data, 0, 3));
  expect(size()).toBeLessThan(2000);
  detector.process(sliceRows(data, 3));
  expect(size()).toBeLessThan(64_000);
});

test("an unknown zone is refused", () => {
  expect(() => Baseline({ zone: "Mars/Olympus" })).toThrow("no time zone");
});
