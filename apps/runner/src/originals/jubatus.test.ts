import { expect, test } from "vitest";
import { served } from "./services.support.js";

const hashing = { hash_num: 64, table_num: 4, seed: 1091, probe_num: 64, bin_width: 100 };
const parameter = {
  nearest_neighbor_num: 10,
  reverse_nearest_neighbor_num: 30,
  method: "euclid_lsh",
  parameter: hashing,
};
const converter = {
  ...Object.fromEntries(["string_filter", "num_filter", "string", "num"].map((kind) => [`${kind}_types`, {}])),
  string_filter_rules: [],
  num_filter_rules: [],
  string_rules: [{ key: "*", type: "str", sample_weight: "bin", global_weight: "bin" }],
  num_rules: [{ key: "*", type: "num" }],
};

test("the documented config scores a far row above a near one", async () => {
  const call = await served({ jubatus: JSON.stringify({ method: "lof", parameter, converter }), rpcPort: 0 });
  const rows = Array.from({ length: 40 }, (_, i) => ({ load: 5 + Math.sin(i), host: "a" }));
  expect(await call("/rows/bulk", rows)).toHaveLength(40);
  const [near, far] = await Promise.all([5, 500].map((load) => call("/rows/score", { load, host: "a" })));
  expect([near.score < 2, far.score > 20]).toEqual([true, true]);
});
