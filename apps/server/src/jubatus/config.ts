import { createHash } from "node:crypto";
import {
  type Blueprint,
  blueprintOf,
  createRegistry,
  InputError,
  isRecord,
  messageOf,
  resolveOptions,
  Type,
} from "@tsad/core";
import { DatumConverter, keyMatcher, SparseLOF, type SparseLofStore } from "@tsad/streaming";

export interface JubatusConfig {
  text: string;
  /** The same for configs that differ in layout only. */
  identity: string;
  method: "lof" | "light_lof";
  store: Blueprint<SparseLofStore>;
  converter: unknown;
  isSticky(id: string): boolean;
}

/** For the row operations when no config is given. */
export const DEFAULT_CONFIG = JSON.stringify({
  method: "lof",
  parameter: {
    nearest_neighbor_num: 10,
    reverse_nearest_neighbor_num: 30,
    method: "inverted_index_euclid",
    parameter: {},
  },
  converter: {
    string_rules: [{ key: "*", type: "str", sample_weight: "bin", global_weight: "bin" }],
    num_rules: [{ key: "*", type: "num" }],
  },
});

const DISTANCES = {
  inverted_index: "cosine",
  inverted_index_euclid: "euclidean",
  lsh: "lsh",
  minhash: "minhash",
  euclid_lsh: "euclid_lsh",
} as const;
const anyObject = Type.Record(Type.String(), Type.Unknown(), { default: {} });

const schema = Type.Object({
  method: Type.Enum(["lof", "light_lof"]),
  parameter: Type.Object({
    nearest_neighbor_num: Type.Integer({ minimum: 2, maximum: 1000 }),
    reverse_nearest_neighbor_num: Type.Integer({ minimum: 2 }),
    ignore_kth_same_point: Type.Boolean({ default: false }),
    method: Type.Enum([...Object.keys(DISTANCES), "nearest_neighbor_recommender"]),
    parameter: anyObject,
    unlearner: Type.Optional(Type.Enum(["lru", "random"])),
    unlearner_parameter: Type.Optional(
      Type.Object({
        max_size: Type.Integer({ minimum: 1 }),
        sticky_pattern: Type.Optional(Type.String()),
        seed: Type.Optional(Type.Integer({ minimum: 0 })),
      }),
    ),
  }),
  converter: anyObject,
});

function canonical(_key: string, value: unknown): unknown {
  return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`The Jubatus config is not valid JSON (${messageOf(error)}). Mend it.`);
  }
}

export function readJubatusConfig(text: string): JubatusConfig {
  const document = parse(text);
  const { method, parameter, converter } = resolveOptions(schema, document, createRegistry());
  const { unlearner, unlearner_parameter: limit } = parameter;
  const inner = parameter.method === "nearest_neighbor_recommender" ? parameter.parameter : parameter;
  const distance = Object.entries(DISTANCES).find(([name]) => name === inner.method)?.[1];
  const hashing = isRecord(inner.parameter) ? inner.parameter : {};
  if (!distance || (method === "light_lof" && String(inner.method).startsWith("inverted")))
    throw new InputError("$.parameter.method: give lsh, minhash or euclid_lsh here.");
  if (parameter.reverse_nearest_neighbor_num < parameter.nearest_neighbor_num) {
    throw new InputError("$.parameter.reverse_nearest_neighbor_num: must be at least nearest_neighbor_num.");
  }
  if (!unlearner !== !limit) throw new InputError("$.parameter: give unlearner and unlearner_parameter together.");
  new DatumConverter(converter);
  const store = SparseLOF({
    nNeighbors: parameter.nearest_neighbor_num,
    ignoreKthSamePoint: parameter.ignore_kth_same_point,
    method: distance,
    hashNum: hashing.hash_num as number | undefined,
    seed: (limit?.seed ?? hashing.seed) as number | undefined,
    keepVectors: method === "lof",
    maxSize: limit?.max_size,
    unlearner,
  });
  return {
    text,
    identity: createHash("sha256").update(JSON.stringify(document, canonical)).digest("hex").slice(0, 16),
    method,
    store: blueprintOf(store),
    converter,
    isSticky: limit?.sticky_pattern === undefined ? () => false : keyMatcher(limit.sticky_pattern),
  };
}
