import { DAY, fromColumns, HOUR, MINUTE, toSnapshot, WEEK } from "@tsad/core";
import { expect, test } from "vitest";
import { AutoStream, Baseline } from "./index.js";
import { eventsOf, season, seriesOf, within } from "./series.support.js";

const alarms = (...columns) =>
  eventsOf(AutoStream().process(fromColumns(columns), { explain: true }), fromColumns(columns));

test.each([
  ["a spike", 1, (value) => value + 12],
  ["a level shift", 1000, (value) => value + 8],
  ["more noise", 100, (value, random) => value + 5 * random.normal()],
  ["a missed beat", 100, (_, random) => random.normal()],
])("flags most rows of %s, and no others", (_, rows, spoil) => {
  const values = seriesOf(3000, (row, random) => {
    const value = season(row) + random.normal();
    return within(row, 2000, rows) ? spoil(value, random) : value;
  });
  const events = alarms(values);
  // A shift is the new normal after 300 rows, and noise takes some rows to be seen to have ended.
  expect(events.filter(({ start, end }) => start.row < 2000 || end.row > 2010 + rows)).toEqual([]);
  expect(events.reduce((total, { flaggedRows }) => total + flaggedRows, 0)).toBeGreaterThan(0.75 * Math.min(rows, 300));
});

test("sees a value that sticks inside its band", () => {
  const values = seriesOf(1000, (row, random) => (within(row, 600, 50) ? 0.5 : random.normal()));
  expect(alarms(values)).toMatchObject([{ reason: "stuck value", end: { row: 649 } }]);
});

test("names the change and the value expected", () => {
  const [event] = alarms(seriesOf(2100, (row, random) => season(row) + random.normal() - 15 * within(row, 2025, 1)));
  expect(event.reason).toBe("dip");
  expect(Math.abs(event.expected - 10)).toBeLessThan(2.5);
});

test("sees a broken relation", () => {
  const load = seriesOf(2000, (_, random) => random.normal());
  const heat = seriesOf(2000, (row, random) => (within(row, 1500, 60) ? -2 : 2) * load[row] + 0.2 * random.normal(), 2);
  const events = alarms(load, heat);
  expect(events.at(-1)).toMatchObject({ reason: expect.stringContaining("broken relation") });
  expect(events.filter(({ start, end }) => start.row < 1500 || end.row > 1570)).toEqual([]);
});

test.each([1, 2, 4])("keeps under 256 kB for %i columns", (width) => {
  const detector = AutoStream();
  detector.process(
    fromColumns(
      Array.from({ length: width }, (_, j) => seriesOf(5000, (row, random) => season(row) + random.normal(), j)),
    ),
  );
  expect(JSON.stringify(toSnapshot(detector)).length).toBeLessThan(256_000);
});

const isOfficeHour = (time) => time % WEEK < 5 * DAY && time % DAY >= 9 * HOUR && time % DAY < 17 * HOUR;
const dayWave = (time) => 500 * (1.3 + Math.sin((2 * Math.PI * time) / DAY));

// Its rows in full span two days or less, so the week must come from the means that it keeps of older ones.
test.each([
  ["office hours by the minute", MINUTE, 8, 16, (time) => (isOfficeHour(time) ? 300 : 60)],
  ["quiet weekends by the minute", MINUTE, 8, 16, (time) => dayWave(time) * (time % WEEK < 5 * DAY ? 1 : 0.6)],
  ["a day's wave every ten seconds", 10_000, 0.1, 4, dayWave],
  [
    "a nightly job from 02:02 to 02:17, every 15 seconds",
    15_000,
    2,
    5,
    (time) => (within(time % DAY, 122 * MINUTE, 15 * MINUTE) ? 70 : 20),
  ],
  ["a heap that is collected every 97 minutes", MINUTE, 1, 5, (time) => 200 + 3 * ((time / MINUTE) % 97)],
])("learns %s, flags only its fault, and keeps under 64 kB", (_, step, lessonDays, days, meanAt) => {
  const rows = (days * DAY) / step;
  const fault = rows - 700;
  const values = seriesOf(
    rows,
    (row, random) => meanAt(row * step) * (row === fault ? 0.5 : 1 + 0.04 * random.normal()),
  );
  const times = values.map((_, row) => Date.UTC(2024, 2, 4) + row * step);
  const detector = AutoStream();
  const { labels } = detector.process({ rows, width: 1, values, times });
  expect([...labels.keys()].filter((row) => labels[row] === 1 && row * step > lessonDays * DAY)).toEqual([fault]);
  expect(JSON.stringify(toSnapshot(detector)).length).toBeLessThan(64_000);
});

test("learns the office hours of a running total by the minute", () => {
  const rows = (16 * DAY) / MINUTE;
  const fault = rows - 700;
  let total = 0;
  const values = seriesOf(rows, (row, random) => {
    total += row === fault ? 0 : (isOfficeHour(row * MINUTE) ? 300 : 60) * (1 + 0.04 * random.normal());
    return total;
  });
  const times = values.map((_, row) => Date.UTC(2024, 2, 4) + row * MINUTE);
  const { labels } = AutoStream().process({ rows, width: 1, values, times });
  expect([...labels.keys()].filter((row) => labels[row] === 1 && row * MINUTE > 8 * DAY)).toEqual([fault]);
});

test("a series that has only seen a weekend is judged in full", () => {
  const values = seriesOf(1000, (row, random) => 100 + random.normal() - 4 * within(row, 800, 30));
  const times = values.map((_, row) => Date.UTC(2024, 2, 2) + row * MINUTE);
  const { labels } = Baseline().fit({ rows: 1000, width: 1, values, times }).training;
  expect(labels.subarray(805, 830)).not.toContain(0);
});

test("rare counts with a daily wave are quiet by the minute", () => {
  const values = seriesOf(14_000, (row, random) => {
    const chance = (dayWave(row * MINUTE) - 100) / 100_000;
    return Array.from({ length: 10 }).filter(() => random.uniform() < chance).length;
  });
  const times = values.map((_, row) => Date.UTC(2024, 2, 4) + row * MINUTE);
  expect(AutoStream().process({ rows: 14_000, width: 1, values, times }).labels).not.toContain(1);
});

test("a short nightly job on a wandering level is a season", () => {
  const meanAt = (row) => 100 + 20 * Math.sin(row / 700) + 10 * Math.sin(row / 190) + 15 * within(row % 288, 24, 3);
  const values = seriesOf(4000, (row, random) => meanAt(row) + random.normal() + 12 * within(row, 1830, 1));
  const times = values.map((_, row) => Date.UTC(2024, 2, 4) + 5 * row * MINUTE);
  const { labels } = Baseline().fit({ rows: 4000, width: 1, values, times }).training;
  expect([...labels.keys()].filter((row) => labels[row] === 1)).toEqual([1830]);
});
