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
])("raises one alarm for %s, soon after it starts", (_, rows, spoil) => {
  const values = seriesOf(3000, (row, random) => {
    const value = season(row) + random.normal();
    return within(row, 2000, rows) ? spoil(value, random) : value;
  });
  const events = alarms(values);
  expect(events).toHaveLength(1);
  expect(within(events[0].start.row, 2000, Math.min(rows, 64))).toBe(true);
});

test("names the change and the value expected", () => {
  const [event] = alarms(seriesOf(2100, (row, random) => season(row) + random.normal() - 15 * within(row, 2025, 1)));
  expect(event.reason).toBe("sudden drop");
  expect(Math.abs(event.expected - 10)).toBeLessThan(2.5);
});

test("sees a broken relation", () => {
  const load = seriesOf(2000, (_, random) => random.normal());
  const heat = seriesOf(2000, (row, random) => (within(row, 1500, 60) ? -2 : 2) * load[row] + 0.2 * random.normal(), 2);
  expect(alarms(load, heat)).toMatchObject([{ reason: expect.stringContaining("broken relation") }]);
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
