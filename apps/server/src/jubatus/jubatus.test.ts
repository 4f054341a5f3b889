import { once } from "node:events";
import { connect } from "node:net";
import { decode, encode } from "@msgpack/msgpack";
import fc from "fast-check";
import { expect, test } from "vitest";
import { serve } from "../service.support.js";
import { MessageFramer, pack } from "./message-pack.js";

const config = (parameter = {}, method = "lof") =>
  JSON.stringify({
    method,
    parameter: {
      nearest_neighbor_num: 2,
      reverse_nearest_neighbor_num: 5,
      method: "inverted_index_euclid",
      parameter: {},
      ...parameter,
    },
    converter: { num_rules: [{ key: "*", type: "num" }] },
  });
const datum = (x) => [[], [["x", x]], []];

async function rpc(jubatus = config(), data = undefined) {
  const service = await serve({ jubatus, rpcPort: 0, data });
  const socket = connect(service.rpcPort, "127.0.0.1");
  const raw = async (method, ...values) => {
    socket.write(encode([0, 70_000, method, ["", ...values]]));
    return (await once(socket, "data"))[0];
  };
  return { ...service, raw, ask: async (...call) => decode(await raw(...call)).slice(2) };
}

test("messages are found however the bytes are cut", () => {
  const property = fc.property(
    fc.array(
      fc.oneof(fc.jsonValue(), fc.uint8Array({ maxLength: 300, size: "max" }), fc.date({ noInvalidDate: true })),
    ),
    fc.integer({ min: 1, max: 50 }),
    (values, size) => {
      const messages = values.map((value) => Buffer.from(encode(value)));
      const [all, framer, found] = [Buffer.concat(messages), new MessageFramer(1e6), []];
      for (let at = 0; at < all.length; at += size) found.push(...framer.push(all.subarray(at, at + size)));
      expect(found).toEqual(messages);
    },
  );
  fc.assert(property, { seed: 6 });
});

test("a whole score is a float, and text is never str8", () => {
  expect([pack(1).toString("hex"), pack("x".repeat(40)).toString("hex", 0, 3)]).toEqual([
    "cb3ff0000000000000",
    "da0028",
  ]);
});

test("RPC and HTTP share durable rows, and only RPC turns not ready into Infinity", async () => {
  const { ask, call, close, data } = await rpc();
  expect(await ask("add", datum(0))).toEqual([null, ["0", Infinity]]);
  expect((await call("POST", "/rows", { x: 1 })).body).toEqual({ id: "1", score: null, stored: true });
  await call("PUT", "/rows/named", { x: 2 });
  await close();
  const again = await rpc(config(), data);
  // From 10 the neighbours 2 and 1 are 8.5 away on average. Their mean reach distances are 1.5 and 2.
  const score = expect.closeTo((8.5 * (1 / 1.5 + 1 / 2)) / 2, 12);
  expect([await again.ask("calc_score", datum(10)), (await again.call("POST", "/rows/score", { x: 10 })).body]).toEqual(
    [[null, score], { score }],
  );
  await again.call("DELETE", "/rows/0");
  expect((await again.call("POST", "/rows/bulk", [{ x: 5 }])).body).toEqual(["2"]);
  expect((await again.call("PATCH", "/rows/named", { y: 3 })).body.stored).toBe(true);
  expect((await again.get("/rows")).sort()).toEqual(["1", "2", "named"]);
});

test("errors have the protocol's forms", async () => {
  const { ask } = await rpc(config({ method: "euclid_lsh", parameter: { hash_num: 64 } }, "light_lof"));
  expect([
    await ask("nope"),
    (await ask("add", 5))[0],
    await ask("update", "a", datum(1)),
    await ask("save", "../x"),
    await ask("load", "absent"),
  ]).toEqual([
    [1, "nope"],
    2,
    ["unsupported method (update_row)", null],
    ["model ID contains invalid character", null],
    ["cannot open input file", null],
  ]);
});

test("an unlearner spares sticky rows, and a crowd of equal points is ignored", async () => {
  const { ask } = await rpc(
    config({
      ignore_kth_same_point: true,
      unlearner: "lru",
      unlearner_parameter: { max_size: 3, sticky_pattern: "keep*" },
    }),
  );
  await ask("overwrite", "keep-me", datum(9));
  expect((await ask("add_bulk", [1, 1, 2, 3].map(datum)))[1]).toEqual(["0", "2", "3"]);
  expect((await ask("get_all_rows"))[1].sort()).toEqual(["2", "3", "keep-me"]);
});

test.each(["ddffffffff", "9400dbffffffff", "504f5354"])("the bytes %s close their own connection only", async (hex) => {
  const { ask, rpcPort } = await rpc();
  await once(
    connect(rpcPort, "127.0.0.1", function () {
      this.write(Buffer.from(hex, "hex"));
    }).resume(),
    "close",
  );
  expect(await ask("get_all_rows")).toEqual([null, []]);
});

test("a wrong config is refused at the start", async () => {
  await expect(rpc(config({ nearest_neighbour_num: 3 }))).rejects.toThrow('Did you mean "nearest_neighbor_num"');
});
