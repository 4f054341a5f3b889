import { expect, test } from "vitest";
import {
  corePlugin,
  createRegistry,
  decodeState,
  definePart,
  describePart,
  encodeState,
  fromSnapshot,
  fromSpec,
  Type,
  toSnapshot,
  toSpec,
  withOption,
  ZScore,
} from "../index.js";

const registry = createRegistry(corePlugin);
const nestedSpec = {
  type: "Chain",
  config: {
    transforms: ["StandardScaler"],
    detector: { type: "Ensemble", config: { detectors: ["IQR", { type: "z_score", config: { window_size: 5 } }] } },
  },
};

test("a nested spec comes back with its defaults, and builds an equal", () => {
  const spec = toSpec(fromSpec(nestedSpec));
  expect(spec.config.detector.config.detectors[1]).toMatchObject({
    type: "ZScore",
    config: { windowSize: 5, warmUp: 0 },
  });
  expect(toSpec(fromSpec(JSON.parse(JSON.stringify(spec))))).toEqual(spec);
});

test.each([
  [{ type: "ZScor" }, '$.type: unknown type "ZScor". Did you mean "ZScore"?'],
  [
    { type: "Ensemble", config: { detectors: [{ type: "IQR", config: { windw: 3 } }] } },
    /^\$\.config\.detectors\[0\]\.config\.windw: .*"windowSize"/,
  ],
  [{ type: "ZScore", config: { windowSize: 1e12 } }, "expected an integer from 0 to 10000000"],
  [{ type: "ZScore", windowSize: 3 }, 'Put options in "config"'],
  [{ type: "Ensemble", config: { detectors: ["AnyVote"] } }, "of kind aggregation, not detector"],
  [JSON.parse('{"type":"ZScore","config":{"__proto__":{"polluted":1}}}'), "no such option"],
  [
    Array(40)
      .fill(0)
      .reduce((detector) => ({ type: "Chain", config: { detector } }), "ZScore"),
    "more than 32 deep",
  ],
])("a wrong spec is refused with its place: %#", (spec, message) => {
  expect(() => fromSpec(spec)).toThrow(message);
  expect({}.polluted).toBeUndefined();
});

test("building is lazy, so a huge window costs nothing before the first row", () => {
  expect(JSON.stringify(toSnapshot(ZScore({ windowSize: 1e7 }))).length).toBeLessThan(500);
});

test("an option deep in a spec can be set by its path", () => {
  const edited = withOption(nestedSpec, "detector.detectors.0.window-size", 9, registry);
  expect(toSpec(fromSpec(edited)).config.detector.config.detectors[0].config.windowSize).toBe(9);
});

test("two parts of one kind cannot share a name", () => {
  expect(() => createRegistry(corePlugin, [{ ...ZScore }])).toThrow('named "ZScore"');
});

test("a description gives each option's range and default", () => {
  const { options } = describePart(ZScore, registry);
  expect(options[0]).toMatchObject({ name: "windowSize", default: 1000, accepts: "an integer from 0 to 10000000" });
  expect(options.find(({ name }) => name === "thresholdCriterion").default).toEqual({
    type: "FixedThreshold",
    config: { cutoff: 3 },
  });
});

test("state survives JSON with no loss", () => {
  const state = { list: [Number.NaN, -0, Infinity], map: new Map([[1, Float32Array.of(0.1)]]), odd: { $: "Map" } };
  expect(decodeState(JSON.parse(JSON.stringify(encodeState(state))))).toEqual(state);
});

test("a snapshot that was edited, or is from a later release, is refused", () => {
  const detector = ZScore();
  detector.process([1, 2, 3]);
  const text = JSON.stringify(toSnapshot(detector));
  expect(() => fromSnapshot(JSON.parse(text.replace('"waiting":0', '"waiting":1')))).toThrow("damaged");
  expect(() => fromSnapshot({ ...JSON.parse(text), version: 99 })).toThrow("Upgrade tsad");
});

test("state of an older version goes through the part's migration", () => {
  const declared = { type: "Counter", kind: "tracker", description: "For this test.", options: Type.Object({}) };
  const old = definePart({ ...declared, create: () => ({ save: () => 4 }) });
  const current = definePart({
    ...declared,
    version: 2,
    migrate: (count) => ({ count }),
    create: (_, { state }) => ({ state }),
  });
  expect(fromSnapshot(toSnapshot(old()), createRegistry([current])).state).toEqual({ count: 4 });
});
