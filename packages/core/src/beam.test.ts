import { readFileSync } from "node:fs";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { type Aggregation, fromSpec, MadTracker } from "./index.js";

const revive = (_key, value) => (value === "NaN" ? Number.NaN : value);
const beam = JSON.parse(readFileSync(new URL("../fixtures/beam.json", import.meta.url), "utf8"), revive);

test.each(Object.keys(beam.scores))("%s scores as apache-beam does", (type) => {
  const { scores } = fromSpec({ type, config: { window_size: beam.window } }).process(beam.values);
  // Before that Beam scores 0 where the spread is zero, and we say not ready.
  expectClose(scores.subarray(2), beam.scores[type].slice(2));
});

test("the default MAD is Beam's approximation", () => {
  const tracker = MadTracker({ windowSize: beam.window });
  const found = beam.values.map((value) => {
    tracker.push(value);
    return tracker.get();
  });
  expectClose(found, beam.mad);
});

test.each(beam.aggregations)(
  "$type $config treats missing and error values as Beam does",
  ({ type, config, field, cases }) => {
    const aggregation = fromSpec<Aggregation>({ type, config });
    const found = cases.map(([group]) => [group, aggregation.apply(group.map((value) => ({ [field]: value })))[field]]);
    expect(found).toEqual(cases);
  },
);
