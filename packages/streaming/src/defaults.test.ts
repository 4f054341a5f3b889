import {
  corePlugin,
  createMatrix,
  createRegistry,
  defineBatchDetector,
  fromSpec,
  OUTLIER,
  SeededRandom,
  Type,
} from "@tsad/core";
import { checksOfSpec } from "@tsad/core/testing";
import { expectClose, testConformance } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { HalfSpaceTrees, SPOT, streamingPlugin, XStream } from "./index.js";

const registry = createRegistry(corePlugin, streamingPlugin);
const types = streamingPlugin.flatMap(({ type, kind }) => (kind === "detector" && type !== "Random" ? [type] : []));
const flagged = (labels) => labels.filter((label) => label === OUTLIER).length;

function noise(rows, width, change) {
  const random = new SeededRandom(8);
  const data = createMatrix(rows, width);
  return { ...data, values: data.values.map((_, i) => change(random.normal(), Math.floor(i / width))) };
}

test.each(types)("%s with no options flags a spike on any scale, and little else", (type) => {
  const data = noise(2200, 2, (value, row) => 5e6 + 1e3 * (value + (row === 2100 ? 25 : 0)));
  const { labels } = fromSpec(type, registry).process(data);
  expect(flagged(labels.subarray(2100, 2103))).toBeGreaterThan(0);
  expect(flagged(labels.subarray(0, 2100))).toBeLessThan(42);
});

test.each(types)("%s flags nothing on a flat stream, and then flags a jump", (type) => {
  const { labels } = fromSpec(type, registry).process(noise(1003, 1, (_, row) => (row < 1000 ? 7.1 : 9)));
  expect([flagged(labels.subarray(0, 1000)), labels[1000]]).toEqual([0, OUTLIER]);
});

test.each(["HalfSpaceTrees", "RSHash", "StreamingLODA", "XStream"])(
  "%s still sees after the data has moved far",
  (type) => {
    const data = noise(1601, 2, (value, row) => value + (row > 600 ? 1000 : 0) + (row === 1600 ? 20 : 0));
    const { scores } = fromSpec(type, registry).process(data);
    expect(scores[1600]).toBeGreaterThan(scores.slice(1300, 1600).sort()[295]);
  },
);

test("SPOT's limits keep the promised risk on both sides", () => {
  const detector = SPOT({ prob: 1e-3, backMeanLen: 0 });
  const { labels } = detector.process(noise(100_000, 1, (value) => value));
  expect(flagged(labels)).toBeGreaterThan(140);
  expect(flagged(labels)).toBeLessThan(280);
  const { lower, upper } = detector.model.limits;
  expectClose([lower, upper], [-3.09, 3.09], 0.1);
  expectClose([detector.score(lower), detector.score(upper)], [1, 1]);
});

test("XStream takes fields that appear and vanish, and text", () => {
  const random = new SeededRandom(3);
  const usual = (more) => ({ load: 5 + random.normal(), region: "north", ...more });
  const detector = XStream({ windowSize: 100 });
  detector.process(Array.from({ length: 300 }, () => usual()));
  const highest = Math.max(...Array.from({ length: 5 }, () => detector.score({ load: 5, region: "north" })));
  for (const row of [{ load: 5, region: "south" }, { region: "north" }, usual({ errors: 9 })]) {
    expect(detector.score(row)).toBeGreaterThan(highest + 1);
  }
  const novel = detector.score({ load: 5, region: "north", errors: 9 });
  detector.process(Array.from({ length: 300 }, () => usual({ errors: 9 })));
  expect(detector.score({ load: 5, region: "north", errors: 9 })).toBeLessThan(novel - 1);
  expect(detector.score({ load: Number.NaN })).toBeNaN();
});

test("limits that do not fit the columns are refused", () => {
  expect(() => HalfSpaceTrees({ limits: { cpu: [0, 1] } }).learn({ cpus: 1 })).toThrow(/Did you mean "cpus"/);
  expect(() => HalfSpaceTrees({ feature_mins: [0], feature_maxes: [1] }).learn([1, 2])).toThrow(/1 values for 2/);
  expect(() => HalfSpaceTrees({ limits: { cpu: [1, 0] } })).toThrow(/lower limit/);
});

describe("Normalized around a batch detector", () => {
  const fromOrigin = { score: (data) => data.values.map(Math.abs), save: () => null };
  const Size = defineBatchDetector({
    type: "Size",
    description: "The distance from 0.",
    tags: ["univariate"],
    options: Type.Object({}),
    fit: () => ({ model: fromOrigin }),
    restore: () => fromOrigin,
  });
  const spec = { type: "Normalized", config: { detector: "Size" } };
  testConformance(checksOfSpec(spec, createRegistry(corePlugin, streamingPlugin, [Size])));
});
