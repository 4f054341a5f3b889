import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { corePlugin, createRegistry, fromSnapshot, toSnapshot } from "@tsad/core";
import { expect, test } from "vitest";
import { autoPlugin } from "../index.js";

// Written by the first release, after 600 hours of a load of 50 by night and 200 by day.
const released = JSON.parse(
  String(gunzipSync(readFileSync(new URL("../../fixtures/released.json.gz", import.meta.url)))),
);
const open = (snapshot) => fromSnapshot(JSON.parse(JSON.stringify(snapshot)), createRegistry(corePlugin, autoPlugin));
const loadAt = (row) => (row % 24 >= 8 && row % 24 < 18 ? 200 : 50);

/** The next day, on which the load stays at the night's level at noon. */
function nextDay(first, rows = 24) {
  const hours = Array.from({ length: rows }, (_, i) => first + i);
  const values = Float64Array.from(hours, (row) => (row % 24 === 12 ? 50 : loadAt(row)) + 3 * Math.sin(row * row));
  return {
    rows,
    width: 1,
    values,
    names: ["load"],
    times: Float64Array.from(hours, (row) => Date.UTC(2024, 0, 1, row)),
  };
}

test.each([
  ["stream", 600],
  ["stream", 600 + 24 * 9],
  ["following", 600],
  ["batch", 600],
])("a released %s knows its season at once, from hour %i", (name, first) => {
  const { labels, expected } = open(released[name]).process(nextDay(first));
  expect([...labels]).toEqual(Array.from({ length: 24 }, (_, hour) => Number(hour === 12)));
  expect(Math.max(...expected[0].map((value, hour) => Math.abs(value - loadAt(hour))))).toBeLessThan(6);
});

test("a released Auto scores a whole file", () => {
  const { labels } = open(released.batch).predictNew(nextDay(600));
  expect(labels[12]).toBe(1);
  expect(labels.subarray(0, 8)).not.toContain(1);
});

test("a migrated stream can be saved before and after its next row", () => {
  const whole = open(released.stream).process(nextDay(600));
  const waiting = open(toSnapshot(open(released.stream)));
  waiting.process(nextDay(600, 5));
  expect(open(toSnapshot(waiting)).process(nextDay(605, 19)).scores).toEqual(whole.scores.subarray(5));
});
