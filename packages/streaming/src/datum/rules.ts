// The `converter` section of a Jubatus config, checked and turned into functions.
import { createRegistry, InputError, messageOf, preview, resolveOptions, type Static, suggest, Type } from "@tsad/core";

type Parameters = Record<string, string | number | boolean>;
export type KeyTest = (key: string) => boolean;

const types = Type.Record(
  Type.String(),
  Type.Record(Type.String(), Type.Union([Type.String(), Type.Number(), Type.Boolean()])),
  { default: {} },
);
const rules = <Properties extends Type.TProperties>(properties: Properties): Type.TArray<Type.TObject<Properties>> =>
  Type.Array(Type.Object(properties), { default: [] });
const keyed = { key: Type.String(), except: Type.Optional(Type.String()), type: Type.String() };

const schema = Type.Object({
  string_filter_types: types,
  string_filter_rules: rules({ ...keyed, suffix: Type.String() }),
  num_filter_types: types,
  num_filter_rules: rules({ ...keyed, suffix: Type.String() }),
  string_types: types,
  string_rules: rules({
    ...keyed,
    sample_weight: Type.Enum(["bin", "tf", "log_tf"]),
    global_weight: Type.Enum(["bin", "idf", "idf1", "bm25", "weight"]),
  }),
  num_types: types,
  num_rules: rules(keyed),
  binary_types: types,
  binary_rules: rules(keyed),
  combination_types: types,
  combination_rules: rules({
    key_left: Type.String(),
    key_right: Type.String(),
    except_left: Type.Optional(Type.String()),
    except_right: Type.Optional(Type.String()),
    type: Type.String(),
  }),
  hash_max_size: Type.Optional(Type.Integer({ minimum: 1 })),
});

type Config = Static<typeof schema>;
type Rule<Name extends keyof Config, Action> = (Config[Name] & unknown[])[number] & { matches: KeyTest; act: Action };

export interface Rules {
  stringFilters: Rule<"string_filter_rules", (text: string) => string>[];
  numberFilters: Rule<"num_filter_rules", (value: number) => number>[];
  strings: Rule<"string_rules", (text: string) => string[]>[];
  /** Each gives what follows the feature's name, and its value. */
  numbers: Rule<"num_rules", (value: number) => [string, number]>[];
  combinations: { left: KeyTest; right: KeyTest; type: string; act(left: number, right: number): number }[];
  hashMaxSize?: number;
}

/** `*` or nothing for all, `prefix*`, `*suffix`, `/regular expression/`, or an exact name. @internal */
export function keyMatcher(pattern: string, except?: string): KeyTest {
  if (except) {
    const [wanted, unwanted] = [keyMatcher(pattern), keyMatcher(except)];
    return (key) => wanted(key) && !unwanted(key);
  }
  if (pattern === "" || pattern === "*") return () => true;
  if (pattern.startsWith("*")) return (key) => key.endsWith(pattern.slice(1));
  if (pattern.endsWith("*")) return (key) => key.startsWith(pattern.slice(0, -1));
  const expression = /^\/.*\/$/s.test(pattern) && new RegExp(pattern.slice(1, -1));
  return expression ? (key) => expression.test(key) : (key) => key === pattern;
}

function text(parameters: Parameters, name: string, initial?: string): string {
  const value = parameters[name] ?? initial;
  if (value === undefined) throw new Error(`"${name}" is missing`);
  return String(value);
}

function number(parameters: Parameters, name: string, initial?: string, above = -Infinity): number {
  const value = Number(text(parameters, name, initial));
  if (!(value > above && value < Infinity))
    throw new Error(`"${name}" must be a number${above > -Infinity ? ` above ${above}` : ""}`);
  return value;
}

type Methods<Action> = Record<string, (parameters: Parameters) => Action>;

const STRING_FILTERS: Methods<(text: string) => string> = {
  regexp(parameters) {
    const pattern = new RegExp(text(parameters, "pattern"), "g");
    const replacement = text(parameters, "replace", "")
      .replaceAll("$", "$$$$")
      .replace(/\\(\d)/g, "$$$1");
    return (value) => value.replace(pattern, replacement);
  },
};

