import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { avroDecoder } from "./avro.js";
import { JsonRecords } from "./json-records.js";
import { RegistryUnavailable } from "./schema-registry.js";

const { unit, schema, payload } = JSON.parse(readFileSync(new URL("../fixtures/avro.json", import.meta.url), "utf8"));
const AVRO = Buffer.from(payload, "hex");
const AS_JSON =
  '{"timestamp":1705143600000000,"day":"2024-01-13","v":-1.5,"ratio":0.1,"id":-4611686018427387905,"ok":true,' +
  '"note":"é\\"","unit":"kW","price":-12.3,"tag":"aGk=","parts":{"a":[1,-200],"b":[]},"next":{"next":{"next":null}}}';
const ENTRIES = {
  "/schemas/ids/1": { schema: JSON.stringify(schema), references: [{ subject: "a/unit", version: 3 }] },
  "/subjects/a%2Funit/versions/3": { schema: JSON.stringify(unit) },
  "/schemas/ids/2": { schemaType: "JSON", schema: "{}" },
  "/schemas/ids/3": { schemaType: "PROTOBUF", schema: "" },
};

const framed = (id, bytes) => Buffer.concat([Buffer.of(0, 0, 0, 0, id), Buffer.from(bytes)]);

async function registry(status) {
  const server = createServer(({ url, headers }, reply) => {
    const isKnown = headers.authorization === `Basic ${btoa("me:secret")}`;
    reply.statusCode = status ?? (isKnown ? (ENTRIES[url] ? 200 : 404) : 401);
    reply.end(JSON.stringify(isKnown && !status ? (ENTRIES[url] ?? { error_code: 40403 }) : {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  vi.stubEnv("PASSWORD", "secret");
  onTestFinished(() => server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, username: "me", passwordEnv: "PASSWORD" };
}

async function read(values, schemaRegistry) {
  const reasons = [];
  const messages = values.map((value) => ({ value: Buffer.from(value), timestamp: 1_750_000_000_000 }));
  const block = await new JsonRecords({ schemaRegistry }, ["v"]).read(messages, (_, reason) => reasons.push(reason));
  return { texts: block?.texts, times: block && [...block.data.times], reasons };
}

test("Avro and JSON are read by their schemas, and other records are refused with the reason", async () => {
  const values = [framed(1, AVRO), framed(2, '{"v":2}'), '{"v":3}', framed(3, "x"), framed(9, "x"), framed(1, "x")];
  expect(await read(values, await registry())).toMatchObject({
    texts: [AS_JSON, '{"v":2}', '{"v":3}'],
    reasons: [/PROTOBUF/, /no schema 9/, /does not match/].map((reason) => expect.stringMatching(reason)),
  });
});

test("framed JSON needs no registry, and Avro names the option", async () => {
  const { texts, reasons } = await read([framed(2, '{"v":2}'), framed(1, AVRO)]);
  expect([texts, reasons]).toEqual([['{"v":2}'], [expect.stringContaining("give schemaRegistry")]]);
});

test("a registry that is down or refuses the login costs no record", async () => {
  await expect(read([framed(1, AVRO)], await registry(503))).rejects.toThrow(RegistryUnavailable);
  await expect(read([framed(1, AVRO)], { ...(await registry()), username: "you" })).rejects.toThrow(/status 401/);
});

test("a record's time is its field, compact or not, and else Kafka's timestamp", async () => {
  const { times } = await read([
    '{"v":1}',
    '{"v":1,"time":null}',
    '{"v":1,"time":2024041623}',
    '{"v":1,"time":1700000000}',
  ]);
  expect(times).toEqual([1_750_000_000_000, 1_750_000_000_000, Date.UTC(2024, 3, 16, 23), 1_700_000_000_000]);
});

test("damaged Avro gives JSON or a refusal", () => {
  const decode = avroDecoder([unit, schema]);
  const damage = fc.tuple(fc.nat(AVRO.length), fc.nat(3), fc.uint8Array({ maxLength: 6 }));
  const property = fc.property(damage, ([at, cut, inserted]) => {
    try {
      JSON.parse(decode(Buffer.concat([AVRO.subarray(0, at), inserted, AVRO.subarray(at + cut)])));
    } catch (error) {
      expect(error.name).toBe("InputError");
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
