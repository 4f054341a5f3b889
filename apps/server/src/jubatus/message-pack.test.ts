import { decode, ExtData, encode } from "@msgpack/msgpack";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Integer, MessageFramer, pack } from "./message-pack.js";

const RUNS = { seed: 23, numRuns: 300 };
const LIMIT = 2 ** 20;
const filled = fc.constantFrom(0, 1, 2, 4, 8, 16, 31, 32, 255, 256, 65_536).map((length) => Buffer.alloc(length, 0xdd));
const text = fc.oneof(
  fc.string({ unit: "grapheme" }),
  filled.map(({ length }) => "é".repeat(length)),
);
const nested = (leaf) =>
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      leaf,
      fc.array(tie("value"), { maxLength: 18, size: "max" }),
      fc.dictionary(fc.stringMatching(/^[a-z]{1,3}$/), tie("value"), { maxKeys: 18, noNullPrototype: true }),
    ),
  })).value;
const plain = fc.oneof(fc.constant(null), fc.boolean(), fc.double(), text);

function framed(bytes, size, limit) {
  const framer = new MessageFramer(limit);
  const messages = [];
  for (let at = 0; at < bytes.length; at += size) messages.push(...framer.push(bytes.subarray(at, at + size)));
  return { messages, isMidMessage: framer.isMidMessage };
}

test("the library's messages are cut apart exactly, wherever the chunks end", () => {
  const any = fc.oneof(
    plain,
    fc.maxSafeInteger(),
    fc.integer(),
    filled,
    filled.map((data) => new ExtData(1, data)),
  );
  const property = fc.property(fc.array(nested(any), { maxLength: 3 }), fc.nat(), (values, cut) => {
    const sent = values.map((value) => Buffer.from(encode(value, { forceFloat32: cut % 2 === 0 })));
    const bytes = Buffer.concat(sent);
    const { messages, isMidMessage } = framed(bytes, 1 + (cut % 7) + (bytes.length >> 8), Infinity);
    expect([isMidMessage, messages.map((message, i) => message.equals(sent[i]))]).toEqual([
      false,
      sent.map(() => true),
    ]);
  });
  fc.assert(property, { ...RUNS, numRuns: 100 });
});

test("the library reads what is packed", () => {
  fc.assert(
    fc.property(nested(plain), fc.nat(2 ** 32 - 1), (value, id) => {
      expect(decode(pack([new Integer(id), value]))).toEqual([id, value]);
    }),
    { ...RUNS, numRuns: 100 },
  );
});

test("random bytes give whole messages, or are refused for their size", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 60, size: "max" }), fc.nat(8), (bytes, size) => {
    try {
      for (const message of framed(Buffer.from(bytes), size + 1, LIMIT).messages) decode(message);
    } catch (error) {
      // The library refuses these for their content. A wrong cut would give a RangeError.
      expect(error.message).toMatch(/larger than the limit|type byte: 0xc1|type of key|timestamp/);
    }
  });
  fc.assert(property, { ...RUNS, numRuns: 2000 });
});