const NUMBER_FILTERS: Methods<(value: number) => number> = {
  add(parameters) {
    const amount = number(parameters, "value");
    return (value) => value + amount;
  },
  linear_normalization(parameters) {
    const low = number(parameters, "min");
    const width = number(parameters, "max", undefined, low) - low;
    const truncates = text(parameters, "truncate", "True").toLowerCase() === "true";
    return (value) => (truncates ? Math.min(1, Math.max(0, (value - low) / width)) : (value - low) / width);
  },
  gaussian_normalization(parameters) {
    const [centre, spread] = [number(parameters, "average"), number(parameters, "standard_deviation", undefined, 0)];
    return (value) => (value - centre) / spread;
  },
  sigmoid_normalization(parameters) {
    const [gain, bias] = [number(parameters, "gain", "1"), number(parameters, "bias", "0")];
    return (value) => 1 / (1 + Math.exp(-gain * (value - bias)));
  },
};

const SPLITTERS: Methods<(text: string) => string[]> = {
  str: () => (value) => [value],
  space: () => (value) => value.split(/[ \t\n\v\f\r]+/).filter(Boolean),
  ngram(parameters) {
    const size = Math.floor(number(parameters, "char_num", undefined, 0));
    return (value) => {
      const characters = [...value];
      return Array.from({ length: characters.length - size + 1 }, (_, at) => characters.slice(at, at + size).join(""));
    };
  },
  regexp(parameters) {
    const [pattern, group] = [new RegExp(text(parameters, "pattern"), "g"), number(parameters, "group", "0", -1)];
    return (value) => Array.from(value.matchAll(pattern), (match) => match[group]).filter(Boolean);
  },
  split(parameters) {
    const escaped = text(parameters, "separators").replace(/[\\\]^-]/g, "\\$&");
    const separators = new RegExp(`[${escaped}]`, "u");
    return (value) => value.split(separators).filter(Boolean);
  },
};

const NUMBER_FEATURES: Methods<(value: number) => [string, number]> = {
  num: () => (value) => ["", value],
  log: () => (value) => ["", Math.log(Math.max(1, value))],
  str: () => (value) => [`$${value}`, 1],
};

const COMBINATIONS: Methods<(left: number, right: number) => number> = {
  add: () => (left, right) => left + right,
  mul: () => (left, right) => left * right,
};

/** A rule's type is one that the config defines, or a method that needs no parameters. */
function actionOf<Action>(type: string, defined: Record<string, Parameters>, methods: Methods<Action>): Action {
  const parameters = Object.hasOwn(defined, type) ? defined[type] : { method: type };
  const method = text(parameters, "method");
  if (method === "dynamic") throw new Error("native plug-ins are not supported");
  if (Object.hasOwn(methods, method)) return methods[method](parameters);
  throw new Error(
    `${preview(method)} is unknown.${suggest(method, [...Object.keys(methods), ...Object.keys(defined)])}`,
  );
}

export function readRules(given: unknown, path: string): Rules {
  const config = resolveOptions(schema, given, createRegistry(), path);
  const each = <Item, Result>(name: keyof Config, items: Item[], compile: (item: Item) => Result): Result[] =>
    items.map((item, index) => {
      try {
        return compile(item);
      } catch (error) {
        throw new InputError(`${path}.${name}[${index}]: ${messageOf(error)}`);
      }
    });
  const compiled = <Item extends Config["num_rules"][number], Action>(
    name: keyof Config,
    items: Item[],
    defined: Record<string, Parameters>,
    methods: Methods<Action>,
  ) =>
    each(name, items, (rule) => ({
      ...rule,
      matches: keyMatcher(rule.key, rule.except),
      act: actionOf(rule.type, defined, methods),
    }));
  if (config.binary_rules.length > 0)
    throw new InputError(`${path}.binary_rules: these need native plug-ins, which are not supported.`);
  return {
    stringFilters: compiled(
      "string_filter_rules",
      config.string_filter_rules,
      config.string_filter_types,
      STRING_FILTERS,
    ),
    numberFilters: compiled("num_filter_rules", config.num_filter_rules, config.num_filter_types, NUMBER_FILTERS),
    strings: compiled("string_rules", config.string_rules, config.string_types, SPLITTERS),
    numbers: compiled("num_rules", config.num_rules, config.num_types, NUMBER_FEATURES),
    combinations: each("combination_rules", config.combination_rules, (rule) => ({
      left: keyMatcher(rule.key_left, rule.except_left),
      right: keyMatcher(rule.key_right, rule.except_right),
      type: rule.type,
      act: actionOf(rule.type, config.combination_types, COMBINATIONS),
    })),
    hashMaxSize: config.hash_max_size,
  };
}
