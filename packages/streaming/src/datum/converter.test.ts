import { expect, test } from "vitest";
import { DatumConverter } from "./converter.js";
import { keyMatcher } from "./rules.js";

const datum = (strings = {}, numbers = {}) => ({ strings: Object.entries(strings), numbers: Object.entries(numbers) });
const convert = (config, ...values) => Object.fromEntries(new DatumConverter(config).convert(datum(...values)));
const stringRule = (type, sample_weight = "bin", global_weight = "bin") => ({
  string_rules: [{ key: "*", type, sample_weight, global_weight }],
});

test("key patterns", () => {
  const matched = (...pattern) => ["ab", "ba", "b"].filter(keyMatcher(...pattern));
  expect([matched("*"), matched("a*"), matched("*a"), matched("/^.$/"), matched("b"), matched("", "b*")]).toEqual([
    ["ab", "ba", "b"],
    ["ab"],
    ["ba"],
    ["b"],
    ["b"],
    ["ab"],
  ]);
});

test("number rules, and keys that none matches", () => {
  const num_rules = ["num", "log", "str"].map((type) => ({ key: "x", type }));
  expect(convert({ num_rules }, { s: "t" }, { x: 8, y: 1 })).toEqual({
    "x@num": 8,
    "x@log": Math.log(8),
    "x@str$8": 1,
  });
});

test.each([
  [{ method: "add", value: "3" }, 9],
  [{ method: "linear_normalization", min: "2", max: "4" }, 1],
  [{ method: "linear_normalization", min: "2", max: "4", truncate: "False" }, 2],
  [{ method: "gaussian_normalization", average: "2", standard_deviation: "8" }, 0.5],
  [{ method: "sigmoid_normalization", bias: "6" }, 0.5],
])("the number filter %j", (f, expected) => {
  const config = {
    num_filter_types: { f },
    num_filter_rules: [{ key: "x", type: "f", suffix: "-f" }],
    num_rules: [{ key: "*", type: "num" }],
  };
  expect(convert(config, {}, { x: 6 })).toEqual({ "x@num": 6, "x-f@num": expected });
});

test("a string filter adds a changed copy", () => {
  const filter = {
    string_filter_types: { f: { method: "regexp", pattern: "<(.)>", replace: "\\1" } },
    string_filter_rules: [{ key: "s", type: "f", suffix: "2" }],
  };
  expect(convert({ ...filter, ...stringRule("str") }, { s: "<a>b" })).toEqual({
    "s$<a>b@str#bin/bin": 1,
    "s2$ab@str#bin/bin": 1,
  });
});

test.each([
  [{ method: "ngram", char_num: "2" }, "温度温度", { 温度: 2, 度温: 1 }],
  [{ method: "regexp", pattern: "(\\d)x", group: "1" }, "1x2y1x", { 1: 2 }],
  [{ method: "split", separators: ",]" }, "a,b]]a", { a: 2, b: 1 }],
])("the splitter %j", (t, s, counts) => {
  const expected = Object.entries(counts).map(([token, count]) => [`s$${token}@t#tf/bin`, count]);
  expect(convert({ string_types: { t }, ...stringRule("t", "tf") }, { s })).toEqual(Object.fromEntries(expected));
});

test.each([
  ["log_tf", "idf", Math.log(3) * Math.log(4 / 2)],
  ["bin", "idf1", Math.log(4 / 2) + 1],
  ["tf", "bm25", ((2 * 2.2) / (2 + 1.2)) * Math.log(2.5 / 1.5)],
])("the weights %s and %s", (sample, global, expected) => {
  const converter = new DatumConverter(stringRule("space", sample, global));
  for (const s of ["a b", "b c", "c d"]) converter.learn(datum({ s }));
  expect(converter.convert(datum({ s: "a a" })).get(`s$a@space#${sample}/${global}`)).toBeCloseTo(expected, 12);
});

test("combinations and hashing", () => {
  const config = {
    num_rules: [{ key: "*", type: "num" }],
    combination_rules: [{ key_left: "*", key_right: "*", type: "mul" }],
  };
  expect(convert(config, {}, { x: 2, y: 5 })).toEqual({ "x@num": 2, "y@num": 5, "x@num&y@num/mul": 10 });
  expect(convert({ ...config, hash_max_size: 1 }, {}, { x: 2, y: 5 })).toEqual({ 0: 17 });
});

test("a wrong config is refused with its place", () => {
  expect(() => new DatumConverter({ num_rules: [{ key: "*", type: "nums" }] })).toThrow(
    '$.converter.num_rules[0]: "nums" is unknown. Did you mean "num"?',
  );
  expect(() => new DatumConverter({ num_rulez: [] })).toThrow("no such option");
});
