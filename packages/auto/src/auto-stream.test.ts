import { fromColumns, toSnapshot } from "@tsad/core";
import { expect, test } from "vitest";
import { AutoStream } from "./index.js";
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
